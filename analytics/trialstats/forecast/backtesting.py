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

# Forecasts are made at each cutoff for each target. Both are shares of all the events.
_CUTOFFS = (0.2, 0.35, 0.5, 0.65)
_TARGETS = (0.6, 0.8, 0.95)
_MISS_PENALTY = 20  # the interval score's 2 / alpha, for a 90% interval
_FEWEST_EVENTS = 10
_FURTHEST = 10  # times the trial's age; a later date, or none, is scored as that

ForecastMethod = Callable[[date, Sequence[int]], Sequence[Dates]]  # from a day and some targets


class Hindcast(Dates):
    """A forecast made from a day in the past, beside the date that came true.

    `error` is that of the median, as a share of the days to the true date; above 0 is late.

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
    """A trial's hindcasts and their overall accuracy.

    `median_error` is absolute and `bias` is signed. The forecasts of one trial overlap.
    """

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


def backtest_of(event_days: Integers, entry_days: Integers, forecast: ForecastMethod) -> Backtest:
    """The backtest of any forecasting method, given the days of the events and the entries."""
    if len(event_days) < _FEWEST_EVENTS:
        raise InputError(f"A backtest needs {_FEWEST_EVENTS} events or more.")
    found = hindcasts(event_days, int(entry_days.min()), forecast)
    if not found:
        raise InputError("A backtest needs events on more days than these.")
    return Backtest.of(found)


def hindcasts(event_days: Integers, began: int, forecast: ForecastMethod) -> list[Hindcast]:
    """A method's scored forecasts, from each cutoff to each later target. Days are day numbers."""
    all_targets = [round(share * len(event_days)) for share in _TARGETS]
    found = []
    for share in _CUTOFFS:
        today = int(event_days[round(share * len(event_days)) - 1])
        as_of = date.fromordinal(today)
        events = int(event_days.searchsorted(today, side="right"))
        targets = [target for target in all_targets if target > events]
        if not targets:
            continue
        furthest = _FURTHEST * (today - began + 1)
        for target, dates in zip(targets, forecast(as_of, targets), strict=True):
            came_true = date.fromordinal(int(event_days[target - 1]))
            actual, low, median, high = (
                _days_ahead(as_of, day, furthest)
                for day in (came_true, dates.low, dates.median, dates.high)
            )
            missed_by = max(math.log(low / actual), 0) + max(math.log(actual / high), 0)
            found.append(
                Hindcast(
                    median=dates.median,
                    low=dates.low,
                    high=dates.high,
                    as_of=as_of,
                    events=events,
                    target=target,
                    came_true=came_true,
                    error=median / actual - 1,
                    held=low <= actual <= high,
                    score=math.log(high / low) + _MISS_PENALTY * missed_by,
                )
            )
    return found


def _days_ahead(as_of: date, day: date | None, furthest: int) -> int:
    """The days until `day`, kept from 1 to `furthest`. A day that never comes is the furthest."""
    if day is None:
        return furthest
    return min(max((day - as_of).days, 1), furthest)
