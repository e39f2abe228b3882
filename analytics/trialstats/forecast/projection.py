"""The projected event counts, from posterior draws and future enrollment, and their results."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from trialstats.forecast import predictions
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.counts import EventCount
from trialstats.forecast.enrollment.arrivals import Arrivals
from trialstats.forecast.posterior import DAYS, AddedEvents, PosteriorDraws
from trialstats.forecast.prior import HORIZON_DAYS
from trialstats.forecast.results import (
    Dates,
    EventsByDate,
    EventsByDeadline,
    ModelComparison,
    ReportingDelay,
    TargetForecast,
)
from trialstats.results import Floats


@dataclass(frozen=True)
class RemainingCapacity:
    """The room left in the trial. Subjects in run-in are first to take it."""

    to_enroll: int
    admitted: float  # the share with a place, of those expected to pass their run-in
    most_events: int  # that can still be added
    room: int  # for subjects, those in run-in among them

    @classmethod
    def of(cls, cohort: BlindedCohort, max_subjects: int | None) -> Self:
        run_in = cohort.run_in
        room = max(max_subjects - len(cohort.seen.rows), 0) if max_subjects else len(run_in.due)
        return cls(
            to_enroll=max(room - round(run_in.expected), 0) if max_subjects else 0,
            admitted=min(room / run_in.expected, 1) if len(run_in.due) else 1,
            most_events=cohort.most_added(room),
            room=room,
        )


@dataclass(frozen=True)
class Projection:
    """The distributions of the events that happen and, if there is a delay, of those reported."""

    posterior: PosteriorDraws
    added: AddedEvents
    happened: EventCount
    reported: EventCount | None
    deadline: date | None
    seed: int

    @classmethod
    def of(
        cls,
        posterior: PosteriorDraws,
        arrivals: Arrivals | None,
        capacity: RemainingCapacity,
        deadline: date | None,
        seed: int,
    ) -> Self:
        added = posterior.additions(arrivals, capacity.admitted, DAYS)
        reported = None
        if posterior.cohort.delay:
            late = posterior.additions(arrivals, capacity.admitted, DAYS, known=True)
            reported = posterior.count(late, capacity.most_events, known=True)
        happened = posterior.count(added, capacity.most_events)
        return cls(posterior, added, happened, reported, deadline, seed)

    @property
    def as_of(self) -> date:
        return date.fromordinal(self.posterior.cohort.today)

    def targets(self, targets: Sequence[int]) -> list[TargetForecast]:
        """The forecast for each of these targets, which are possible and not yet reached."""
        if not targets:
            return []
        as_of = self.as_of
        found = []
        limits = np.array([HORIZON_DAYS, (self.deadline - as_of).days if self.deadline else 0])
        known = self.reported and predictions.dates_of_targets(self.reported, targets, as_of)
        for k, dates in enumerate(predictions.dates_of_targets(self.happened, targets, as_of)):
            ever, in_time = self.happened.at_least(np.full(2, targets[k]), limits).round(4)
            day = (dates.median - as_of).days if dates.median else HORIZON_DAYS
            found.append(
                TargetForecast(
                    median=dates.median,
                    low=dates.low,
                    high=dates.high,
                    events=targets[k],
                    probability_reached=ever,
                    probability_by_deadline=in_time if self.deadline else None,
                    known=known[k] if known else None,
                    sources=predictions.sources_on(self.posterior, self.added, day),
                )
            )
        return found

    def days_to(self, target: int, luck: Floats, *, known: bool) -> Floats:
        """For each draw, the first day by which its chance of a target is as high as its `luck`."""
        count = self.reported if known and self.reported else self.happened
        first = np.full(len(luck), int(count.days[0]))
        days = predictions.least_satisfying(
            lambda days: count.at_least_by_draw(target, days) >= luck, first, HORIZON_DAYS
        )
        return np.where(days <= HORIZON_DAYS, days, np.inf)

    def path(self, dated: Sequence[Dates]) -> tuple[EventsByDate, ...]:
        """The count of events on a run of days that covers the targets' dates."""
        days = predictions.path_days(dated or [Dates()], self.as_of)
        return tuple(predictions.counts_on(self.happened, days, self.as_of, self.seed))

    def models(self, dated: Sequence[TargetForecast]) -> ModelComparison | None:
        """Each model's own forecast. Scheduled outcomes have no models to compare."""
        if not self.posterior.pool.members:
            return None
        targets = [each.events for each in dated]
        return predictions.model_comparison(self.posterior, self.happened, targets, self.as_of)

    def by_deadline(self) -> EventsByDeadline | None:
        """The count of events by the deadline, if there is one and it is not past."""
        if self.deadline is None or self.deadline < self.as_of:
            return None
        days = np.array([(self.deadline - self.as_of).days])
        (count,) = predictions.counts_on(self.happened, days, self.as_of, self.seed)
        added = self.happened.sums_at(days)[0, 0] @ self.posterior.pool.weights
        expected = len(self.posterior.cohort.event_days) + added
        return EventsByDeadline(
            day=count.day,
            low=count.low,
            median=count.median,
            high=count.high,
            expected=round(expected, 1),
        )

    def reporting_delay(self) -> ReportingDelay | None:
        """The delay, if there is one, with the events that have happened and are not reported."""
        cohort = self.posterior.cohort
        if cohort.delay is None:
            return None
        return ReportingDelay(
            at_visits=cohort.at_visits,
            median_days=cohort.delay.quantile(0.5),
            nine_in_ten_days=cohort.delay.quantile(0.9),
            unreported_events=round(self.added.at_risk[0, 0] @ self.posterior.pool.weights, 1),
        )
