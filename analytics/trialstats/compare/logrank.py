"""The `log-rank` calculator."""

import math

import numpy as np
from scipy.special import gammaln, softmax

from trialstats.arguments import Sides, checked
from trialstats.compare.risk_sets import Arm, Event, RiskSets, Stratum, SurvivalSample, Time
from trialstats.compare.significance import RatioMargin, p_value_of
from trialstats.results import Floats, Result


class LogRank(Result):
    """Pairs are (control, experimental). With no variance there is no `z`, which is not z = 0."""

    z: float | None
    p_value: float | None
    observed: tuple[int, int]
    expected: tuple[float, float]
    variance: float


@checked
def log_rank(
    *,
    time: Time,
    event: Event,
    arm: Arm,
    stratum: Stratum = None,
    margin: RatioMargin = 1.0,
    sides: Sides = 1,
) -> LogRank:
    """The log-rank test, stratified or not; z above 0 favors the experimental arm.

    Mantel (1966), with the hypergeometric variance for ties. With a margin it is the score test
    of the exact partial likelihood at that hazard ratio.
    """
    return log_rank_of(SurvivalSample.checked(time, event, arm, stratum).risk_sets, margin, sides)


def log_rank_of(sets: RiskSets, margin: float = 1.0, sides: int = 1) -> LogRank:
    """The log-rank test on risk sets that are already made."""
    means, variances = moments_at(sets, margin)
    control, experimental = sets.deaths.sum(axis=1).tolist()
    expected = float(means.sum())
    variance = float(variances.sum())
    z = p_value = None
    if variance > 0:
        z = (expected - experimental) / math.sqrt(variance)
        p_value = p_value_of(z, sides)
    return LogRank(
        z=z,
        p_value=p_value,
        observed=(control, experimental),
        expected=(control + experimental - expected, expected),
        variance=variance,
    )


def moments_at(sets: RiskSets, hazard_ratio: float) -> tuple[Floats, Floats]:
    """The mean and variance of the experimental arm's events at each time, at a hazard ratio."""
    return _central_moments(sets) if hazard_ratio == 1 else _tilted_moments(sets, hazard_ratio)


def _central_moments(sets: RiskSets) -> tuple[Floats, Floats]:
    """The mean and variance at each time under the hypergeometric distribution."""
    at_risk = sets.at_risk.sum(axis=0)
    deaths = sets.deaths.sum(axis=0)
    share = sets.at_risk[1] / at_risk
    finite_population = (at_risk - deaths) / np.maximum(at_risk - 1, 1)
    return deaths * share, deaths * share * (1 - share) * finite_population


def _tilted_moments(sets: RiskSets, margin: float) -> tuple[Floats, Floats]:
    """The mean and variance under Fisher's noncentral hypergeometric, at odds ratio `margin`."""
    deaths = sets.deaths.sum(axis=0)
    means, variances = np.empty((2, len(deaths)))
    for tied in np.unique(deaths):
        times = deaths == tied
        control, experimental = sets.at_risk[:, times, None]
        count = np.arange(tied + 1)
        # gammaln is infinite at whole numbers below 1, which rules out the impossible counts.
        log_weight = (
            count * math.log(margin)
            - gammaln(count + 1)
            - gammaln(experimental - count + 1)
            - gammaln(tied - count + 1)
            - gammaln(control - (tied - count) + 1)
        )
        probability = softmax(log_weight, axis=1)
        means[times] = probability @ count
        variances[times] = (probability * (count - means[times, None]) ** 2).sum(axis=1)
    return means, variances
