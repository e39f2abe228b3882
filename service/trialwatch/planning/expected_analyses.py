"""When a plan expects each analysis of its [[looks]], and which condition will decide it.

The design is asked as a running trial asks it, with an extract in which all comes as expected.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from trialwatch.designs import Design
from trialwatch.designs.triggers import Milestones
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.accrual import CENTURY, PlannedAccrual
from trialwatch.endpoints.hierarchical import Hierarchical
from trialwatch.views.looks import Look
from trialwatch.views.plan import DecidingCondition, ExpectedAnalysis
from trialwatch.views.triggers import Trigger


def expected_analyses(design: Design) -> tuple[ExpectedAnalysis, ...]:
    """Return the analyses of a protocol with [[looks]]. One with a list of counts has none."""
    looks = [look for look in design.looks_after([]) if look.trigger]
    if not looks or keys_for_dates(design):
        return tuple(map(_undated, looks))
    return tuple(_PlannedCalendar(design).analyses(looks))


def keys_for_dates(design: Design) -> tuple[str, ...]:
    """Return the keys that a protocol lacks, and without which its triggers cannot be dated."""
    plan = design.protocol.plan
    entries = design.protocol.looks
    counted = dict.fromkeys(name for entry in entries for name in entry.events)
    waits_for_enrollment = any(entry.days_after_last_subject is not None for entry in entries)
    has_dates = any(entry.on or entry.latest for entry in entries)
    needed: dict[str, object] = {}
    if counted or (waits_for_enrollment and not plan.enrollment_ends_on):
        needed = {"plan.subjects": plan.subjects, "plan.enrollment_days": plan.enrollment_days}
    if has_dates or (waits_for_enrollment and plan.enrollment_ends_on):
        needed["plan.starts_on"] = plan.starts_on
    for name in counted:
        analysis_set = design.analysis_sets[name]
        if population := analysis_set.population:
            share = design.protocol.populations[population].share
            needed[f"populations.{population}.share"] = share
        for own_name, endpoint in _with_events(name, analysis_set.endpoint):
            table = design.protocol.table_of_assumptions(own_name)
            key = "control_events_per_year" if endpoint.table.recurs else "control_median_days"
            needed[f"{table}.{key}"] = getattr(endpoint.protocol.plan, key)
    return tuple(key for key, value in needed.items() if not value)


def _with_events(name: str, counted: Endpoint) -> Iterator[tuple[str, Endpoint]]:
    """Yield the endpoints whose events make up a count, each with the name of its assumptions."""
    if counted.unit != "event":
        return
    if not isinstance(counted, Hierarchical):
        yield name, counted
        return
    for each in counted.components:
        yield from _with_events(each.name or "", each)


def _undated(look: Look) -> ExpectedAnalysis:
    return ExpectedAnalysis(**dict(look), expected="unknown")


@dataclass(frozen=True)
class _PlannedCalendar:
    design: Design

    def analyses(self, ahead: Sequence[Look]) -> Iterator[ExpectedAnalysis]:
        earliest = self._first_day
        while ahead:
            cutoff = self.design.next_cutoff(ahead, self._milestones)
            if cutoff is None:
                break
            cutoff = max(cutoff, earliest)
            met = self.design.looks_met(ahead, self._milestones, cutoff)
            answered = [look.trigger for look in met]
            last = next(k for k, look in enumerate(ahead) if look.trigger == answered[-1])
            for look in ahead[: last + 1]:
                if look.trigger in answered:
                    yield self._dated(look, cutoff, is_merged=look.trigger != answered[-1])
                else:
                    yield ExpectedAnalysis(**dict(look), expected="skipped")
            ahead = ahead[last + 1 :]
            earliest = cutoff + 1
        for look in ahead:
            yield ExpectedAnalysis(**dict(look), expected="never")

    def _dated(self, look: Look, cutoff: int, *, is_merged: bool) -> ExpectedAnalysis:
        assert look.trigger
        plan = self.design.protocol.plan
        decided_by = None
        day = float(cutoff - self._first_day)
        for condition, its_day in self._conditions(look.trigger):
            if its_day is not None and self._day_number(its_day) == cutoff:
                decided_by = condition
                day = its_day
                break
        randomized = None
        if plan.subjects and plan.enrollment_days:
            randomized = round(plan.subjects * min(day / plan.enrollment_days, 1))
        return ExpectedAnalysis(
            **dict(look),
            expected="merged" if is_merged else "held",
            day=day,
            expected_on=date.fromordinal(cutoff) if plan.starts_on else None,
            decided_by=decided_by,
            randomized=randomized,
            expected_events={name: round(each.count(day)) for name, each in self._accruals.items()},
        )

    def _conditions(self, trigger: Trigger) -> Iterator[tuple[DecidingCondition, float | None]]:
        """Yield each condition with the day, from the first subject, on which it is expected."""
        for name, target in trigger.events.items():
            day = self._accruals[name].day_of(target)
            yield DecidingCondition(key="events", hypothesis=name), day
        if trigger.on:
            yield DecidingCondition(key="on"), trigger.on.toordinal() - self._first_day
        if trigger.days_after_last_subject is not None and self._enrollment_end:
            day = self._enrollment_end - self._first_day + trigger.days_after_last_subject
            yield DecidingCondition(key="days_after_last_subject"), day
        if trigger.latest:
            yield DecidingCondition(key="latest"), trigger.latest.toordinal() - self._first_day

    @functools.cached_property
    def _milestones(self) -> Milestones:
        return Milestones(
            as_of=min(self._day_number(CENTURY), date.max.toordinal()),
            information_days=(),
            days_by_name={name: self._days_of_counts(name) for name in self._accruals},
            enrollment_end=self._enrollment_end,
        )

    def _days_of_counts(self, name: str) -> list[int]:
        """Return a day for each event up to the last target: that of the next target to be met."""
        targets = {entry.events.get(name) for entry in self.design.protocol.looks}
        days: list[int] = []
        for target in sorted(target for target in targets if target):
            day = self._accruals[name].day_of(target)
            if day is not None:
                days += [self._day_number(day)] * (target - len(days))
        return days

    @functools.cached_property
    def _accruals(self) -> dict[str, PlannedAccrual]:
        accruals = {}
        for name, analysis_set in self.design.analysis_sets.items():
            if accrual := analysis_set.endpoint.planned_accrual():
                accruals[name] = accrual
        return accruals

    @property
    def _enrollment_end(self) -> int | None:
        plan = self.design.protocol.plan
        if plan.enrollment_ends_on:
            return plan.enrollment_ends_on.toordinal()
        return self._day_number(plan.enrollment_days) if plan.enrollment_days else None

    @property
    def _first_day(self) -> int:
        """The day number of the first subject. Without a date for it, any will do."""
        return (self.design.protocol.plan.starts_on or date.min).toordinal()

    def _day_number(self, day: float) -> int:
        return self._first_day + round(day)
