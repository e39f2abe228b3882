"""The recurrent events still to come, in each draw of the process's parameters.

Given their own rates and their days of leaving, the subjects' further events are Poisson. So their
total is taken as the negative binomial with its mean and its variance beyond the mean, which are
the two sums here. A subject who has had many events is expected to have more.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import betainc

from trialstats.forecast import groups, sampling
from trialstats.forecast.counts import EventCount, Group, interpolated
from trialstats.forecast.enrollment.arrivals import Arrivals
from trialstats.forecast.hazards.model_averaging import ModelPool
from trialstats.forecast.incidence import AgeGrid, AgeTable, Singles, running_sums
from trialstats.forecast.posterior import DAYS, AddedEvents, PosteriorDraws
from trialstats.forecast.prior import HORIZON_DAYS, PLAN_WEIGHT, PlannedRates
from trialstats.forecast.recurrent.cohort import RecurrentCohort
from trialstats.forecast.recurrent.rates import RateDraws
from trialstats.results import Floats, Integers

_GRID_SCALE = 30  # days, below which ages are evenly spaced
_LEAST_EXCESS = 1e-7  # of the variance over the mean, as a share of it
_PLANNED_DAYS = 365  # the least that each of the plan's subjects counts for, as to dropout


@dataclass(frozen=True)
class RecurrentCount(EventCount):
    """The predictive distribution of the total number of events by any day."""

    @staticmethod
    def tail(sums: Floats, events: Integers) -> Floats:
        mean = sums[0].clip(min=1e-12)
        excess = (sums[1] / mean).clip(min=_LEAST_EXCESS)
        return np.asarray(betainc(np.maximum(events, 1), mean / excess, excess / (1 + excess)))

    @staticmethod
    def moments(sums: Floats) -> tuple[Floats, Floats, Floats]:
        mean = sums[0].clip(min=1e-12)
        variance = mean + sums[1].clip(min=0)
        return mean, variance, (2 * variance / mean - 1) * np.minimum(variance, 1)


@dataclass(frozen=True)
class RecurrentDraws(PosteriorDraws):
    """A cohort with draws of its rate of events and of dropout. A curve is a mean count by age."""

    cohort: RecurrentCohort
    rates: RateDraws = field(kw_only=True)

    @classmethod
    def of_cohort(cls, cohort: RecurrentCohort, plan: PlannedRates, seed: int) -> Self:
        """The draws, which need an event or a planned rate."""
        drawn = sampling.deviates(seed)
        rates = RateDraws.of(cohort, plan, drawn.hazard[:3])
        exposure = float(cohort.seen.time.sum())
        dropouts = 0.5 + float((cohort.seen.dropout | cohort.seen.competing).sum())
        if plan.event_hazard is not None:
            planned_days = PLAN_WEIGHT * max(1 / plan.event_hazard, _PLANNED_DAYS)
            dropouts += plan.dropout_hazard * planned_days
            exposure += planned_days
        dropout_hazard = sampling.gammas(dropouts, drawn.rest[3]) / exposure
        grid = AgeGrid(HORIZON_DAYS + 1, _GRID_SCALE)
        curves = rates.expected_by(np.minimum(grid.ages, cohort.cap)).astype(float)
        pool = ModelPool(curves, np.full(sampling.DRAWS, 1 / sampling.DRAWS), ())
        return cls(cohort, grid, pool, dropout_hazard, drawn.rest[4:], rates=rates)

    def resampled(self, uniforms: Floats) -> Self:
        order = np.argsort(-self.pool.curves[self.grid.ages <= self.ranking_reach].sum(axis=0))
        chosen = order[(uniforms * len(order)).astype(np.int64)]
        pool = replace(self.pool, curves=self.pool.curves[:, chosen])
        return replace(self, pool=pool, rates=self.rates.chosen(chosen))

    def additions(
        self, arrivals: Arrivals | None, admitted: float, days: Floats, *, known: bool = False
    ) -> AddedEvents:
        cohort = self.cohort
        nothing = np.zeros((2, len(days), sampling.DRAWS), np.float32)
        pending = nothing.copy()
        pending[0] = len(cohort.pending_on) * self._confirmed
        in_run_in = nothing
        if len(cohort.run_in.due):
            passing = admitted * self.share * self._beta(cohort.run_in.passing, 2)
            due = cohort.run_in.due
            in_run_in = self._of_new_subjects(
                *(groups.in_run_in(due, passing, table, days) for table in self._new_subject)
            )
        return AddedEvents(
            at_risk=interpolated(DAYS, self._of_those_at_risk, days).astype(np.float32),
            pending=pending,
            in_run_in=in_run_in,
            to_enroll=self.joining(arrivals, days) if arrivals else nothing,
        )

    def joining(self, arrivals: Arrivals, days: Floats) -> Singles:
        return self._of_new_subjects(
            *(groups.to_enroll(arrivals, table, days, self.share) for table in self._new_subject)
        )

    def count(self, added: AddedEvents, most: int, *, known: bool = False) -> EventCount:
        observed = self.cohort.event_days - self.cohort.today
        return RecurrentCount(observed, DAYS, added.total, self.pool.weights, most)

    def chance_of(self, events: int, sums: Singles) -> float:
        if events <= 0:
            return 1.0
        chances = RecurrentCount.tail(sums[:, 0].astype(float), np.array(events))
        return float(chances @ self.pool.weights)

    @functools.cached_property
    def _new_subject(self) -> tuple[AgeTable, AgeTable]:
        """The two moments of a new subject, negated: `groups` takes what is still ahead."""
        mean, square = self._moments(self.grid.ages, self.pool.curves.astype(np.float32))
        return AgeTable(self.grid, -mean), AgeTable(self.grid, -square)

    def _of_new_subjects(self, means: Iterable[Group], squares: Iterable[Group]) -> Singles:
        sums = []
        for (size, mean), (_, square) in zip(means, squares, strict=True):
            excess = (1 + self.rates.dispersion) * square - mean**2
            sums.append(size * np.array([mean, excess]).clip(min=0))
        return np.asarray(sum(sums), np.float32)

    @functools.cached_property
    def _of_those_at_risk(self) -> Floats:
        """The two sums on `DAYS`. Each subject's own rate is gamma, given its events so far."""
        cohort = self.cohort
        counts = cohort.counts[cohort.at_risk]
        dispersion = self.rates.dispersion
        sums = np.zeros((2, len(DAYS), sampling.DRAWS))
        for members, age, silent_days in groups.by_age_and_silence(cohort):
            ages = np.minimum(np.append(age, age + silent_days + DAYS), cohort.cap)
            expected = self.rates.expected_by(ages)
            mean, square = (each[1:] for each in self._moments(ages, expected))
            own = counts[members]
            so_far = 1 + dispersion * expected[0]
            rates = (len(own) + dispersion * own.sum()) / so_far
            squares = len(own) + 2 * dispersion * own.sum() + dispersion**2 * (own @ own)
            squares /= so_far**2
            variances = dispersion * rates / so_far
            sums[0] += rates * mean
            sums[1] += (squares + variances) * square - squares * mean**2
        return sums

    def _moments(self, ages: Floats, expected: Singles) -> tuple[Singles, Singles]:
        """The mean and mean square, over the day of leaving, of the events expected from ages[0].

        `expected` is the mean count at each of the ages. Both results are by age and draw.
        """
        gained = expected - expected[0]
        middles = (ages[1:] + ages[:-1]) / 2 - ages[0]
        staying = np.exp(-np.outer(middles, self.dropout_hazard).clip(max=45).astype(np.float32))
        mean, square = (
            running_sums(staying * np.diff(power, axis=0)) for power in (gained, gained**2)
        )
        return mean, square
