"""The subjects who left an early-phase trial without an outcome, and how they count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialstats.results import Flags, Integers
from trialwatch.protocol import Protocol
from trialwatch.protocol.early.doses import DoseFinding
from trialwatch.protocol.early.stages import DropoutRule, InOrder
from trialwatch.protocol.early_refusals import counts_toxicities
from trialwatch.views.early_phase import ArmDropouts, StageDropouts, StageResult

NO_CODE = -1


@dataclass(frozen=True)
class Settled:
    """The subjects who have an outcome or left without one, in order of enrollment."""

    left: Flags
    outcomes: Integers  # 0 for those who left
    arms: Integers  # NO_CODE for one who was replaced, and has no treatment code yet


def described(protocol: Protocol) -> str:
    """A sentence on how the protocol counts dropouts, which says so if that is only assumed."""
    design = _design(protocol)
    if design.dropouts is None:
        return assumption(protocol)
    if design.dropouts == "replaced":
        return "Subjects who leave without an outcome are replaced by the next ones enrolled."
    return f"Subjects who leave without an outcome count as {design.dropouts}."


def assumption(protocol: Protocol) -> str:
    """What is assumed of a protocol that does not say how dropouts count; else nothing."""
    if not isinstance(protocol.design, InOrder) or protocol.design.dropouts:
        return ""
    return (
        "The protocol does not say how subjects count who leave without an outcome, so they are "
        'replaced by the next ones enrolled. To say it, set design.dropouts to "replaced" or '
        f'"{_unfavorable(protocol)}".'
    )


def with_dropouts(
    protocol: Protocol, stage: StageResult, settled: Settled, sizes: Sequence[int]
) -> StageResult:
    """The stage, saying how many of its subjects left and what the count is the other way."""
    rule = _design(protocol).dropout_rule
    counted = ~settled.left if rule == "replaced" else np.ones_like(settled.left)
    full = stage.subjects in sizes
    counted_before = counted.cumsum() - counted
    # Someone who left after a full stage's last subject was enrolled belongs to the next stage.
    within = counted_before < stage.subjects if full else counted.cumsum() <= stage.subjects
    left = within & settled.left
    if not left.any():
        return stage

    if rule != "replaced":
        other = within & ~left
    elif full and not isinstance(protocol.design, DoseFinding):
        other = np.arange(len(left)) < stage.subjects
    else:
        other = within
    ones = np.where(settled.left, counts_toxicities(protocol), settled.outcomes == 1)
    other_way = tuple(
        ArmDropouts(
            arm=name,
            dropouts=int(left[settled.arms == arm].sum()),
            subjects=int(other[settled.arms == arm].sum()),
            responses=int((other & ones)[settled.arms == arm].sum()),
        )
        for arm, name in enumerate(protocol.arms)
    )
    dropouts = StageDropouts(subjects=int(left.sum()), counted_as=rule, other_way=other_way)
    statement = f"{stage.statement} {_told(protocol, dropouts)}"
    return stage.model_copy(update={"dropouts": dropouts, "statement": statement})


def _told(protocol: Protocol, dropouts: StageDropouts) -> str:
    """How many left and how they count. With several arms, the other way is left to a table."""
    several = dropouts.subjects > 1
    who = f"{dropouts.subjects} subjects" if several else "1 subject"
    if dropouts.counted_as == "replaced":
        how = "were replaced" if several else "was replaced"
    elif dropouts.counted_as == "toxicities":
        how = "count as toxicities" if several else "counts as a toxicity"
    else:
        how = "count as non-responders" if several else "counts as a non-responder"
    sentence = f"{who} left without an outcome and {how}."
    if len(dropouts.other_way) > 1:
        return sentence
    (other,) = dropouts.other_way
    if dropouts.counted_as == "replaced":
        return (
            f"{sentence} With dropouts as {_unfavorable(protocol)}, the count is "
            f"{other.responses} of the first {other.subjects} enrolled."
        )
    evaluated = f"{other.responses} of {other.subjects} evaluated"
    return f"{sentence} Without dropouts, the count is {evaluated}."


def _unfavorable(protocol: Protocol) -> DropoutRule:
    return "toxicities" if counts_toxicities(protocol) else "non-responders"


def _design(protocol: Protocol) -> InOrder:
    assert isinstance(protocol.design, InOrder)
    return protocol.design
