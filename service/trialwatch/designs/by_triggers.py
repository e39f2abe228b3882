"""What the designs with [[looks]] share: their schedule, and why one cannot be kept."""

from abc import ABC
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from trialstats.arguments import suggestion
from trialwatch.designs import triggers
from trialwatch.designs.design import Design
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.triggers import Milestones
from trialwatch.protocol.looks import MOST_LOOKS, ONLY_ENDPOINT, LookTable
from trialwatch.views.looks import Look, ReachedLook
from trialwatch.views.triggers import Trigger


class ByTriggers(Design, ABC):
    """A design whose analyses are set off by events, dates and follow-up."""

    def looks_after(self, reached: Sequence[ReachedLook]) -> list[Look]:
        if reached and reached[-1].final:
            return []
        met = [look.trigger for look in reached if look.trigger]
        protocol = self.protocol
        ahead = triggers.triggers_after(
            protocol.looks, met[-1] if met else None, protocol.plan.ends_on
        )
        return self._numbered(ahead, reached[-1].number + 1 if reached else 1)

    def next_cutoff(self, ahead: Sequence[Look], milestones: Milestones) -> int | None:
        return triggers.next_cutoff(_triggers_of(ahead), milestones)

    def looks_met(self, ahead: Sequence[Look], milestones: Milestones, day: int) -> list[Look]:
        met = triggers.met_by(_triggers_of(ahead), milestones, day)
        return self._numbered(met, ahead[0].number)

    def is_final(
        self, ahead: Sequence[Look], met: Sequence[Look], count: int, cutoff: date
    ) -> bool:
        return bool(met) and met[-1].trigger == ahead[-1].trigger

    def frozen_keys(self) -> dict[str, object]:
        # A final analysis that could be moved after an interim one would not hold its level.
        return {"looks: the final analysis": self.protocol.looks[-1]}

    def _numbered(self, ahead: Sequence[Trigger], first: int) -> list[Look]:
        unit = self.trigger_endpoint.unit
        units = {name: each.endpoint.unit for name, each in self.analysis_sets.items()}
        return [
            Look(
                number=number,
                target=self._target_of(trigger),
                unit=unit,
                trigger=trigger,
                units={name: units[name] for name in trigger.events if units[name] != unit},
            )
            for number, trigger in enumerate(ahead, start=first)
        ]

    def _target_of(self, trigger: Trigger) -> int | None:
        """Return the count of the first endpoint, in all subjects, that a trigger waits for."""
        for name, target in trigger.events.items():
            if self.counts_all(self.analysis_sets[name]):
                return target
        return None

    def _faults_of_triggers(self) -> Iterator[Refusal]:
        """Yield the triggers that name nothing, can never be met, or are out of order."""
        entries = self.protocol.looks
        for position, entry in enumerate(entries):
            for key, why in self._faults_of(entry):
                yield f"looks.{position}.{key}", why
        if entries[-1].is_open_ended:
            why = "is the last, and never ends. Give it until or times, or add a final analysis."
            yield f"looks.{len(entries) - 1}", why
        elif len(triggers.triggers_after(entries, None, self.protocol.plan.ends_on)) > MOST_LOOKS:
            yield "looks", f"are more than {MOST_LOOKS} analyses."
        yield from _out_of_order(entries)

    def _faults_of(self, entry: LookTable) -> Iterator[Refusal]:
        plan = self.protocol.plan
        for name, target in entry.events.items():
            if name not in self.analysis_sets:
                yield "events", self._unknown_count(name)
            elif plan.subjects and target > plan.subjects:
                yield "events", f"{target:,} can never be reached by {plan.subjects:,} subjects."
        knows_the_end = plan.subjects or plan.enrollment_ends_on
        if entry.days_after_last_subject is not None and not knows_the_end:
            yield "days_after_last_subject", "needs plan.subjects, to know who is the last."
        for key, day in (("on", entry.on), ("latest", entry.latest)):
            if day and plan.starts_on and day < plan.starts_on:
                yield key, "is before plan.starts_on."

    def _unknown_count(self, name: str) -> str:
        if name == ONLY_ENDPOINT:
            first = next(iter(self.analysis_sets))
            return f"must name its hypothesis, as in events = {{ {first} = 200 }}."
        hint = suggestion(name, self.analysis_sets) or f" Known: {', '.join(self.analysis_sets)}."
        return f"{name} is not a hypothesis.{hint}"


def _triggers_of(looks: Sequence[Look]) -> list[Trigger]:
    return [look.trigger for look in looks if look.trigger]


def _out_of_order(entries: Sequence[LookTable]) -> Iterator[Refusal]:
    """Yield the analyses that could never come after the one before."""
    for position, (before, entry) in enumerate(pairwise(entries), start=1):
        if before.every_months and entry.every_months and not (before.until or before.times):
            yield f"looks.{position - 1}", "needs until or times, since another series follows."
    for position, entry in enumerate(entries):
        for number, before in enumerate(entries[:position], start=1):
            if why := _why_not_after(entry, before):
                yield f"looks.{position}", f"cannot come after analysis {number}: {why}."
                break


def _why_not_after(entry: LookTable, before: LookTable) -> str | None:
    if before.whichever == "earlier":
        return None
    not_before = triggers.triggers_after([before], None, None)[-1].on
    if entry.latest and not_before and entry.latest <= not_before:
        return f"its latest is not after {not_before}"
    if before.latest:
        return None
    implied = [target <= before.events.get(name, 0) for name, target in entry.events.items()]
    if entry.on:
        implied.append(not_before is not None and entry.on <= not_before)
    if (days := entry.days_after_last_subject) is not None:
        waited = before.days_after_last_subject
        implied.append(waited is not None and days <= waited)
    is_met_already = any(implied) if entry.whichever == "earlier" else all(implied)
    return "its conditions hold by then already" if is_met_already else None
