"""The looks of an early-phase trial, as its rule judges them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialstats.results import Integers
from trialwatch.blinded.looks import planned_after
from trialwatch.early_phase import Evaluated, Rule
from trialwatch.endpoints.enrollment_order import queue
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.protocol.early.doses import DoseFinding
from trialwatch.unblinded.cut import Cut
from trialwatch.views.closed import ClosedLook, Method, ProjectedLook
from trialwatch.views.notices import Notice, notice
from trialwatch.views.open import DoneLook, Look, ReachedLook
from trialwatch.views.stages import CROSSINGS, Stage, Standing


@dataclass(frozen=True)
class EarlyPhase:
    protocol: Protocol
    rule: Rule

    def method(self) -> Method:
        arms = self.protocol.arms
        return Method(arms=arms, control=arms[0], design=self.rule.described(), by_rule=True)

    def analyze(self, cut: Cut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        data = _evaluated(cut, queue(cut.subjects, cut.cutoff)[: look.events])
        if len(data) < look.events:
            raise InputError(f"The latest extract lacks outcomes that look {look.number} had.")
        return ClosedLook(
            **dict(look) | {"stage": self.rule.judge(data, self._sizes([*earlier, look]))},
            information_fraction=look.events / self.protocol.design.looks[-1],
            codes_held=len(cut.book.held),
        )

    def reanalyze(self, cut: Cut, look: ClosedLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        return self.analyze(cut, DoneLook(**dict(look)), earlier)

    def announce(self, look: ClosedLook) -> list[Notice]:
        assert look.stage
        kind = (
            "dose.advised" if isinstance(self.protocol.design, DoseFinding) else "stage.completed"
        )
        data: dict[str, object] = {"look": look.number, "cutoff": look.cutoff}
        if look.stage.decision in CROSSINGS:
            kind, data = "boundary.crossed", data | {"boundary": look.stage.decision, "z": None}
        return [notice_of(self.protocol, kind, f"Look {look.number}", look.stage, **data)]

    def projected(
        self, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
    ) -> list[ProjectedLook]:
        return []

    def standing(self, cut: Cut, done: Sequence[ClosedLook]) -> Standing:
        """There is nothing to add once a stage has ended the trial, or when one is complete."""
        sizes, stage = self._sizes(done), None
        if len(sizes) > len(done) and not any(look.stage and look.stage.ends for look in done):
            data = _evaluated(cut, queue(cut.subjects, cut.cutoff)[: sizes[len(done)]])
            if (done[-1].events if done else 0) < len(data) < sizes[len(done)]:
                stage = self.rule.between(data, sizes)
        return Standing(as_of=cut.cutoff, stage=stage)

    def _sizes(self, taken: Sequence[ReachedLook]) -> list[int]:
        ahead = planned_after(self.protocol, taken)
        return [look.events for look in taken] + [look.target for look in ahead]


def became_inevitable(protocol: Protocol, now: Standing, before: Standing | None) -> list[Notice]:
    was = before.stage.decision if before and before.stage else "continue"
    if now.stage is None or now.stage.decision in ("continue", was):
        return []
    topic = "For the committee"
    return [notice_of(protocol, "result.inevitable", topic, now.stage, as_of=now.as_of)]


def notice_of(protocol: Protocol, kind: str, topic: str, stage: Stage, **data: object) -> Notice:
    figures = stage.model_dump(include={"decision", "bound", "rates", "figures"})
    arm = stage.arm or (protocol.arms[0] if len(protocol.arms) == 1 else None)
    text = f"{stage.statement} This is advice: the committee decides."
    return notice(kind, protocol.id, topic, text, arm=arm, **data, **figures)


def _evaluated(cut: Cut, rows: Integers) -> Evaluated:
    rows = rows[(cut.subjects["outcome_on"] <= pd.Timestamp(cut.cutoff)).to_numpy()[rows]]
    outcomes, strata = (cut.subjects[name].to_numpy()[rows] for name in ("outcome", "stratum_name"))
    return Evaluated(outcomes.astype(np.int64), cut.arms[rows], strata)
