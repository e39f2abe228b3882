"""The looks of an early-phase trial, as its rule judges them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialwatch.blinded.looks import planned_after
from trialwatch.early_phase import Evaluated, Queue, Rule, dropouts
from trialwatch.endpoints import enrollment_order
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.protocol.early.doses import DoseFinding
from trialwatch.protocol.early_refusals import counts_toxicities
from trialwatch.unblinded.cut import DataCut
from trialwatch.views.early_phase import CROSSINGS, LatestResult, StageResult
from trialwatch.views.looks import DoneLook, Look, ReachedLook, look_keys
from trialwatch.views.notices import Notice, notice
from trialwatch.views.results import AnalysisMethod, ClosedLook, ProjectedLook
from trialwatch.wording import counted


@dataclass(frozen=True)
class EarlyPhase:
    protocol: Protocol
    rule: Rule

    def method(self) -> AnalysisMethod:
        arms = self.protocol.arms
        design = f"{self.rule.described()} {dropouts.described(self.protocol)}"
        return AnalysisMethod(arms=arms, control=arms[0], design=design, by_rule=True)

    def analyze(self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        queue, settled = _in_order(cut)
        data = queue.among(look.events)
        if len(data) < look.events:
            raise InputError(f"The latest extract lacks outcomes that look {look.number} had.")
        sizes = self._sizes([*earlier, look])
        stage = dropouts.with_dropouts(self.protocol, self.rule.judge(data, sizes), settled, sizes)
        return ClosedLook(
            **dict(look) | {"stage": stage},
            information_fraction=look.events / self.protocol.design.looks[-1],
            codes_held=len(cut.book.held),
        )

    def reanalyze(
        self, cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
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

    def standing(self, cut: DataCut, done: Sequence[ClosedLook]) -> LatestResult:
        """What the rule says on the latest data.

        A rule for responses has nothing to add once a stage has ended the trial. One for doses or
        toxicity never falls silent.
        """
        after_looks = look_keys(done)
        ended = any(look.stage and look.stage.ends for look in done)
        if ended and not counts_toxicities(self.protocol):
            return LatestResult(as_of=cut.cutoff, stage=None, after_looks=after_looks)
        sizes = self._sizes(done)
        queue, settled = _in_order(cut)
        stage = self.rule.standing(queue, sizes, len(done))
        if stage:
            stage = dropouts.with_dropouts(self.protocol, stage, settled, sizes)
            stage = _with_uncoded(stage, queue.uncoded)
        return LatestResult(as_of=cut.cutoff, stage=stage, after_looks=after_looks)

    def _sizes(self, taken: Sequence[ReachedLook]) -> list[int]:
        ahead = planned_after(self.protocol, taken)
        return [look.events for look in taken] + [look.target for look in ahead]


def notice_of(
    protocol: Protocol, kind: str, topic: str, stage: StageResult, **data: object
) -> Notice:
    figures = stage.model_dump(include={"decision", "bound", "holds_alpha", "rates", "figures"})
    arm = stage.arm or (protocol.arms[0] if len(protocol.arms) == 1 else None)
    text = f"{stage.statement} This is advice: the committee decides."
    left = stage.dropouts and stage.dropouts.model_dump(include={"subjects", "counted_as"})
    return notice(kind, protocol.id, topic, text, arm=arm, dropouts=left, **data, **figures)


def _in_order(cut: DataCut) -> tuple[Queue, dropouts.Settled]:
    """The subjects as the rule counts them, and with those who left beside them.

    Those who await their outcome need no code yet. An outcome without a code counts as awaited.
    """
    enrolled = cut.subjects.iloc[enrollment_order.enrolled(cut.subjects, cut.cutoff)]
    left = enrollment_order.left_without_outcome(enrolled, cut.cutoff)
    subjects = enrollment_order.with_dropouts_counted(cut.protocol, enrolled, cut.cutoff)
    has_outcome = (subjects["outcome_on"] <= pd.Timestamp(cut.cutoff)).to_numpy()
    replaced = left & ~has_outcome

    coded = cut.coded
    by_subject = pd.Series(coded.arms, index=coded.subjects.index)
    arms = by_subject.reindex(subjects.index, fill_value=dropouts.NO_CODE).to_numpy(np.int64)
    known = has_outcome & (arms != dropouts.NO_CODE)
    outcomes = (subjects["outcome"] == 1).to_numpy(np.int64)

    evaluated = Evaluated(outcomes[known], arms[known], subjects["stratum_name"].to_numpy()[known])
    queue = Queue(evaluated, known[~replaced], uncoded=int((has_outcome & ~known).sum()))
    settled = known | replaced
    return queue, dropouts.Settled(left[settled], (outcomes * ~left)[settled], arms[settled])


def _with_uncoded(stage: StageResult, uncoded: int) -> StageResult:
    if not uncoded:
        return stage
    missing = f"It leaves out {counted(uncoded, 'outcome')} for lack of a treatment code."
    return stage.model_copy(update={"statement": f"{stage.statement} {missing}"})
