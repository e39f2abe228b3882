"""What an early-phase rule says on the latest data, whatever its past analyses said."""

from collections.abc import Sequence
from dataclasses import replace

from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.protocol import Protocol
from trialwatch.protocol.early.doses import DoseFinding
from trialwatch.store import findings
from trialwatch.unblinded.analysts import analyst_of
from trialwatch.unblinded.data_cuts import latest_cut
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.unblinded.stages import notice_of
from trialwatch.unblinded.watching import announce, fresh_basis
from trialwatch.views.early_phase import LatestResult, StageResult
from trialwatch.views.looks import look_keys
from trialwatch.views.notices import FOR_THE_COMMITTEE, Notice
from trialwatch.views.results import ClosedLook


def watch_standing(installation: Installation, state: TrialState) -> None:
    """Apply the rule again after new data, new codes or an analysis, and alert to any change.

    Each time makes an alert, if only an empty one, so that none stands out.
    """
    protocol = state.protocol
    if not (protocol.watched_between_looks and state.fed):
        return
    with installation.writing(state.trial) as tx:
        records = ClosedRecords(tx, installation.vault(tx))
        before = records.standing()
        no_look_since = before is not None and before.after_looks == look_keys(state.done)
        if no_look_since and fresh_basis(tx, state, "standing") is None:
            return
        done = records.looks()
        cut = latest_cut(records, state, state.as_of)
        now = analyst_of(protocol).standing(cut, done)
        basis = replace(state.basis, code_batch=cut.book.batch)
        records.add_standing(now, basis, open_label=protocol.open_label)
        occasion = f"standing-{findings.count(tx, 'standing')}"
        announce(records, state, occasion, [], _news(protocol, now, before, done))


def _news(
    protocol: Protocol, now: LatestResult, before: LatestResult | None, done: Sequence[ClosedLook]
) -> list[Notice]:
    """A notice if the rule says something other than what its recipients last heard."""
    stage = now.stage
    if stage is None:
        return []
    said = _said_lately(before, done)
    if isinstance(protocol.design, DoseFinding):
        if not _is_new_advice(stage, said[-1] if said else None):
            return []
        return [notice_of(protocol, "dose.advised", FOR_THE_COMMITTEE, stage, as_of=now.as_of)]

    # A crossing stands until it is withdrawn, even if a later analysis crosses nothing.
    heard = next((each.decision for each in said if each.ends), "continue")
    if stage.decision == heard:
        return []
    if not stage.ends:
        withdrawal = f"{stage.statement} The earlier finding of {heard} no longer holds."
        stage = stage.model_copy(update={"statement": withdrawal})
        return [notice_of(protocol, "stage.completed", FOR_THE_COMMITTEE, stage, as_of=now.as_of)]
    if look := _already_taken(stage, done):
        crossing = {"look": look.number, "as_of": now.as_of, "boundary": stage.decision, "z": None}
        return [notice_of(protocol, "boundary.crossed", FOR_THE_COMMITTEE, stage, **crossing)]
    return [notice_of(protocol, "result.inevitable", FOR_THE_COMMITTEE, stage, as_of=now.as_of)]


def _said_lately(before: LatestResult | None, done: Sequence[ClosedLook]) -> list[StageResult]:
    """The last standing's stage and those of the analyses since, oldest first."""
    stages = [look.stage for look in done if look.stage]
    if before is None or before.stage is None:
        return stages
    if before.after_looks is None:
        since = [each for each in stages if each.subjects >= before.stage.subjects]
    else:
        keyed = zip(look_keys(done), stages, strict=True)
        since = [stage for key, stage in keyed if key not in before.after_looks]
    return [before.stage, *since]


def _is_new_advice(now: StageResult, last: StageResult | None) -> bool:
    """Whether to tell of advice. That a cohort has begun at the dose advised is no news."""
    if last is None:
        return not now.cohort_open
    if (now.arm, now.ends) != (last.arm, last.ends):
        return True
    return not now.cohort_open and (last.cohort_open or now.decision != last.decision)


def _already_taken(stage: StageResult, done: Sequence[ClosedLook]) -> ClosedLook | None:
    """The analysis whose boundary corrected data have crossed, if it is one of the past."""
    if stage.bound is None:  # the boundary is sure to be crossed, but its subjects are not all in
        return None
    if done and done[-1].final and stage.subjects > done[-1].events:
        return done[-1]
    return next((look for look in done if stage.subjects == look.events), None)
