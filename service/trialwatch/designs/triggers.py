"""The analyses of a protocol's [[looks]]: which lie ahead, and the day on which each is met."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import count, takewhile

import pandas as pd

from trialwatch.protocol.looks import MOST_LOOKS, LookTable
from trialwatch.views.looks import ReachedLook
from trialwatch.views.triggers import Trigger


@dataclass(frozen=True)
class Milestones:
    """What an extract shows of the things that triggers wait for. Days are day numbers."""

    as_of: int
    information_days: Sequence[int]  # those of the first endpoint's events or outcomes, in order
    days_by_name: Mapping[str, Sequence[int]] = field(default_factory=dict)  # by hypothesis
    enrollment_end: int | None = None  # if it has come

    def count(self, day: int) -> int:
        return bisect_right(self.information_days, day)

    def counts(self, day: int) -> dict[str, int]:
        return {name: bisect_right(days, day) for name, days in self.days_by_name.items()}

    def adds_to(self, look: ReachedLook | None, day: int) -> bool:
        """Return whether a cutoff has more events or outcomes, of any kind, than a look had."""
        if self.count(day) > (look.events if look else 0):
            return True
        before = look.counts if look else {}
        return any(now > before.get(name, 0) for name, now in self.counts(day).items())


def triggers_after(
    entries: Sequence[LookTable],
    last: Trigger | None,
    planned_end: date | None,
    last_cutoff: date = date.min,
) -> list[Trigger]:
    """Return the triggers that follow the last one met.

    A series with no end of its own has its next analysis, and any others up to the planned end.
    """
    triggers: list[Trigger] = []
    for number, entry in enumerate(entries, start=1):
        if last and number < last.entry:
            continue
        begun = last if last and last.entry == number else None
        if entry.every_months:
            after = begun.on if begun else None
            if entry.is_open_ended:  # only its next date was listed, and the cutoff may pass more
                after = max(after or date.min, last_cutoff)
            days = _series_days(entry, after, planned_end)
            triggers += [Trigger(entry=number, on=day, in_series=True) for day in days]
        elif not begun:
            conditions = entry.model_dump(include=set(Trigger.model_fields))
            triggers.append(Trigger(entry=number, **conditions))
    return triggers


def _series_days(entry: LookTable, after: date | None, planned_end: date | None) -> list[date]:
    days = (day for day in _every_day_of(entry) if after is None or day > after)
    if not entry.is_open_ended:
        return [*days]
    first = next(days)
    return [first, *takewhile(lambda day: day < (planned_end or first), days)][:MOST_LOOKS]


def _every_day_of(series: LookTable) -> Iterator[date]:
    """Yield a series' dates. One that a month lacks, such as the 31st, becomes its last day."""
    assert series.on and series.every_months
    for step in range(series.times) if series.times else count():
        months = pd.DateOffset(months=step * series.every_months)
        day = (pd.Timestamp(series.on) + months).date()
        if series.until and day > series.until:
            return
        yield day


def day_met(trigger: Trigger, milestones: Milestones) -> int | None:
    """Return the first day on which a trigger's conditions held, if the extract has reached it."""
    days = [_if_come(day, milestones) for day in _days_of_conditions(trigger, milestones)]
    come = [day for day in days if day is not None]
    met = None
    if trigger.whichever == "earlier":
        met = min(come, default=None)
    elif len(come) == len(days):
        met = max(come)
    return _earliest([met, _deadline(trigger, milestones)])


def next_cutoff(ahead: Sequence[Trigger], milestones: Milestones) -> int | None:
    """Return the day of the next analysis, if it has come.

    Analyses keep their order, with two exceptions. A series ends when the analysis after it is
    met, and no analysis is put off past the `latest` of a later one.
    """
    candidates = [ahead[0], *_after_series(ahead)[:1]]
    met = [day_met(trigger, milestones) for trigger in candidates]
    return _earliest([*met, *(_deadline(trigger, milestones) for trigger in ahead)])


def met_by(ahead: Sequence[Trigger], milestones: Milestones, day: int) -> list[Trigger]:
    """Return the triggers that one analysis at a cutoff answers, in order."""

    def is_met(trigger: Trigger) -> bool:
        met = day_met(trigger, milestones)
        return met is not None and met <= day

    overdue = [k for k, each in enumerate(ahead) if each.latest and each.latest.toordinal() <= day]
    forced = max(overdue, default=-1)
    answered = []
    for k, trigger in enumerate(ahead):
        if is_met(trigger) or (k <= forced and not trigger.in_series):
            answered.append(trigger)
        elif not trigger.in_series:
            break
    return answered


def _after_series(ahead: Sequence[Trigger]) -> list[Trigger]:
    return [trigger for trigger in ahead if not trigger.in_series]


def _days_of_conditions(trigger: Trigger, milestones: Milestones) -> Iterator[int | None]:
    """Yield the day on which each condition holds, or None while that is unknown."""
    for name, target in trigger.events.items():
        days = milestones.days_by_name[name]
        yield days[target - 1] if len(days) >= target else None
    if trigger.on:
        yield trigger.on.toordinal()
    if trigger.days_after_last_subject is not None:
        end = milestones.enrollment_end
        yield None if end is None else end + trigger.days_after_last_subject


def _deadline(trigger: Trigger, milestones: Milestones) -> int | None:
    return _if_come(trigger.latest.toordinal(), milestones) if trigger.latest else None


def _if_come(day: int | None, milestones: Milestones) -> int | None:
    return day if day is not None and day <= milestones.as_of else None


def _earliest(days: Sequence[int | None]) -> int | None:
    return min((day for day in days if day is not None), default=None)
