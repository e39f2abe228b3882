"""The posterior of a gamma-Poisson process, fitted to the arms pooled (Lawless 1987).

A subject's expected events by age a are z * level * (a / reference)^shape, where z is gamma
between subjects, with mean 1 and the dispersion as its variance. A shape of 1 is a constant rate.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import Bounds, minimize

from trialstats.forecast.incidence import Singles
from trialstats.forecast.prior import PLAN_WEIGHT, PlannedRates
from trialstats.forecast.recurrent.cohort import RecurrentCohort
from trialstats.results import Floats, Integers

# The priors are normal on the log scale. They allow a dispersion of a tenth to ten times the plan's
# and a rate that is a quarter lower, or half higher, at twice the time on study.
_DISPERSION_SD = 1.2
_SHAPE_SD = 0.25
_USUAL_DISPERSION = 0.7
_LEAST_PLANNED_DISPERSION = 0.1
_PLANNED_AGE = 365  # by which the plan's rate is taken to hold on average
_REACH = np.array([15.0, 2, 8])  # of the search for the mode, from its start
_STEP = 0.01  # of the differences that give the curvature


@dataclass(frozen=True)
class RateDraws:
    """Equally weighted draws of the process's parameters."""

    reference: float
    level: Floats
    shape: Floats
    dispersion: Floats

    @classmethod
    def of(cls, cohort: RecurrentCohort, plan: PlannedRates, normals: Floats) -> Self:
        """Draws from Laplace's approximation. They need an event, or a planned rate."""
        posterior = _LogPosterior.of(cohort, plan)
        limits = Bounds(posterior.start - _REACH, posterior.start + _REACH)
        mode = minimize(posterior.negative, posterior.start, bounds=limits, method="L-BFGS-B").x
        amounts, directions = np.linalg.eigh(posterior.curvature(mode))
        covariance = directions / amounts.clip(min=0.1) @ directions.T
        level, shape, dispersion = np.exp(mode[:, None] + np.linalg.cholesky(covariance) @ normals)
        return cls(posterior.reference, level, shape, dispersion)

    def chosen(self, draws: Integers) -> Self:
        level, shape, dispersion = self.level[draws], self.shape[draws], self.dispersion[draws]
        return type(self)(self.reference, level, shape, dispersion)

    def expected_by(self, ages: Floats) -> Singles:
        """The events of an average subject who stays to each age, by age and draw."""
        log_ages = np.log(ages.clip(min=1e-30) / self.reference).astype(np.float32)
        powers = np.exp(np.outer(log_ages, self.shape.astype(np.float32)).clip(-20, 20))
        return np.asarray(self.level.astype(np.float32) * powers)


@dataclass(frozen=True)
class _LogPosterior:
    """The posterior of the logs of the level, the shape and the dispersion."""

    reference: float
    ages: Floats  # those that subjects have reached, over the reference
    subjects: Floats  # the number at each of those
    their_events: Floats
    event_ages: Floats  # those at which events came, in days
    events: Floats  # the number at each of those
    with_more_than: Floats  # the number of subjects with more than 0, 1, 2 ... events
    planned_events: float | None  # of a subject, by the age in `planned_age`
    planned_age: float
    planned_dispersion: float

    @classmethod
    def of(cls, cohort: RecurrentCohort, plan: PlannedRates) -> Self:
        counts = cohort.counts
        planned_age = min(_PLANNED_AGE, cohort.cap)
        reference = float(cohort.seen.time.mean()) if counts.any() else planned_age
        ages, age_of = np.unique(cohort.seen.time, return_inverse=True)
        event_ages, events = np.unique(cohort.event_ages, return_counts=True)
        dispersion = _USUAL_DISPERSION if plan.dispersion is None else plan.dispersion
        return cls(
            reference=reference,
            ages=ages / reference,
            subjects=np.bincount(age_of).astype(float),
            their_events=np.bincount(age_of, counts).astype(float),
            event_ages=event_ages.astype(float),
            events=events.astype(float),
            with_more_than=len(counts) - np.cumsum(np.bincount(counts)).astype(float),
            planned_events=plan.event_hazard and plan.event_hazard * planned_age,
            planned_age=planned_age,
            planned_dispersion=max(dispersion, _LEAST_PLANNED_DISPERSION),
        )

    @property
    def start(self) -> Floats:
        """The crude rate, taken as constant, and the planned dispersion."""
        events = self.events.sum()
        exposure = self.subjects @ self.ages
        if self.planned_events:
            events += PLAN_WEIGHT
            exposure += PLAN_WEIGHT * self.planned_age / self.reference / self.planned_events
        return np.log([events / exposure, 1, self.planned_dispersion])

    def negative(self, logs: Floats) -> float:
        level, shape, dispersion = np.exp(logs)
        # An event is known only to its day.
        days = np.array([self.event_ages - 1, self.event_ages]) / self.reference
        in_its_day = level * np.diff(days**shape, axis=0)[0]
        value = self.events @ np.log(in_its_day.clip(min=1e-300))
        value += self.with_more_than @ np.log1p(dispersion * np.arange(len(self.with_more_than)))
        expected = level * self.ages**shape
        value -= (self.their_events + self.subjects / dispersion) @ np.log1p(dispersion * expected)

        value -= (logs[1] / _SHAPE_SD) ** 2 / 2
        value -= ((logs[2] - math.log(self.planned_dispersion)) / _DISPERSION_SD) ** 2 / 2
        if self.planned_events:
            log_ratio = math.log(level / self.planned_events)
            log_ratio += shape * math.log(self.planned_age / self.reference)
            value += PLAN_WEIGHT * (log_ratio - math.exp(log_ratio))
        return -float(value)

    def curvature(self, logs: Floats) -> Floats:
        """The second derivatives of `negative`, by central differences."""

        def mixed(first: Floats, second: Floats) -> float:
            alike = self.negative(logs + first + second) + self.negative(logs - first - second)
            unlike = self.negative(logs + first - second) + self.negative(logs - first + second)
            return (alike - unlike) / (4 * _STEP**2)

        steps = _STEP * np.eye(len(logs))
        return np.array([[mixed(first, second) for first in steps] for second in steps])
