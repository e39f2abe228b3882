"""The looks of an early-phase trial, as its rule judges them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trialstats.results import Flags, Integers
from trialwatch.blinded.looks import planned_after
from trialwatch.early_phase import Evaluated, Queue, Rule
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
        """There is nothing to add once a stage has ended the trial."""
        sizes, stage = self._sizes(done), None
        ended = any(look.stage and look.stage.ends for look in done)
        rows = queue(cut.subjects, cut.cutoff)
        known = _known(cut, rows)
        coded = cut.subjects.index[rows[known]].intersection(cut.uncoded).empty
        if len(sizes) > len(done) and coded and not ended:
            stage = self.rule.between(Queue(_evaluated(cut, rows), known), sizes, len(done))
        return Standing(as_of=cut.cutoff, stage=stage)

    def _sizes(self, taken: Sequence[ReachedLook]) -> list[int]:
        ahead = planned_after(self.protocol, taken)
        return [look.events for look in taken] + [look.target for look in ahead]


def news(
    protocol: Protocol, now: Standing, before: Standing | None, done: Sequence[ClosedLook]
) -> list[Notice]:
    """A notice if the rule says something other than it last did, between looks or at one."""
    said = [done[-1].stage if done else None, before.stage if before else None]
    last = max(filter(None, said), key=lambda stage: stage.subjects, default=None)
    if now.stage is None or now.stage.decision == "continue":
        return []
    if last and (last.decision, last.arm) == (now.stage.decision, now.stage.arm):
        return []
    kind = "dose.advised" if isinstance(protocol.design, DoseFinding) else "result.inevitable"
    return [notice_of(protocol, kind, "For the committee", now.stage, as_of=now.as_of)]


def notice_of(protocol: Protocol, kind: str, topic: str, stage: Stage, **data: object) -> Notice:
    figures = stage.model_dump(include={"decision", "bound", "holds_alpha", "rates", "figures"})
    arm = stage.arm or (protocol.arms[0] if len(protocol.arms) == 1 else None)
    text = f"{stage.statement} This is advice: the committee decides."
    return notice(kind, protocol.id, topic, text, arm=arm, **data, **figures)


def _known(cut: Cut, rows: Integers) -> Flags:
    return np.asarray((cut.subjects["outcome_on"] <= pd.Timestamp(cut.cutoff)).to_numpy()[rows])


def _evaluated(cut: Cut, rows: Integers) -> Evaluated:
    """Those who still await their outcome need no code yet."""
    known = replace(cut, subjects=cut.subjects.iloc[rows[_known(cut, rows)]])
    outcomes, strata = (known.subjects[name].to_numpy() for name in ("outcome", "stratum_name"))
    return Evaluated(outcomes.astype(np.int64), known.arms, strata)
