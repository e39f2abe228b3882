"""One trial's possible futures: draws of its hazards and its enrollment."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from trialstats.follow_up import FollowUp
from trialstats.forecast import pool, sampling
from trialstats.forecast.counts import NewEvents
from trialstats.forecast.enrollment import Arrivals, draw_arrivals
from trialstats.forecast.experience import Experience
from trialstats.forecast.incidence import Incidence, age_grid
from trialstats.forecast.prior import PLAN_WEIGHT, PlannedRates
from trialstats.results import Floats, Integers

DRAWS = 1000
HORIZON_DAYS = 18_262  # fifty years: what takes longer is said never to come
_HORIZONS = 64


@dataclass(frozen=True)
class Outlook:
    """In each array of draws, a draw is a column."""

    ages: Floats
    cumulative_hazard: Floats
    dropout_hazard: Floats
    arrivals: Arrivals
    at_risk_ages: Integers
    silent_days: Integers  # since each subject at risk was last known to be event-free

    @classmethod
    def draw(
        cls, seen: FollowUp, today: int, remaining: int, cap: float, plan: PlannedRates, seed: int
    ) -> Self:
        """Needs an event or a planned hazard, and a subject or a planned enrollment rate."""
        rng = np.random.default_rng(seed)
        experience = Experience.of(seen)
        dropouts = 0.5 + float(seen.dropout.sum())
        if plan.event_hazard is not None:
            experience = experience.with_plan(plan.event_hazard, cap)
            dropouts += plan.dropout_hazard * PLAN_WEIGHT / plan.event_hazard
        days_enrolled = today - seen.entry + 1
        oldest = min(float(days_enrolled.max(initial=0)) + HORIZON_DAYS, cap)
        ages = age_grid(oldest, experience.median_event_age / 4)
        at_risk = ~seen.event & ~seen.dropout & (seen.time < cap)
        return cls(
            ages=ages,
            cumulative_hazard=pool.draw_curves(experience, int(seen.event.sum()), ages, DRAWS, rng),
            dropout_hazard=sampling.gammas(rng, dropouts, DRAWS) / experience.exposure,
            arrivals=draw_arrivals(days_enrolled, remaining, plan.enrollment, DRAWS, rng),
            at_risk_ages=seen.time[at_risk],
            silent_days=(days_enrolled - seen.time)[at_risk],
        )

    def new_events(self) -> NewEvents:
        days = 10 * np.expm1(np.linspace(0, math.log1p(HORIZON_DAYS / 10), _HORIZONS))
        incidence = Incidence(self.ages, self.cumulative_hazard, self.dropout_hazard)
        return NewEvents.of(incidence, self.at_risk_ages, self.silent_days, self.arrivals, days)
