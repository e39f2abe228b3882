"""Parametric models of the time to an event: their fits and posterior draws.

The first parameter sets the level of the hazard at the median event age, not the usual scale.
With most subjects censored the posterior is nearly normal in these terms, and far from it in
the usual ones. The second is the log shape. The third is the logit of the share cured among those
still event-free at that age.
"""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri, softmax

from trialstats.distributions import EXTREME_VALUE, LOGISTIC, NORMAL, StandardDistribution
from trialstats.forecast import sampling
from trialstats.forecast.hazards.life_table import GroupedFollowUp
from trialstats.results import Floats

# Normal priors on the three parameters. The level's is flat in effect.
_PRIOR_MEAN = np.array([0.0, 0.0, -1.0])
_PRIOR_SD = np.array([100.0, 0.7, 1.0])
_STEP = 1e-3  # of finite differences
_WIDENED = 1.25  # the spread of proposals for a skewed posterior, against its normal approximation


@dataclass(frozen=True)
class ParametricFamily:
    """A parametric family of the time to an event, with its prior weight in the pool.

    `cumulative_hazard` takes the parameters, and the log of (age / median event age) ^ shape.
    """

    name: str
    parameters: int
    prior_weight: float
    cumulative_hazard: Callable[[Floats, Floats], Floats]
    level_at: Callable[[float], float] = math.log  # the level that gives a cumulative hazard


def _indexed(standard: StandardDistribution) -> Callable[[Floats, Floats], Floats]:
    """The cumulative hazard of the family whose index, level + log time, has that distribution."""
    return lambda parameters, log_time: standard.cumulative_hazard(parameters[0] + log_time)


def _cured(parameters: Floats, log_time: Floats) -> Floats:
    """The cumulative hazard of a mixture of cured subjects and Weibull times."""
    failed = -np.expm1(-np.exp(np.minimum(parameters[0], 2.5)))
    waiting = (1 - failed) * expit(-parameters[2].clip(-12, 12))
    latent = np.log1p(failed / waiting) * np.exp(np.minimum(log_time, 50))
    return np.asarray(-np.log1p((failed + waiting) * np.expm1(-latent)))


def _probit(cumulative_hazard: float) -> float:
    return float(ndtri(-math.expm1(-cumulative_hazard)))


EXPONENTIAL = ParametricFamily("exponential", 1, 1.0, _indexed(EXTREME_VALUE))
FAMILIES = (
    EXPONENTIAL,
    ParametricFamily("Weibull", 2, 5.0, _indexed(EXTREME_VALUE)),
    ParametricFamily("log-logistic", 2, 1.0, _indexed(LOGISTIC)),
    ParametricFamily("log-normal", 2, 2.25, _indexed(NORMAL), _probit),
    ParametricFamily("cure", 3, 0.25, _cured),
)


@dataclass(frozen=True)
class ParametricFit:
    """A family at its posterior mode."""

    family: ParametricFamily
    grouped: GroupedFollowUp
    mode: Floats
    covariance: Floats

    @functools.cached_property
    def aic(self) -> float:
        likelihood = _log_likelihood(self.family, self.grouped, self.mode[:, None])
        return 2 * (self.family.parameters - float(likelihood[0]))

    def curves(self, parameters: Floats, ages: Floats) -> Floats:
        """Cumulative hazards: a row for each age, a column for each column of `parameters`."""
        return _cumulative_hazard(self.family, self.grouped, parameters, ages)

    def draw(self, normals: Floats) -> tuple[Floats, Floats]:
        """Parameters from the posterior, one draw a column, and each draw's weight."""
        size = self.family.parameters
        even = np.full(normals.shape[1], 1 / normals.shape[1])
        if size == 1:  # exactly Gamma, which matters with few events
            events = self.grouped.events
            return self.mode[:, None] + np.log(sampling.gammas(events, normals[0]) / events), even
        offsets = np.linalg.cholesky(self.covariance[::-1, ::-1])[::-1] @ normals[:size]
        if size == 2:
            return self.mode[:, None] + offsets, even
        # The cured share's posterior is skewed, so these draws are weighted by importance.
        proposals = self.mode[:, None] + _WIDENED * offsets
        log_posterior = _log_posterior(self.family, self.grouped, proposals)
        return proposals, softmax(log_posterior + 0.5 * (normals[:size] ** 2).sum(axis=0))


def fit(family: ParametricFamily, grouped: GroupedFollowUp) -> ParametricFit:
    """The family at its posterior mode, by Newton's method with steps cut short until they gain."""
    size = family.parameters
    flat_hazard = grouped.events / grouped.exposure * grouped.median_event_age
    mode = np.array([family.level_at(min(flat_hazard, 3.0)), *_PRIOR_MEAN[1:size]])
    height, slope, covariance = _surface(family, grouped, mode)
    longest_step = 1.0
    for _ in range(60):
        step = covariance @ slope
        if step @ slope < 1e-7 or longest_step < 1e-4:
            break
        tried = mode + step * min(1, longest_step / np.abs(step).max())
        there = _surface(family, grouped, tried)
        if there[0] > height:
            mode = tried
            height, slope, covariance = there
            longest_step = min(2 * longest_step, 1.0)
        else:
            longest_step = float(np.abs(tried - mode).max()) / 3
    return ParametricFit(family, grouped, mode, covariance)


def _surface(
    family: ParametricFamily, grouped: GroupedFollowUp, point: Floats
) -> tuple[float, Floats, Floats]:
    """The log posterior at a point, its gradient, and the inverse of its curvature."""
    size = len(point)
    offsets, to_slope, to_curvature = _stencil(size)
    heights = _log_posterior(family, grouped, point[:, None] + offsets)
    curvatures, directions = np.linalg.eigh(-(to_curvature @ heights).reshape(size, size))
    # No direction may be vaguer than the vaguest informative prior, even far from the mode.
    covariance = (directions / np.abs(curvatures).clip(min=0.5)) @ directions.T
    return float(heights[len(heights) // 2]), to_slope @ heights, covariance


@functools.cache
def _stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """A cube of offsets, and what turns heights on it into the derivatives of their quadratic."""
    cube = np.array(list(itertools.product([-1.0, 0, 1], repeat=size))).T
    products = (cube[:, None] * cube).reshape(size * size, -1)
    solved = np.linalg.pinv(np.vstack([np.ones(3**size), cube, products / 2]).T)
    return _STEP * cube, solved[1 : size + 1] / _STEP, solved[size + 1 :] / _STEP**2


def _cumulative_hazard(
    family: ParametricFamily, grouped: GroupedFollowUp, parameters: Floats, ages: Floats
) -> Floats:
    shape = np.exp(parameters[1].clip(-5, 5)) if family.parameters > 1 else 1.0
    with np.errstate(divide="ignore"):  # age 0 has a log of -infinity, and no hazard yet
        log_age = np.log(ages / grouped.median_event_age)[:, None]
    return family.cumulative_hazard(parameters, shape * log_age)


def _log_likelihood(
    family: ParametricFamily, grouped: GroupedFollowUp, parameters: Floats
) -> Floats:
    """The log likelihood for each column of `parameters`, with events known to the day."""
    ages = [grouped.event_ages - 1, grouped.event_ages, grouped.censored_ages]
    hazards = _cumulative_hazard(family, grouped, parameters, np.concatenate(ages))
    before, after, censored = np.split(hazards, [len(ages[0]), 2 * len(ages[0])])
    on_the_day = np.log(np.maximum(-np.expm1(before - after), 1e-300)) - before
    return grouped.event_counts @ on_the_day - grouped.censored_counts @ censored


def _log_posterior(
    family: ParametricFamily, grouped: GroupedFollowUp, parameters: Floats
) -> Floats:
    size = family.parameters
    standardized = (parameters - _PRIOR_MEAN[:size, None]) / _PRIOR_SD[:size, None]
    penalty: Floats = 0.5 * (standardized**2).sum(axis=0)
    return _log_likelihood(family, grouped, parameters) - penalty
