"""The forecast of the date of the Nth event, first or later, and its backtest."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from trialstats.forecast.backtesting import Backtest, backtest_of
from trialstats.forecast.events import forecast_of
from trialstats.forecast.prior import Enrollment, PlannedRates
from trialstats.forecast.recurrent.cohort import RecurrentCohort
from trialstats.forecast.results import Dates, EventForecast


def forecast_recurrent_events(
    subjects: pd.DataFrame,
    events: pd.DataFrame,
    as_of: date,
    targets: Sequence[int],
    max_subjects: int | None = None,
    max_follow_up_days: int | None = None,
    seed: int = 0,
    *,
    found_at_visits: bool = False,
    plan: PlannedRates | None = None,
    enrollment: Enrollment | None = None,
    deadline: date | None = None,
    probability: float | None = None,
) -> EventForecast:
    """As `forecast_events`, where every event of a subject counts.

    `events` has a row for each, with its `event_on`, under its subject's label in the index of
    `subjects`. Subjects differ in their rates, which may rise or fall with time on study.
    Intervals allow for that, for chance and for the error of the estimates, but not for a delay
    in reporting.
    """
    return forecast_of(
        observe=lambda day, cap: RecurrentCohort.of_events(
            subjects, events, day, cap, at_visits=found_at_visits
        ),
        unit="event",
        as_of=as_of,
        targets=targets,
        max_subjects=max_subjects,
        max_follow_up_days=max_follow_up_days,
        seed=seed,
        plan=plan or PlannedRates(),
        enrollment=enrollment or Enrollment(),
        deadline=deadline,
        probability=probability,
    )


def backtest_recurrent_events(
    subjects: pd.DataFrame,
    events: pd.DataFrame,
    as_of: date,
    max_subjects: int | None = None,
    max_follow_up_days: int | None = None,
    *,
    plan: PlannedRates | None = None,
) -> Backtest:
    """As `backtest`, where every event of a subject counts."""
    cohort = RecurrentCohort.of_events(subjects, events, as_of, max_follow_up_days, at_visits=False)
    size = max_subjects or len(cohort.seen.rows)

    def forecast(day: date, targets: Sequence[int]) -> Sequence[Dates]:
        return forecast_recurrent_events(
            subjects, events, day, targets, size, max_follow_up_days, plan=plan
        ).targets

    return backtest_of(cohort.event_days, cohort.seen.entry, forecast)
