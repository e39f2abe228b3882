"""What the designs with [[looks]] share: their schedule."""

from abc import ABC
from collections.abc import Iterator, Sequence
from datetime import date

from trialwatch.designs import trigger_refusals, triggers
from trialwatch.designs.design import Design
from trialwatch.designs.triggers import Milestones
from trialwatch.protocol import Protocol
from trialwatch.views.looks import Look, ReachedLook
from trialwatch.views.triggers import Trigger


class ByTriggers(Design, ABC):
    """A design whose analyses are set off by events, dates and follow-up."""

    def looks_after(self, reached: Sequence[ReachedLook]) -> list[Look]:
        if reached and reached[-1].final:
            return []
        met = [look.trigger for look in reached if look.trigger]
        ahead = triggers.triggers_after(
            self.protocol.looks,
            last=met[-1] if met else None,
            planned_end=self.protocol.plan.ends_on,
            last_cutoff=reached[-1].cutoff if reached else date.min,
        )
        return self._numbered(ahead, reached[-1].number + 1 if reached else 1)

    def next_cutoff(self, ahead: Sequence[Look], milestones: Milestones) -> int | None:
        return triggers.next_cutoff(_triggers_of(ahead), milestones)

    def first_day_to_analyze(
        self, agreed: int, reached: Sequence[ReachedLook], milestones: Milestones
    ) -> int:
        return agreed  # as at any date, what has no new data is not tested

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

    def refusals_to_move_triggers(
        self, new: Protocol, done: Sequence[ReachedLook], last_randomized_on: date | None
    ) -> Iterator[str]:
        answered = max((look.trigger.entry for look in done if look.trigger), default=0)
        yield from trigger_refusals.of_moved_entries(self.protocol.looks, new.looks, answered)
        if any(entry.days_after_last_subject is not None for entry in new.looks[answered:]):
            yield from trigger_refusals.of_moved_enrollment(
                self.protocol.plan, new.plan, last_randomized_on
            )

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


def _triggers_of(looks: Sequence[Look]) -> list[Trigger]:
    return [look.trigger for look in looks if look.trigger]
