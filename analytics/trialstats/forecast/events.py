"""The forecast of the date of the Nth event."""

import math
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from trialstats.arguments import Count, checked
from trialstats.follow_up import FollowUp, follow_up
from trialstats.forecast.counts import NewEvents
from trialstats.forecast.outlook import HORIZON_DAYS, Outlook
from trialstats.forecast.prior import PLAN_WEIGHT, PlannedRates
from trialstats.results import Flags, Integers, Result

_LEVELS = np.array([0.05, 0.5, 0.95])
_PATH_POINTS = 12

Day = Annotated[
    date,
    Field(le=date(9000, 1, 1)),
    BeforeValidator(lambda value: value.date() if isinstance(value, datetime) else value),
]


class TargetForecast(Result):
    """`low` to `high` is a 90% interval. A date that may never come is None.

    `reason` says why, when the answer is not a forecast: the target is reached, or impossible,
    or there is nothing to go on.
    """

    events: int
    median: date | None = None
    low: date | None = None
    high: date | None = None
    probability_reached: float | None = None
    probability_by_deadline: float | None = None
    reason: str | None = None


class EventsByDate(Result):
    """The total number of events by a day: its median and 90% interval."""

    day: date
    low: int
    median: int
    high: int


class EventForecast(Result):
    """`plan_share` is how much of the event rate is the plan's assumption, from 0 to 1."""

    as_of: date
    randomized: int
    events: int
    still_to_enroll: int
    plan_share: float
    targets: tuple[TargetForecast, ...]
    path: tuple[EventsByDate, ...]


def forecast_events(
    subjects: pd.DataFrame,
    as_of: date,
    targets: Sequence[int],
    max_subjects: int | None = None,
    max_follow_up_days: int | None = None,
    seed: int = 0,
    *,
    found_at_visits: bool = False,
    plan: PlannedRates | None = None,
    deadline: date | None = None,
) -> EventForecast:
    """Forecast the day on which each target number of events will be reached.

    `subjects` has the feed's date columns as datetime64; what it dates after `as_of` is left
    out. Enrollment goes on up to `max_subjects`, and without that nobody else is enrolled.
    Subjects count as event-free up to `as_of` unless events are `found_at_visits`; then they are
    known to be so only up to `last_seen_on`, and have been at risk since.

    Intervals allow for chance, for the error of the estimates, and for the choice of model: a
    pool of five parametric families and a hazard that may drift. The same data and seed give the
    same forecast, whatever the order of the rows.
    """
    return _forecast(
        observe=lambda day, cap: follow_up(subjects, day, cap, censor_at_last_seen=found_at_visits),
        as_of=as_of,
        targets=targets,
        max_subjects=max_subjects,
        max_follow_up_days=max_follow_up_days,
        seed=seed,
        plan=plan or PlannedRates(),
        deadline=deadline,
    )


@checked
def _forecast(
    *,
    observe: Callable[[date, int | None], FollowUp],
    as_of: Day,
    targets: Sequence[Count],
    max_subjects: Count | None,
    max_follow_up_days: Count | None,
    seed: Annotated[int, Field(ge=0)],
    plan: PlannedRates,
    deadline: Day | None,
) -> EventForecast:
    seen = observe(as_of, max_follow_up_days)
    event_days = seen.event_days
    events, randomized = len(event_days), len(seen.rows)
    remaining = max((max_subjects or 0) - randomized, 0)
    cap = max_follow_up_days or math.inf
    possible = events + remaining + int((~seen.event & ~seen.dropout & (seen.time < cap)).sum())

    unknown = None
    if events == 0 and plan.event_hazard is None:
        unknown = "There is no event yet, and no planned event rate to go on."
    elif randomized == 0 and plan.enrollment is None:
        unknown = "There is no subject yet, and no planned enrollment rate to go on."

    answers = {}
    for target in targets:
        if target <= events:
            answers[target] = _reached(target, date.fromordinal(event_days[target - 1]))
        elif target > possible:
            reason = f"These subjects can yield at most {possible:,} events."
            answers[target] = TargetForecast(events=target, probability_reached=0, reason=reason)
        elif unknown:
            answers[target] = TargetForecast(events=target, reason=unknown)

    path: tuple[EventsByDate, ...] = ()
    if ahead := [target for target in targets if target not in answers]:
        new = Outlook.draw(seen, as_of.toordinal(), remaining, cap, plan, seed).new_events()
        answers |= {
            target: _dated(new, target, target - events, as_of, deadline) for target in ahead
        }
        path = _path(new, events, as_of, [answers[target] for target in ahead])
    return EventForecast(
        as_of=as_of,
        randomized=randomized,
        events=events,
        still_to_enroll=remaining,
        plan_share=PLAN_WEIGHT / (PLAN_WEIGHT + events) if plan.event_hazard else 0,
        targets=tuple(answers[target] for target in targets),
        path=path,
    )


def _reached(target: int, day: date) -> TargetForecast:
    reason = "Already reached."
    return TargetForecast(
        events=target, median=day, low=day, high=day, probability_reached=1, reason=reason
    )


def _dated(
    new: NewEvents, target: int, missing: int, as_of: date, deadline: date | None
) -> TargetForecast:
    needed = np.full(len(_LEVELS), missing)
    days = _least(lambda days: new.at_least(needed, days) >= _LEVELS, len(_LEVELS), HORIZON_DAYS)
    low, median, high = (
        as_of + timedelta(days=day) if day <= HORIZON_DAYS else None for day in days.tolist()
    )
    allowed = np.array([HORIZON_DAYS, (deadline - as_of).days if deadline else 0])
    ever, in_time = new.at_least(needed[:2], allowed).round(4).tolist()
    return TargetForecast(
        events=target,
        median=median,
        low=low,
        high=high,
        probability_reached=ever,
        probability_by_deadline=in_time if deadline else None,
    )


def _path(
    new: NewEvents, events: int, as_of: date, dated: Sequence[TargetForecast]
) -> tuple[EventsByDate, ...]:
    """The count by date, out to the last limit but no further than thrice the last median."""
    medians = [(each.median - as_of).days for each in dated if each.median]
    highs = [(each.high - as_of).days if each.high else math.inf for each in dated]
    span = int(min(max(highs), 3 * max(medians, default=365), HORIZON_DAYS))
    days = np.unique(np.rint(np.linspace(0, max(span, 7), _PATH_POINTS + 1)).astype(np.int64))
    each_day, level = np.repeat(days, len(_LEVELS)), np.tile(_LEVELS, len(days))
    counts = events + _least(
        lambda counts: 1 - new.at_least(counts + 1, each_day) >= level, len(level), new.most
    )
    return tuple(
        EventsByDate(day=as_of + timedelta(days=day), low=low, median=median, high=high)
        for day, (low, median, high) in zip(days.tolist(), counts.reshape(-1, 3), strict=True)
    )


def _least(holds: Callable[[Integers], Flags], searches: int, most: int) -> Integers:
    """By bisection, each least whole number up to `most` for which `holds`, or else most + 1."""
    low, high = np.zeros(searches, dtype=np.int64), np.full(searches, most + 1)
    while (open_ := low < high).any():
        middle = (low + high) // 2
        found = holds(middle)
        low, high = np.where(open_ & ~found, middle + 1, low), np.where(found, middle, high)
    return low
