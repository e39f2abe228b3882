"""A piecewise-constant hazard whose logarithm drifts with age as a random walk.

No parametric family admits that the hazard may yet do something new. This model does, and it is
what keeps the forecast's intervals honest. The walk runs in x = log(age + half the median event
age), so it changes faster early on.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg import solve_triangular

from trialstats.forecast import sampling
from trialstats.forecast.experience import Experience
from trialstats.results import Floats

_BINS = 14
_VOLATILITIES = (0.15, 0.4, 1.0)  # standard deviations of the walk, per square root of x
_LEAST_UNSEEN = 0.4  # the volatility past the oldest subject is at least this


@dataclass(frozen=True)
class _Posterior:
    """Laplace's approximation for the log hazards of the bins."""

    mode: Floats
    precision_root: Floats
    log_evidence: float


def draw_curves(experience: Experience, ages: Floats, count: int, rng: Generator) -> Floats:
    """Cumulative hazards at ascending `ages`, one draw a column."""
    offset = experience.median_event_age / 2
    width = math.log1p(experience.oldest / offset) / _BINS
    seen = offset * np.expm1(width * np.arange(_BINS + 1))
    unseen_width = max(width, 0.1)
    unseen_span = math.log(max(ages[-1] + offset, 1) / (seen[-1] + offset))
    unseen_bins = max(math.ceil(unseen_span / unseen_width), 1)
    unseen = (seen[-1] + offset) * np.exp(unseen_width * np.arange(1, unseen_bins + 1)) - offset

    exposure = np.diff(experience.exposure_below(seen))
    events, _ = np.histogram(experience.event_ages - 0.5, seen, weights=experience.event_counts)
    posteriors = [_posterior(events, exposure, sd * math.sqrt(width)) for sd in _VOLATILITIES]
    counts = sampling.share_out(np.array([each.log_evidence for each in posteriors]), count)

    blocks = []
    for posterior, volatility, draws in zip(posteriors, _VOLATILITIES, counts, strict=True):
        if draws == 0:
            continue
        noise = solve_triangular(posterior.precision_root.T, sampling.normals(rng, _BINS, draws))
        known = posterior.mode[:, None] + noise
        step = max(volatility, _LEAST_UNSEEN) * math.sqrt(unseen_width)
        walk = np.cumsum(step * sampling.normals(rng, unseen_bins, draws), axis=0)
        hazards = np.exp(np.vstack([known, known[-1] + walk]))
        # The level is known exactly given the shape: expected events to date are Gamma(events).
        hazards *= sampling.gammas(rng, experience.events, draws) / (exposure @ hazards[:_BINS])
        blocks.append(hazards)

    edges = np.concatenate([seen, unseen])
    days_in_bin = (ages[:, None] - edges[:-1]).clip(0, np.diff(edges))
    curves: Floats = days_in_bin @ np.hstack(blocks)
    return curves


def _posterior(events: Floats, exposure: Floats, step_sd: float) -> _Posterior:
    differences = np.diff(np.eye(_BINS), axis=0) / step_sd
    penalty = differences.T @ differences
    mode = np.full(_BINS, math.log(events.sum() / exposure.sum()))
    for _ in range(100):
        expected = exposure * np.exp(mode)
        precision = penalty + np.diag(expected)
        step = np.linalg.solve(precision, events - expected - penalty @ mode)
        largest = float(np.abs(step).max())
        mode = mode + step / max(largest, 1)
        if largest < 1e-8:
            break
    root = np.linalg.cholesky(precision).astype(np.float64)
    at_mode = events @ mode - exposure @ np.exp(mode) - 0.5 * mode @ penalty @ mode
    volume = -(_BINS - 1) * math.log(step_sd) - np.log(np.diag(root)).sum()
    return _Posterior(mode, root, float(at_mode + volume))
