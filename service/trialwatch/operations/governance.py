"""The statistician's say over looks: approving, calling, declaring final and superseding."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from trialwatch.blinded.looks import due_looks, looks_ahead
from trialwatch.blinded.state import Approval, Declaration, TrialState
from trialwatch.errors import InputError, NotFoundError
from trialwatch.installation import Installation
from trialwatch.operations.status import closed_records
from trialwatch.protocol.text import statement
from trialwatch.store import acts, agenda
from trialwatch.unblinded.analysts import analyst_of
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.cutting import cut_again
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.unblinded.view import check_since
from trialwatch.views.closed import Declared, Superseding
from trialwatch.views.phrases import awaited, counted


def approve(installation: Installation, trial_id: str, snapshot: int | None = None) -> Approval:
    """Approve the data cut of the look that waits. `snapshot` is the one that was checked."""
    with between_cycles(installation, trial_id) as (records, state):
        look = next((each for each in due_looks(state) if each.needs_approval), None)
        if look is None:
            raise InputError("No look is waiting for approval.")
        if look.needs_extract_of or look.needs_strata or look.needs_release:
            raise InputError(f"Look {look.number} still waits for {awaited(look)}.")
        if snapshot not in (None, state.basis.snapshot):
            raise InputError(f"The latest snapshot is {state.basis.snapshot}. Check that one.")
        approval = Approval(look=look.number, cutoff=look.cutoff, snapshot=state.basis.snapshot)
        acts.add(records.tx, "approval", approval)
    return approval


def declare(
    installation: Installation, trial_id: str, reason: str, *, now: bool, final: bool
) -> Declared:
    """Call a look `now`, at the latest extract's date, or declare the next planned one `final`.

    No cycle runs meanwhile, so the declaration comes before the look's z.
    """
    reason = statement("reason", reason, required=True)
    with between_cycles(installation, trial_id) as (records, state):
        _check_declaration(state, now=now, final=final)
        declared = Declared(
            number=len(state.declarations) + 1,
            extra=now,
            final=final,
            reason=reason,
            by=records.tx.actor,
            declared_at=records.tx.now,
            power_was_seen=check_since(records, records.looks()) is not None,
        )
        cutoff = state.as_of if now else None
        records.add_act(declared, Declaration(number=declared.number, cutoff=cutoff, final=final))
    return declared


def supersede(installation: Installation, trial_id: str, number: int, reason: str) -> Superseding:
    """Analyze a past look again on the latest data and codes. The original stands beside it."""
    reason = statement("reason", reason, required=True)
    with between_cycles(installation, trial_id) as (records, state):
        looks = [look for look in records.looks() if look.number <= number]
        if not looks or looks[-1].number != number or looks[-1].taken_elsewhere:
            raise NotFoundError(f"Look {number} has not been taken here.")
        if not state.ended:
            raise InputError("While monitoring goes on, corrected data go into the next look.")
        book = CodeBook.load(records.tx, records.vault)
        cut = cut_again(records.tx, state.protocol, looks[-1], state.subjects(records.tx), book)
        if cut.uncoded or cut.subjects.empty:
            raise InputError("The latest extract has subjects without a code, or none at all.")
        found = analyst_of(state.protocol).reanalyze(cut, looks[-1], looks[:-1])
        again = Superseding(
            look=number,
            events=found.events,
            snapshot=state.basis.snapshot,
            reason=reason,
            comparisons=found.comparisons,
            stage=found.stage,
        )
        records.add_finding(again, replace(state.basis, code_batch=book.batch))
    return again


@contextmanager
def between_cycles(
    installation: Installation, trial_id: str
) -> Iterator[tuple[ClosedRecords, TrialState]]:
    """A change that no cycle overlaps, and that the next one acts on."""
    with installation.monitoring_paused(trial_id), installation.writing(trial_id) as tx:
        yield closed_records(installation, tx), TrialState.load(tx)
        agenda.wake(tx)


def _check_declaration(state: TrialState, *, now: bool, final: bool) -> None:
    if state.ended:
        raise InputError("Monitoring has ended.")
    if not final and not state.protocol.flexible:
        raise InputError(
            "An extra look needs boundaries that spend by a function of information, "
            "and a test that is not tied to its planned stages."
        )
    last_size = state.survey.events if now else looks_ahead(state, state.done)[0].target
    if now:
        _check_news(state)
    try:
        state.protocol.design.check_sizes([*(look.events for look in state.done), last_size])
    except InputError as error:
        why = str(error).partition(": ")[2]
        raise InputError(f"There is no test to end on: {why} Record a stop instead.") from None


def _check_news(state: TrialState) -> None:
    if due := due_looks(state):
        raise InputError(f"Look {due[0].number} is already due, and must be taken first.")
    last = state.done[-1] if state.done else None
    if state.survey.events <= (last.events if last else 0) or (last and state.as_of <= last.cutoff):
        have = counted(state.survey.events, state.endpoint.unit)
        raise InputError(f"A look needs new data and a later cutoff; the extract has {have}.")
