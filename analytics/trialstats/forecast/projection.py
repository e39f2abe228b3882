"""An outlook with its enrollment settled, and the answers that follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from trialstats.forecast import predictions
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.counts import EventCount
from trialstats.forecast.enrollment.arrivals import Arrivals
from trialstats.forecast.posterior import DAYS, Additions, PosteriorDraws
from trialstats.forecast.prior import HORIZON_DAYS
from trialstats.forecast.results import (
    Dates,
    EventsByDeadline,
    ReportingDelay,
    TargetForecast,
)


@dataclass(frozen=True)
class Places:
    """The room left in the trial. Subjects in run-in are first to take it."""

    to_enroll: int
    admitted: float  # of those expected to pass their run-in
    most_events: int  # that can still be added

    @classmethod
    def of(cls, cohort: BlindedCohort, max_subjects: int | None) -> Self:
        run_in = cohort.run_in
        room = max(max_subjects - len(cohort.seen.rows), 0) if max_subjects else len(run_in.due)
        return cls(
            to_enroll=max(room - round(run_in.expected), 0) if max_subjects else 0,
            admitted=min(room / run_in.expected, 1) if len(run_in.due) else 1,
            most_events=int((cohort.at_risk | cohort.pending).sum()) + room,
        )


@dataclass(frozen=True)
class Projection:
    """`reported` is there only if reports lag."""

    outlook: PosteriorDraws
    added: Additions
    happened: EventCount
    reported: EventCount | None
    deadline: date | None
    seed: int

    @classmethod
    def of(
        cls,
        outlook: PosteriorDraws,
        arrivals: Arrivals | None,
        places: Places,
        deadline: date | None,
        seed: int,
    ) -> Self:
        added, reported = outlook.additions(arrivals, places.admitted, DAYS), None
        if outlook.cohort.delay:
            late = outlook.additions(arrivals, places.admitted, DAYS, known=True)
            reported = outlook.count(late, places.most_events, known=True)
        return cls(
            outlook, added, outlook.count(added, places.most_events), reported, deadline, seed
        )

    @property
    def as_of(self) -> date:
        return date.fromordinal(self.outlook.cohort.today)

    def targets(self, targets: Sequence[int]) -> list[TargetForecast]:
        if not targets:
            return []
        as_of, found = self.as_of, []
        limits = np.array([HORIZON_DAYS, (self.deadline - as_of).days if self.deadline else 0])
        known = self.reported and predictions.dates_of_targets(self.reported, targets, as_of)
        for k, dates in enumerate(predictions.dates_of_targets(self.happened, targets, as_of)):
            ever, in_time = self.happened.at_least(np.full(2, targets[k]), limits).round(4)
            day = (dates.median - as_of).days if dates.median else HORIZON_DAYS
            found.append(
                TargetForecast(
                    **dict(dates),
                    events=targets[k],
                    probability_reached=ever,
                    probability_by_deadline=in_time if self.deadline else None,
                    known=known[k] if known else None,
                    sources=predictions.sources_on(self.outlook, self.added, day),
                )
            )
        return found

    def details(self, dated: Sequence[TargetForecast]) -> dict[str, object]:
        cohort, as_of, weights = self.outlook.cohort, self.as_of, self.outlook.pool.weights
        days, targets = predictions.path_days(dated or [Dates()], as_of), [t.events for t in dated]
        found: dict[str, object] = {
            "path": predictions.counts_on(self.happened, days, as_of, self.seed)
        }
        if self.outlook.pool.members:
            found["models"] = predictions.comparison(self.outlook, self.happened, targets, as_of)
        if self.deadline and self.deadline >= as_of:
            days = np.array([(self.deadline - as_of).days])
            (by_then,) = predictions.counts_on(self.happened, days, as_of, self.seed)
            expected = len(cohort.event_days) + self.happened.sums_at(days)[0, 0] @ weights
            found["by_deadline"] = EventsByDeadline(**dict(by_then), expected=round(expected, 1))
        if cohort.delay:
            found["delay"] = ReportingDelay(
                at_visits=cohort.at_visits,
                median_days=cohort.delay.quantile(0.5),
                nine_in_ten_days=cohort.delay.quantile(0.9),
                unreported_events=round(self.added.at_risk[0, 0] @ weights, 1),
            )
        return found
