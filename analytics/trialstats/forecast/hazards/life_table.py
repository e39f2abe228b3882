"""The follow-up so far, condensed so that a fit costs the same at any size of trial.

Age is the time on study in days. An event at age a happened during the day from a - 1 to a.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from trialstats.forecast.prior import PLAN_WEIGHT
from trialstats.results import Floats

_BIN_WIDTH = 0.06  # in log age; pooling ages this close moves a fitted hazard by under 0.1%


@dataclass(frozen=True)
class LifeTable:
    """The events and censorings at each age from 0 up. A subject in doubt counts in fractions."""

    events: Floats
    censored: Floats

    @property
    def survival(self) -> Floats:
        """The Kaplan-Meier curve at each age."""
        at_risk = np.cumsum((self.events + self.censored)[::-1])[::-1]
        return np.cumprod(1 - self.events / np.maximum(at_risk, 1e-12), dtype=float)


@dataclass(frozen=True)
class GroupedFollowUp:
    """The ages at an event and at a censoring, pooled in narrow bins, each with its count."""

    event_ages: Floats
    event_counts: Floats
    censored_ages: Floats
    censored_counts: Floats

    @classmethod
    def of(cls, table: LifeTable) -> Self:
        return cls(*_condensed(table.events), *_condensed(table.censored))

    @property
    def events(self) -> float:
        return float(self.event_counts.sum())

    @property
    def oldest(self) -> float:
        return float(max(self.event_ages.max(initial=1), self.censored_ages.max(initial=1)))

    @property
    def median_event_age(self) -> float:
        middle = np.cumsum(self.event_counts).searchsorted(self.events / 2)
        return float(self.event_ages[middle])

    @property
    def exposure(self) -> float:
        return float(self.exposure_below(np.array([math.inf]))[0])

    def exposure_below(self, ages: Floats) -> Floats:
        """The days at risk that were lived below each age."""
        ends = np.concatenate([self.event_ages - 0.5, self.censored_ages])
        counts = np.concatenate([self.event_counts, self.censored_counts])
        return np.asarray(np.minimum(ages[:, None], ends) @ counts)

    def with_plan(self, hazard: float, cap: float) -> Self:
        """Add an imaginary cohort that has `PLAN_WEIGHT` events at a flat planned hazard.

        Under an exponential model that is the prior Gamma(weight, weight / hazard); it lets
        every other model take the same prior. The cohort covers the ages already seen, so that
        the plan does not decide the hazard at ages that the data cannot contradict.
        """
        span = max(min(max(self.oldest, 0.25 * math.log(2) / hazard), cap, 3 / hazard), 1.0)
        failing = -math.expm1(-hazard * span)
        ages = 0.5 - np.log1p(-failing * (np.arange(20) + 0.5) / 20) / hazard
        event_ages = np.concatenate([self.event_ages, ages.clip(min=1)])
        event_counts = np.concatenate([self.event_counts, np.full(20, PLAN_WEIGHT / 20)])
        order = np.argsort(event_ages, kind="stable")
        return type(self)(
            event_ages[order],
            event_counts[order],
            np.append(self.censored_ages, span),
            np.append(self.censored_counts, PLAN_WEIGHT * (1 - failing) / failing),
        )


def _condensed(by_age: Floats) -> tuple[Floats, Floats]:
    """The mean age and the count in each occupied bin, in ascending order."""
    ages = np.arange(1, len(by_age))
    bins = (np.log(ages) / _BIN_WIDTH).astype(np.int64)
    counts = np.bincount(bins, by_age[1:]).astype(float)
    occupied = counts > 1e-9
    return np.bincount(bins, ages * by_age[1:])[occupied] / counts[occupied], counts[occupied]
