"""Weighted posterior draws of a trial's event and dropout hazards, and the events they yield."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from trialstats.forecast import groups, sampling
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.counts import EventCount, power_sums, tail
from trialstats.forecast.enrollment.arrivals import Arrivals
from trialstats.forecast.hazards.life_table import GroupedFollowUp
from trialstats.forecast.hazards.model_averaging import ModelPool, draw_pool
from trialstats.forecast.hazards.scheduled_outcomes import (
    certain_outcome_hazards,
    draw_outcome_hazards,
)
from trialstats.forecast.incidence import AgeGrid, AgeTable, Incidence, Singles
from trialstats.forecast.prior import HORIZON_DAYS, PLAN_WEIGHT, PlannedRates
from trialstats.results import Floats

# The days ahead on which the sums are computed; between them they are interpolated.
DAYS = np.concatenate([[0, 4], np.geomspace(9, 2500, 41), np.geomspace(3200, HORIZON_DAYS, 5)])
_PLANNED_OUTCOMES = 30  # the subjects that the planned dropout rate counts for
_RANKING_REACH = 1.5  # hazards are ranked up to this many times the longest follow-up so far
_DAYS_BACK = -np.geomspace(3650, 1, 28)


@dataclass(frozen=True)
class AddedEvents:
    """The events still to be added, by where they come from.

    Each part has the three sums of `counts`, by power, day and draw.
    """

    at_risk: Singles
    pending: Singles
    in_run_in: Singles
    to_enroll: Singles

    @property
    def total(self) -> Singles:
        return self.at_risk + self.pending + self.in_run_in + self.to_enroll


@dataclass(frozen=True)
class PosteriorDraws:
    """A cohort with draws of its event and dropout hazards. In each array, a draw is a column."""

    cohort: BlindedCohort
    grid: AgeGrid
    pool: ModelPool
    dropout_hazard: Floats
    normals: Floats
    share: Singles | float = 1.0  # the chance that a future subject is one of the cohort's kind

    @classmethod
    def draw(cls, cohort: BlindedCohort, plan: PlannedRates, seed: int) -> Self:
        """The draws for a time to an event. They need an event or a planned hazard."""
        drawn = sampling.deviates(seed)
        grouped = GroupedFollowUp.of(cohort.life_table)
        observed = grouped.events
        exposure = float(cohort.seen.time.sum())
        dropouts = 0.5 + float(cohort.seen.dropout.sum())
        if plan.event_hazard is not None:
            grouped = grouped.with_plan(plan.event_hazard, cohort.cap)
            dropouts += plan.dropout_hazard * PLAN_WEIGHT / plan.event_hazard
            exposure += PLAN_WEIGHT / plan.event_hazard
        oldest = min(float(cohort.days_enrolled.max(initial=0)) + HORIZON_DAYS, cohort.cap)
        grid = AgeGrid(oldest, grouped.median_event_age / 4)
        pool = draw_pool(grouped, observed, grid.ages, drawn.hazard)
        dropout_hazard = sampling.gammas(dropouts, drawn.rest[3]) / exposure
        return cls(cohort, grid, pool, dropout_hazard, drawn.rest[4:])

    @classmethod
    def of_outcomes(cls, cohort: BlindedCohort, plan: PlannedRates, seed: int) -> Self:
        """The draws for a scheduled outcome. They need an outcome, or a planned time to one."""
        drawn = sampling.deviates(seed)
        seen = cohort.seen
        usual = plan.outcome_days or float(np.median(seen.time[seen.event]))
        grid = AgeGrid(cohort.cap, cohort.cap)
        if plan.outcome_is_certain:
            pool = certain_outcome_hazards(usual, grid.ages)
            return cls(cohort, grid, pool, np.zeros(sampling.DRAWS), drawn.rest[4:])
        planned_days = _PLANNED_OUTCOMES * usual
        dropouts = 0.5 + float(seen.dropout.sum()) + plan.dropout_hazard * planned_days
        dropout_hazard = sampling.gammas(dropouts, drawn.rest[3]) / (seen.time.sum() + planned_days)
        pool = draw_outcome_hazards(cohort.life_table, usual, grid.ages, seed)
        return cls(cohort, grid, pool, dropout_hazard, drawn.rest[4:])

    def resampled(self, uniforms: Floats) -> Self:
        """Equally weighted draws, whose hazards are the lower the higher their uniforms are."""
        pool = self.pool
        event_free = np.exp(-pool.curves[self.grid.ages <= self.ranking_reach]).sum(axis=0)
        order = np.argsort(event_free, kind="stable")
        shares = np.cumsum(pool.weights[order])
        chosen = order[shares.searchsorted(uniforms * shares[-1])]
        weights = np.full(len(chosen), 1 / len(chosen))
        return replace(self, pool=ModelPool(pool.curves[:, chosen], weights, ()))

    @property
    def ranking_reach(self) -> float:
        return _RANKING_REACH * max(int(self.cohort.days_enrolled.max(initial=0)), 365)

    @functools.cached_property
    def incidence(self) -> Incidence:
        return Incidence.of(self.grid, self.pool.curves, self.dropout_hazard)

    @functools.cached_property
    def reports(self) -> AgeTable | None:
        """The chance of a report still ahead at each age, if there is a delay."""
        return self.incidence.ahead.delayed(self.cohort.delay) if self.cohort.delay else None

    def additions(
        self, arrivals: Arrivals | None, admitted: float, days: Floats, *, known: bool = False
    ) -> AddedEvents:
        """The events added by each of `days` or, with `known`, those reported by then.

        `admitted` is the share of those who pass their run-in for whom there is room.
        """
        cohort = self.cohort
        shape = (len(days), len(self.dropout_hazard))
        ahead = self.reports if self.reports and known else self.incidence.ahead
        pending = []
        run_in = []
        if cohort.pending.any():
            pending = [groups.pending(cohort, self.incidence, self._confirmed, days)]
        if len(cohort.run_in.due):
            passing = admitted * self.share * self._beta(cohort.run_in.passing, 2)
            run_in = [*groups.in_run_in(cohort.run_in.due, passing, ahead, days)]
        at_risk = groups.at_risk(cohort, self.incidence, self.reports, days, known=known)
        to_enroll = groups.to_enroll(arrivals, ahead, days, self.share) if arrivals else []
        return AddedEvents(
            at_risk=power_sums(at_risk, *shape),
            pending=power_sums(pending, *shape),
            in_run_in=power_sums(run_in, *shape),
            to_enroll=power_sums(to_enroll, *shape),
        )

    def joining(self, arrivals: Arrivals, days: Floats) -> Singles:
        """The sums of the events that future subjects add by each of `days`."""
        future = groups.to_enroll(arrivals, self.incidence.ahead, days, self.share)
        return power_sums(future, len(days), len(self.dropout_hazard))

    def chance_of(self, events: int, sums: Singles) -> float:
        """The chance that so many events or more are added, from the sums of one day."""
        return float(tail(sums.astype(float), np.array([[events]]))[0] @ self.pool.weights)

    def count(self, added: AddedEvents, most: int, *, known: bool = False) -> EventCount:
        """The distribution of the total count, from the additions on `DAYS`.

        Unless only `known` events count, those that have happened unseen are dated back.
        """
        cohort = self.cohort
        days = DAYS
        sums = added.total
        if not known and (cohort.delay or cohort.pending.any()):
            powers = np.arange(1, 4)[:, None, None]
            older = np.zeros(len(_DAYS_BACK))
            if cohort.delay:
                older = cohort.delay.share_older(-_DAYS_BACK)
            claimed = np.sort(cohort.pending_on[cohort.pending]) - cohort.today
            claimed_by = claimed.searchsorted(_DAYS_BACK, side="right") / max(len(claimed), 1)
            unreported = added.at_risk[:, :1] * older[:, None] ** powers
            back = unreported + added.pending[:, :1] * claimed_by[:, None]
            days = np.append(_DAYS_BACK, DAYS)
            sums = np.hstack([back.astype(np.float32), sums])
        return EventCount(cohort.event_days - cohort.today, days, sums, self.pool.weights, most)

    @property
    def _confirmed(self) -> Floats:
        """Draws of the chance that a pending event is confirmed."""
        return self._beta(self.cohort.confirmation, 0)

    def _beta(self, shapes: tuple[float, float], row: int) -> Floats:
        """Draws of a Beta variable, from the two rows of normals that start at `row`."""
        first, second = map(sampling.gammas, shapes, self.normals[row:])
        return first / (first + second)
