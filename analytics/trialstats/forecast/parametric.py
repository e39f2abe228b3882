"""Parametric models of the time to an event: their fits and posterior draws.

The first parameter sets the level of the hazard at the median event age, not the usual scale.
With most subjects censored the posterior is nearly normal in these terms, and far from it in
the usual ones. The second is the log shape, the third the logit of the cured share.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize
from scipy.special import expit, log_expit, log_ndtr, ndtri

from trialstats.forecast import sampling
from trialstats.forecast.experience import Experience
from trialstats.results import Floats

# Normal priors on the three parameters. The level's is flat in effect.
_PRIOR_MEAN = np.array([0.0, 0.0, -1.0])
_PRIOR_SD = np.array([100.0, 0.7, 1.0])
_STEP = 1e-4  # of finite differences


@dataclass(frozen=True)
class Family:
    name: str
    parameters: int
    prior_weight: float
    cumulative_hazard: Callable[[Floats, Floats], Floats]  # of the index and the parameters
    level_at: Callable[[float], float] = math.log  # the level that gives a cumulative hazard


def _weibull(index: Floats, _: Floats) -> Floats:
    return np.exp(np.minimum(index, 50))


def _log_logistic(index: Floats, _: Floats) -> Floats:
    return -log_expit(-index)


def _log_normal(index: Floats, _: Floats) -> Floats:
    return -log_ndtr(-index)


def _cured(index: Floats, parameters: Floats) -> Floats:
    susceptible = expit(-parameters[2].clip(-30, 30))
    return np.asarray(-np.log1p(susceptible * np.expm1(-_weibull(index, parameters))))


def _probit(cumulative_hazard: float) -> float:
    return float(ndtri(-math.expm1(-cumulative_hazard)))


EXPONENTIAL = Family("exponential", 1, 1.0, _weibull)
FAMILIES = (
    EXPONENTIAL,
    Family("weibull", 2, 1.0, _weibull),
    Family("log-logistic", 2, 0.5, _log_logistic),
    Family("log-normal", 2, 0.25, _log_normal, _probit),
    Family("cure", 3, 0.25, _cured),
)


@dataclass(frozen=True)
class Fit:
    """A family at its posterior mode."""

    family: Family
    experience: Experience
    mode: Floats
    covariance: Floats

    @property
    def log_weight(self) -> float:
        """The log of prior * exp(-AIC / 2)."""
        likelihood = _log_likelihood(self.family, self.experience, self.mode[:, None])
        return math.log(self.family.prior_weight) + float(likelihood[0]) - self.family.parameters

    def curves(self, parameters: Floats, ages: Floats) -> Floats:
        """Cumulative hazards: a row for each age, a column for each column of `parameters`."""
        return _cumulative_hazard(self.family, self.experience, parameters, ages)

    def draw(self, count: int, rng: Generator) -> Floats:
        """Parameters from the posterior, one draw a column."""
        root = np.linalg.cholesky(self.covariance)
        if self.family.parameters == 1:  # exactly Gamma, which matters with few events
            events = self.experience.events
            return self.mode[:, None] + np.log(sampling.gammas(rng, events, count) / events)
        if self.family.parameters == 2:
            return self.mode[:, None] + root @ sampling.normals(rng, 2, count)
        # The cured share's posterior is skewed: resample from a wider normal by importance.
        deviates = sampling.normals(rng, 3, 6 * count)
        proposals = self.mode[:, None] + 1.5 * root @ deviates
        log_ratio = _log_posterior(self.family, self.experience, proposals)
        log_ratio += 0.5 * (deviates**2).sum(axis=0)
        return np.repeat(proposals, sampling.share_out(log_ratio, count), axis=1)


def fit(family: Family, experience: Experience) -> Fit:
    size = family.parameters
    steps = _STEP * np.eye(size)

    def cost_and_slope(point: Floats) -> tuple[float, Floats]:
        stencil = point[:, None] + np.hstack([np.zeros((size, 1)), steps, -steps])
        cost = -_log_posterior(family, experience, stencil) / experience.events
        return float(cost[0]), (cost[1 : size + 1] - cost[size + 1 :]) / (2 * _STEP)

    flat_hazard = experience.events / experience.exposure * experience.median_event_age
    start = np.array([family.level_at(min(flat_hazard, 3.0)), *_PRIOR_MEAN[1:size]])
    bounds = [(-30.0, 10.0), (-4.0, 4.0), (-8.0, 8.0)][:size]
    options = {"ftol": 1e-12, "gtol": 1e-6}
    mode = minimize(  # type: ignore[call-overload]
        cost_and_slope, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    ).x
    return Fit(family, experience, mode, _covariance(family, experience, mode))


def _covariance(family: Family, experience: Experience, mode: Floats) -> Floats:
    size, step = len(mode), 10 * _STEP
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    pairs = np.array(list(itertools.product(np.eye(size), repeat=2)))
    stencil = mode + step * (signs @ pairs).reshape(-1, size)
    values = _log_posterior(family, experience, stencil.T).reshape(size, size, 4)
    precision = -(values @ signs.prod(axis=1)) / (4 * step**2)
    # No direction may be vaguer than the vaguest informative prior, even at a poor mode.
    curvatures, directions = np.linalg.eigh(precision)
    covariance: Floats = (directions / curvatures.clip(min=0.5)) @ directions.T
    return covariance


def _cumulative_hazard(
    family: Family, experience: Experience, parameters: Floats, ages: Floats
) -> Floats:
    shape = np.exp(parameters[1]) if family.parameters > 1 else 1.0
    with np.errstate(divide="ignore"):  # age 0 has index -infinity, and no hazard yet
        log_age = np.log(ages / experience.median_event_age)[:, None]
    return family.cumulative_hazard(parameters[0] + shape * log_age, parameters)


def _log_likelihood(family: Family, experience: Experience, parameters: Floats) -> Floats:
    ages = [experience.event_ages - 1, experience.event_ages, experience.censored_ages]
    hazards = _cumulative_hazard(family, experience, parameters, np.concatenate(ages))
    before, after, censored = np.split(hazards, [len(ages[0]), 2 * len(ages[0])])
    on_the_day = np.log(np.maximum(-np.expm1(before - after), 1e-300)) - before
    return experience.event_counts @ on_the_day - experience.censored_counts @ censored


def _log_posterior(family: Family, experience: Experience, parameters: Floats) -> Floats:
    size = family.parameters
    standardized = (parameters - _PRIOR_MEAN[:size, None]) / _PRIOR_SD[:size, None]
    penalty: Floats = 0.5 * (standardized**2).sum(axis=0)
    return _log_likelihood(family, experience, parameters) - penalty
