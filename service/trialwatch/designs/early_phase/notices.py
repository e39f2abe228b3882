"""The notice that carries an early-phase rule's result, and what its recipients last heard."""

from collections.abc import Sequence

from trialwatch.protocol import Protocol
from trialwatch.views.early_phase import LatestResult, StageResult
from trialwatch.views.looks import look_keys
from trialwatch.views.notices import Notice, notice
from trialwatch.views.results import ClosedLook


def notice_of(
    protocol: Protocol, type_: str, topic: str, stage: StageResult, **data: object
) -> Notice:
    figures = stage.model_dump(include={"decision", "bound", "holds_alpha", "rates", "figures"})
    if stage.eliminated_from:
        figures["eliminated_from"] = stage.eliminated_from
    arm = stage.arm or (protocol.arms[0] if len(protocol.arms) == 1 else None)
    text = f"{stage.statement} This is advice: the committee decides."
    dropouts = None
    if stage.dropouts:
        dropouts = stage.dropouts.model_dump(include={"subjects", "counted_as"})
    return notice(type_, protocol.id, topic, text, arm=arm, dropouts=dropouts, **data, **figures)


def said_lately(before: LatestResult | None, done: Sequence[ClosedLook]) -> list[StageResult]:
    """Return the last result between looks and those of the looks since, oldest first."""
    stages = [look.stage for look in done if look.stage]
    if before is None or before.stage is None:
        return stages
    if before.after_looks is None:  # release 0.1.0 did not note which looks it came after
        since = [stage for stage in stages if stage.subjects >= before.stage.subjects]
    else:
        keyed = zip(look_keys(done), stages, strict=True)
        since = [stage for key, stage in keyed if key not in before.after_looks]
    return [before.stage, *since]
