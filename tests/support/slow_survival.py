"""Survival statistics by plain loops, to hold the fast ones against."""

import numpy as np
from scipy import optimize, stats


def log_rank_moments(time, event, arm, hazard_ratio=1.0):
    """The experimental arm's expected events and their variance, under a hazard ratio."""
    expected = variance = 0
    for day in np.unique(time[event]):
        at_risk = time >= day
        deaths, treated = (event & (time == day)).sum(), (at_risk & arm).sum()
        counts = np.arange(deaths + 1)
        weights = stats.hypergeom.pmf(counts, at_risk.sum(), treated, deaths) * hazard_ratio**counts
        chances = weights / weights.sum()
        expected += chances @ counts
        variance += chances @ (counts - chances @ counts) ** 2
    return expected, variance


def log_rank_z(time, event, arm, hazard_ratio=1.0):
    expected, variance = log_rank_moments(time, event, arm, hazard_ratio)
    return (expected - (event & arm).sum()) / np.sqrt(variance)


def hazard_ratio_at(time, event, arm, z):
    """The hazard ratio against which the log-rank test gives that z."""
    return np.exp(optimize.brentq(lambda x: log_rank_z(time, event, arm, np.exp(x)) - z, -6, 6))


def fixed_weights_z(time, event, arm, period):
    """The test of Simon and Simon (2011), from each subject's log-rank score."""
    numerator = squares = 0
    for each in np.unique(period):
        t, d, a = (column[period == each] for column in (time, event, arm))
        hazard = [sum(1 / (t >= day).sum() for day in t[d] if day <= own) for own in t]
        scores, n = d - np.array(hazard), len(t)
        squares += (scores**2).sum()
        if a.any() and not a.all():
            numerator -= scores[a].sum() / np.sqrt(a.sum() * (~a).sum() / (n * (n - 1)))
    return numerator / np.sqrt(squares)
