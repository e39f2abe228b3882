"""Forecasting a trial from its own past, and scoring that against what came."""

import math
import statistics
from collections.abc import Callable, Sequence
from datetime import date
from typing import Self

import pandas as pd

from trialstats.errors import InputError
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.events import forecast_events
from trialstats.forecast.prior import PlannedRates
from trialstats.forecast.results import Dates
from trialstats.results import Integers, Result

_CUTOFFS, _TARGETS = (0.2, 0.35, 0.5, 0.65), (0.6, 0.8, 0.95)  # shares of all the events
_FEWEST_EVENTS = 10
_FURTHEST = 10  # times the trial's age; a later date, or none, is scored as that

Method = Callable[[date, Sequence[int]], Sequence[Dates]]  # from a day and some targets


class Hindcast(Dates):
    """`error` is that of the median, as a share of the days to the true date; above 0 is late.

    `score` is the interval score of Gneiting and Raftery (2007) on log days. Lower is better.
    """

    as_of: date
    events: int
    target: int
    came_true: date
    error: float
    held: bool
    score: float


class Backtest(Result):
    """`median_error` is absolute and `bias` is signed. The forecasts of one trial overlap."""

    forecasts: tuple[Hindcast, ...]
    median_error: float
    bias: float
    coverage: float
    score: float

    @classmethod
    def of(cls, forecasts: Sequence[Hindcast]) -> Self:
        return cls(
            forecasts=tuple(forecasts),
            median_error=statistics.median(abs(each.error) for each in forecasts),
            bias=statistics.median(each.error for each in forecasts),
            coverage=statistics.fmean(each.held for each in forecasts),
            score=statistics.fmean(each.score for each in forecasts),
        )


def backtest(
    subjects: pd.DataFrame,
    as_of: date,
    max_subjects: int | None = None,
    max_follow_up_days: int | None = None,
    seed: int = 0,
    *,
    plan: PlannedRates | None = None,
) -> Backtest:
    """Forecast 60, 80 and 95% of the events up to `as_of`, from the days of 20, 35, 50 and 65%.

    `max_subjects` is by default the number randomized by `as_of`. An event is known from its
    `reported_on`, or else at once.
    """
    cohort = BlindedCohort.of(subjects, as_of, max_follow_up_days, at_visits=False)
    size = max_subjects or len(cohort.seen.rows)

    def forecast(day: date, targets: Sequence[int]) -> Sequence[Dates]:
        return forecast_events(
            subjects, day, targets, size, max_follow_up_days, seed, plan=plan
        ).targets

    return backtest_of(cohort.event_days, cohort.seen.entry, forecast)


def backtest_of(event_days: Integers, entry_days: Integers, forecast: Method) -> Backtest:
    if len(event_days) < _FEWEST_EVENTS:
        raise InputError(f"A backtest needs {_FEWEST_EVENTS} events or more.")
    if not (found := hindcasts(event_days, int(entry_days.min()), forecast)):
        raise InputError("A backtest needs events on more days than these.")
    return Backtest.of(found)


def hindcasts(event_days: Integers, began: int, forecast: Method) -> list[Hindcast]:
    """Score any method. Days are day numbers."""
    found = []
    for share in _CUTOFFS:
        today = int(event_days[round(share * len(event_days)) - 1])
        events, as_of = int(event_days.searchsorted(today, side="right")), date.fromordinal(today)
        targets = [n for each in _TARGETS if (n := round(each * len(event_days))) > events]
        furthest = _FURTHEST * (today - began + 1)
        for target, dates in zip(targets, forecast(as_of, targets) if targets else [], strict=True):
            true = int(event_days[target - 1]) - today
            y, low, median, high = (
                min(max(days, 1), furthest)
                for days in (true, *_days_from(as_of, dates.low, dates.median, dates.high))
            )
            missed_by = max(math.log(low / y), 0) + max(math.log(y / high), 0)
            found.append(
                Hindcast(
                    **dates.model_dump(include={"low", "median", "high"}),
                    as_of=as_of,
                    events=events,
                    target=target,
                    came_true=date.fromordinal(today + true),
                    error=median / y - 1,
                    held=low <= y <= high,
                    score=math.log(high / low) + 20 * missed_by,
                )
            )
    return found


def _days_from(as_of: date, *days: date | None) -> list[float]:
    return [(day - as_of).days if day else math.inf for day in days]
