"""A piecewise-constant hazard whose logarithm is a random walk over time on study (age).

No parametric family admits that the hazard may yet do something new. This model does, and it is
what keeps the forecast's intervals honest. The walk runs in x = log(age + half the median event
age), so it changes faster early on.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from trialstats.forecast import sampling
from trialstats.forecast.hazards.life_table import GroupedFollowUp
from trialstats.results import Floats

_BINS = 14  # over the ages seen so far
_UNSEEN_BINS = 20  # over the older ones
# Standard deviations of the walk, per square root of x, and the prior weight of each.
_VOLATILITIES = {0.12: 1.0, 0.35: 4.0, 0.9: 0.4}
_LEAST_UNSEEN = 0.4  # the volatility past the oldest subject is at least this


@dataclass(frozen=True)
class RandomWalkFit:
    """Laplace's approximation to the posterior of the log hazards, at one volatility."""

    edges: Floats
    exposure: Floats
    events: float
    mode: Floats
    covariance: Floats
    log_weight: float
    aic: float  # with the effective number of parameters

    def curves(self, normals: Floats, ages: Floats) -> Floats:
        """Cumulative hazards at `ages`, one draw a column."""
        # The ages that decide a forecast are those up to a few times the oldest so far.
        oldest = self.edges[_BINS]
        importance = np.diff(-np.exp(-self.edges / oldest)) + 1e-3
        level = np.append(self.exposure * np.exp(self.mode[:_BINS]), np.zeros(_UNSEEN_BINS))
        relative = np.eye(len(level)) - level / level.sum()
        shape = sampling.correlated(
            relative @ self.covariance @ relative.T, importance, normals[1:]
        )
        hazards = np.exp(self.mode[:, None] + shape)
        # The level is known exactly given the shape: expected events to date are Gamma(events).
        hazards *= sampling.gammas(self.events, normals[0]) / (self.exposure @ hazards[:_BINS])
        days_in_bin = (ages[:, None] - self.edges[:-1]).clip(0, np.diff(self.edges))
        return np.asarray(days_in_bin @ hazards)


def fit(grouped: GroupedFollowUp, last_age: float) -> list[tuple[RandomWalkFit, float]]:
    """A walk out to `last_age` for each volatility, with its posterior probability."""
    offset = grouped.median_event_age / 2
    seen = np.linspace(0, math.log1p(grouped.oldest / offset), _BINS + 1)
    span = max(math.log1p(last_age / offset) - seen[-1], 0.01)
    unseen = seen[-1] + span * np.linspace(0, 1, _UNSEEN_BINS + 1)[1:] ** 1.5
    x = np.concatenate([seen, unseen])
    walks = [_walk(grouped, x, offset * np.expm1(x), each) for each in _VOLATILITIES]
    return list(zip(walks, softmax([walk.log_weight for walk in walks]), strict=True))


def _walk(grouped: GroupedFollowUp, x: Floats, edges: Floats, volatility: float) -> RandomWalkFit:
    """The posterior at one volatility. `x` has the bins' `edges` on the walk's own scale."""
    seen = edges[: _BINS + 1]
    exposure = np.diff(grouped.exposure_below(seen))
    events, _ = np.histogram(grouped.event_ages - 0.5, seen, weights=grouped.event_counts)
    step_sd = volatility * math.sqrt(x[1])
    differences = np.diff(np.eye(_BINS), axis=0) / step_sd
    penalty = differences.T @ differences
    mode = np.full(_BINS, math.log(events.sum() / exposure.sum()))
    for _ in range(100):  # Newton's method, with no step longer than 1
        expected = exposure * np.exp(mode)
        precision = penalty + np.diag(expected)
        step = np.linalg.solve(precision, events - expected - penalty @ mode)
        largest = float(np.abs(step).max())
        mode = mode + step / max(largest, 1)
        if largest < 1e-6:
            break
    log_likelihood = events @ mode - exposure @ np.exp(mode)
    seen_covariance = np.linalg.inv(precision)
    aic = float(2 * (expected @ np.diag(seen_covariance) - log_likelihood))
    log_volume = -(_BINS - 1) * math.log(step_sd) - 0.5 * np.linalg.slogdet(precision)[1]

    # An unseen bin has the log hazard of the last seen one, and the variance of the walk since.
    last_seen = np.minimum(np.arange(_BINS + _UNSEEN_BINS), _BINS - 1)
    middles = (x[1:] + x[:-1]) / 2
    walked = max(0.7 * volatility, _LEAST_UNSEEN) ** 2 * (middles - middles[last_seen])
    covariance = seen_covariance[np.ix_(last_seen, last_seen)] + np.minimum.outer(walked, walked)
    log_evidence = float(log_likelihood - 0.5 * mode @ penalty @ mode + log_volume)
    log_weight = log_evidence + math.log(_VOLATILITIES[volatility])
    return RandomWalkFit(
        edges, exposure, float(events.sum()), mode[last_seen], covariance, log_weight, aic
    )
