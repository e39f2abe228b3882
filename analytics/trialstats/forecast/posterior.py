"""One trial's possible futures: weighted draws of its hazards and its enrollment."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from trialstats.forecast import groups, sampling
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.counts import EventCount, summed
from trialstats.forecast.enrollment.arrivals import Arrivals
from trialstats.forecast.hazards.experience import GroupedFollowUp
from trialstats.forecast.hazards.observed import draw_observed
from trialstats.forecast.hazards.pool import Pool, draw_pool
from trialstats.forecast.incidence import AgeGrid, AgeTable, Incidence, Singles
from trialstats.forecast.prior import HORIZON_DAYS, PLAN_WEIGHT, PlannedRates
from trialstats.results import Floats

# The days ahead on which the sums are computed; between them they are interpolated.
DAYS = np.concatenate([[0, 4], np.geomspace(9, 2500, 41), np.geomspace(3200, HORIZON_DAYS, 5)])
_PLANNED_OUTCOMES = 30  # the subjects that the planned dropout rate counts for
_DAYS_BACK = -np.geomspace(3650, 1, 28)


@dataclass(frozen=True)
class Additions:
    """The three sums on some days, by where the events come from."""

    at_risk: Singles
    pending: Singles
    in_run_in: Singles
    to_enroll: Singles

    @property
    def total(self) -> Singles:
        return self.at_risk + self.pending + self.in_run_in + self.to_enroll


@dataclass(frozen=True)
class PosteriorDraws:
    """In each array of draws, a draw is a column."""

    cohort: BlindedCohort
    grid: AgeGrid
    pool: Pool
    dropout_hazard: Floats
    normals: Floats

    @classmethod
    def draw(cls, cohort: BlindedCohort, plan: PlannedRates, seed: int) -> Self:
        """Needs an event or a planned hazard."""
        drawn, experience = sampling.deviates(seed), GroupedFollowUp.of(cohort.life_table)
        observed, exposure = experience.events, float(cohort.seen.time.sum())
        dropouts = 0.5 + float(cohort.seen.dropout.sum())
        if plan.event_hazard is not None:
            experience = experience.with_plan(plan.event_hazard, cohort.cap)
            dropouts += plan.dropout_hazard * PLAN_WEIGHT / plan.event_hazard
            exposure += PLAN_WEIGHT / plan.event_hazard
        oldest = min(float(cohort.days_enrolled.max(initial=0)) + HORIZON_DAYS, cohort.cap)
        grid = AgeGrid(oldest, experience.median_event_age / 4)
        pool = draw_pool(experience, observed, grid.ages, drawn.hazard)
        dropout_hazard = sampling.gammas(dropouts, drawn.rest[3]) / exposure
        return cls(cohort, grid, pool, dropout_hazard, drawn.rest[4:])

    @classmethod
    def of_outcomes(cls, cohort: BlindedCohort, plan: PlannedRates, seed: int) -> Self:
        """Needs an outcome, or a planned time to one."""
        drawn, seen = sampling.deviates(seed), cohort.seen
        usual = plan.outcome_days or float(np.median(seen.time[seen.event]))
        grid, planned_days = AgeGrid(cohort.cap, cohort.cap), _PLANNED_OUTCOMES * usual
        dropouts = 0.5 + float(seen.dropout.sum()) + plan.dropout_hazard * planned_days
        dropout_hazard = sampling.gammas(dropouts, drawn.rest[3]) / (seen.time.sum() + planned_days)
        pool = draw_observed(cohort.life_table, usual, grid.ages, seed)
        return cls(cohort, grid, pool, dropout_hazard, drawn.rest[4:])

    @functools.cached_property
    def incidence(self) -> Incidence:
        return Incidence.of(self.grid, self.pool.curves, self.dropout_hazard)

    @functools.cached_property
    def reports(self) -> AgeTable | None:
        return self.incidence.ahead.delayed(self.cohort.delay) if self.cohort.delay else None

    def additions(
        self, arrivals: Arrivals | None, admitted: float, days: Floats, *, known: bool = False
    ) -> Additions:
        """`admitted` is the share of those who pass their run-in for whom there is room."""
        cohort, shape = self.cohort, (len(days), len(self.dropout_hazard))
        ahead = self.reports if self.reports and known else self.incidence.ahead
        pending, run_in = [], []
        if cohort.pending.any():
            pending = [groups.pending(cohort, self.incidence, self._confirmed, days)]
        if len(cohort.run_in.due):
            passing = admitted * self._beta(cohort.run_in.passing, 2)
            run_in = [*groups.in_run_in(cohort.run_in.due, passing, ahead, days)]
        return Additions(
            summed(groups.at_risk(cohort, self.incidence, self.reports, days, known=known), *shape),
            summed(pending, *shape),
            summed(run_in, *shape),
            summed(groups.to_enroll(arrivals, ahead, days) if arrivals else [], *shape),
        )

    def count(self, added: Additions, most: int, *, known: bool = False) -> EventCount:
        """From additions on `DAYS`. Events that have happened unseen are dated back."""
        cohort, days, sums = self.cohort, DAYS, added.total
        if not known and (cohort.delay or cohort.pending.any()):
            powers = np.arange(1, 4)[:, None, None]
            older = cohort.delay.share_older(-_DAYS_BACK) if cohort.delay else 0 * _DAYS_BACK
            claimed = np.sort(cohort.pending_on[cohort.pending]) - cohort.today
            share = claimed.searchsorted(_DAYS_BACK, side="right") / max(len(claimed), 1)
            back = added.at_risk[:, :1] * older[:, None] ** powers
            back = back + added.pending[:, :1] * share[:, None]
            days, sums = np.append(_DAYS_BACK, DAYS), np.hstack([back.astype(np.float32), sums])
        return EventCount(cohort.event_days - cohort.today, days, sums, self.pool.weights, most)

    @property
    def _confirmed(self) -> Floats:
        return self._beta(self.cohort.confirmation, 0)

    def _beta(self, shapes: tuple[float, float], row: int) -> Floats:
        first, second = map(sampling.gammas, shapes, self.normals[row:])
        return first / (first + second)
