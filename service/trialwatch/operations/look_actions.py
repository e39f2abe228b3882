"""The statistician's actions on analyses: approving, declaring, withdrawing and redoing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from trialwatch.alerts import outbox
from trialwatch.blinded.declarations import Approval, Declaration, WithdrawnDeclaration
from trialwatch.blinded.endpoint_disclosure import safety_shows_endpoint
from trialwatch.blinded.looks import agreed_cutoff, due_looks, looks_ahead, open_declarations
from trialwatch.blinded.notices import looks_sent_back
from trialwatch.blinded.state import TrialState
from trialwatch.errors import InputError, NotFoundError
from trialwatch.installation import Installation
from trialwatch.operations.status import closed_records
from trialwatch.protocol.text import statement
from trialwatch.reports.sections.open.open_summary import awaited
from trialwatch.store import due_times, recorded_actions, stored_looks
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded.conditional_power import since_last_look
from trialwatch.unblinded.corrections import inputs_have_changed, review_corrections
from trialwatch.unblinded.data_cuts import corrected_cut, current_cut
from trialwatch.unblinded.outside_estimates import due_requests, requests_at
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.corrections import RedoRecord, SupersedingAnalysis
from trialwatch.views.decisions import DeclarationRecord, Withdrawal
from trialwatch.wording import counted


def approve(installation: Installation, trial_id: str, snapshot: int | None = None) -> Approval:
    """Approve the data cut of the look that waits. `snapshot` is the one that was checked."""
    with between_cycles(installation, trial_id) as (records, state):
        look = next((each for each in due_looks(state) if each.needs_approval), None)
        if look is None:
            raise InputError("No look is waiting for approval.")
        if look.needs_extract_of or look.needs_strata or look.needs_release:
            raise InputError(f"Look {look.number} still waits for {awaited(look)}.")
        if snapshot not in (None, state.provenance.snapshot):
            raise InputError(f"The latest snapshot is {state.provenance.snapshot}. Check that one.")
        approval = Approval(
            look=look.number, cutoff=look.cutoff, snapshot=state.provenance.snapshot
        )
        recorded_actions.add(records.tx, "approval", approval)
    return approval


def declare(
    installation: Installation,
    trial_id: str,
    reason: str,
    *,
    now: bool,
    final: bool,
    confirm: bool = False,
) -> DeclarationRecord:
    """Call a look `now`, at the latest extract's date, or declare the next planned one `final`.

    No cycle runs meanwhile, so the declaration comes before the look's z. A final look whose stage
    is tiny beside its weight needs `confirm`.
    """
    reason = statement("reason", reason, required=True)
    with between_cycles(installation, trial_id) as (records, state):
        state.refuse_until_retaken("No analysis can be declared")
        _refuse_once_entered(records, state, "No analysis can be declared")
        _check_declaration(state, now=now, final=final)
        warning = _last_stage_warning(state, now=now, confirmed=confirm)
        declared = _record(records, state, reason, final=final)
        declared = declared.model_copy(update={"extra": now, "warning": warning})
        declaration = Declaration(
            number=declared.number,
            cutoff=state.as_of if now else None,
            final=final,
            after_look=state.last_look,
            overrun=state.stopped,
        )
        records.add_act("declaration", declared, declaration)
    return declared


def agree_cutoff(
    installation: Installation, trial_id: str, cutoff: date, reason: str
) -> DeclarationRecord:
    """Fix the cutoff of the next planned look, whenever its trigger is met, or if it never is."""
    reason = statement("reason", reason, required=True)
    with between_cycles(installation, trial_id) as (records, state):
        state.refuse_until_retaken("No cutoff can be agreed")
        _refuse_once_entered(records, state, "No cutoff can be agreed")
        _check_agreed_cutoff(state, cutoff)
        waiting = open_declarations(state, state.done)
        declared = _record(records, state, reason, final=any(each.final for each in waiting))
        declared = declared.model_copy(update={"cutoff": cutoff})
        declaration = Declaration(
            number=declared.number,
            cutoff=cutoff,
            final=declared.final,
            after_look=state.last_look,
            agreed=True,
        )
        records.add_act("declaration", declared, declaration)
    return declared


def withdraw_declaration(installation: Installation, trial_id: str, reason: str) -> Withdrawal:
    """Take back the latest declaration whose look has not been taken."""
    reason = statement("reason", reason, required=True)
    with between_cycles(installation, trial_id) as (records, state):
        if not (waiting := open_declarations(state, state.done)):
            raise InputError(
                "There is no declaration to withdraw. Once its analysis is taken, it stands."
            )
        if waiting[-1].number in {look.declaration for look in state.looks_to_retake}:
            state.refuse_until_retaken("The declaration cannot be withdrawn")
        _refuse_once_entered(records, state, "The declaration cannot be withdrawn")
        withdrawal = Withdrawal(
            of="declaration",
            number=waiting[-1].number,
            reason=reason,
            by=records.tx.actor,
            withdrawn_at=records.tx.now,
        )
        body = WithdrawnDeclaration(number=withdrawal.number)
        records.add_act("declaration-withdrawal", withdrawal, body)
    return withdrawal


def redo(installation: Installation, trial_id: str, number: int, reason: str) -> RedoRecord:
    """Send a look and the later ones back, for the next cycle to take on the latest data.

    It is refused unless their inputs have changed, so it cannot be used to try for another result.
    """
    reason = statement("reason", reason, required=True)
    with installation.monitoring_paused(trial_id):
        with installation.reading(trial_id) as tx:
            state = TrialState.load(tx)
            rows = _looks_from(tx, number)
            records = closed_records(installation, tx)
            if not (inputs_have_changed(records, state, rows) or _had_wrong_result(records, rows)):
                estimate = " A mistyped estimate is corrected with `look estimate`."
                raise InputError(
                    f"The data and treatment codes that analysis {number} and the later ones used "
                    "have not changed, so there is nothing to do again. Send the corrected extract "
                    "or codes first, and confirm them if they are held."
                    + (estimate if state.design.takes_estimates else "")
                )
        review_corrections(
            installation, state
        )  # the committee hears what changed, cycle or no cycle
        with installation.writing(trial_id) as tx:
            order = RedoRecord(
                number=state.redos + 1, look=number, reason=reason, by=tx.actor, ordered_at=tx.now
            )
            body = stored_looks.RedoRequest(
                number=order.number, look=number, releases=len(state.releases)
            )
            closed_records(installation, tx).add_act("redo", order, body)
            sent_back = looks_sent_back(trial_id, [row.number for row in rows])
            outbox.enqueue(tx, f"redo-{order.number}", [sent_back])
            due_times.wake(tx)
    return order


def supersede(
    installation: Installation, trial_id: str, number: int, reason: str
) -> SupersedingAnalysis:
    """Analyze a past look again on the latest data and codes. The original stands beside it."""
    reason = statement("reason", reason, required=True)
    with installation.monitoring_paused(trial_id):
        with installation.reading(trial_id) as tx:
            records = closed_records(installation, tx)
            state = TrialState.load(tx)
            row = _looks_from(tx, number)[0]
            if not state.ended:
                raise InputError(
                    "While monitoring goes on, corrected data go into the next look. "
                    "To replace this one, use `trialwatch look redo`."
                )
            cut = corrected_cut(records, current_cut(records, state, date.max), row)
            *earlier, look = [each for each in records.looks() if each.number <= number]
        if cut.uncoded or cut.subjects.empty:
            raise InputError("The latest extract has subjects without a code, or none at all.")
        for request in requests_at(state.design, cut, look, earlier):
            if not request.entered:
                raise InputError(
                    "The outside model needs to be run again on the latest data. Enter its "
                    f"estimate first: {request.command}"
                )
        found = state.design.reanalyze(cut, look, earlier)
        again = SupersedingAnalysis(
            look=number,
            events=found.events,
            snapshot=state.provenance.snapshot,
            reason=reason,
            after_redo=look.after_redo,
            comparisons=found.comparisons,
            hypotheses=found.hypotheses,
            stage=found.stage,
        )
        with installation.writing(trial_id) as tx:
            provenance = replace(state.provenance, code_batch=cut.book.batch)
            closed_records(installation, tx).add_finding(again, provenance)
    return again


@contextmanager
def between_cycles(
    installation: Installation, trial_id: str
) -> Iterator[tuple[ClosedRecords, TrialState]]:
    """Open a change that no cycle overlaps, and that the next one acts on."""
    with installation.monitoring_paused(trial_id), installation.writing(trial_id) as tx:
        yield closed_records(installation, tx), TrialState.load(tx)
        due_times.wake(tx)


def _record(
    records: ClosedRecords, state: TrialState, reason: str, *, final: bool
) -> DeclarationRecord:
    """Return the record of a declaration, with what could have been known when it was made."""
    return DeclarationRecord(
        number=len(state.declarations) + 1,
        extra=False,
        final=final,
        reason=reason,
        by=records.tx.actor,
        declared_at=records.tx.now,
        power_was_seen=since_last_look(records, records.looks()) is not None,
        endpoint_was_shown=safety_shows_endpoint(records.tx, state.design),
    )


def _refuse_once_entered(records: ClosedRecords, state: TrialState, what: str) -> None:
    """Refuse a choice that an estimate from an outside model could be the reason for."""
    for request in due_requests(records, state):
        if request.entered:
            raise InputError(
                f"{what} until analysis {request.look} has been taken, because an estimate has "
                "been entered for it."
            )


def _check_agreed_cutoff(state: TrialState, cutoff: date) -> None:
    if state.ended:
        raise InputError("Monitoring has ended.")
    state.design.check_later_cutoff()
    if any(each.cutoff and not each.agreed for each in open_declarations(state, state.done)):
        raise InputError("A look has been called, and must be taken or withdrawn first.")
    if state.done and cutoff <= state.done[-1].cutoff:
        raise InputError(f"The cutoff must be after the last look's, {state.done[-1].cutoff}.")
    last = state.done[-1] if state.done else None
    if cutoff <= state.as_of and not state.milestones.adds_to(last, cutoff.toordinal()):
        raise InputError(f"A look needs new data, and the extract has none by {cutoff}.")


def _looks_from(tx: Transaction, number: int) -> list[stored_looks.LookRow]:
    """Return a look in force, and those after it."""
    rows = [row for row in stored_looks.in_force(tx) if row.number >= number]
    if not rows or rows[0].number != number:
        raise NotFoundError(f"Look {number} has not been taken here.")
    return rows


def _had_wrong_result(records: ClosedRecords, rows: Sequence[stored_looks.LookRow]) -> bool:
    """Return whether an earlier release missed a crossing in one of these looks."""
    missed = {each.look for each in records.restatements() if each.result_changes}
    return any(row.number in missed and not row.after_redo for row in rows)


def _declared_count(state: TrialState, *, now: bool) -> int:
    return state.summary.events if now else looks_ahead(state, state.done)[0].target or 0


def _last_stage_warning(state: TrialState, *, now: bool, confirmed: bool) -> str | None:
    """Return any warning on the stage that a declared look ends. A tiny one must be confirmed."""
    if not state.done:
        return None
    return state.design.check_last_stage(
        state.done[-1],
        _declared_count(state, now=now),
        state.summary.randomized if now else None,
        confirmed=confirmed,
    )


def _check_declaration(state: TrialState, *, now: bool, final: bool) -> None:
    if state.concluded:
        raise InputError("Monitoring has ended.")
    if state.stopped and not (now and final):
        raise InputError(
            "Monitoring has ended. Data that came after the stop can have a final analysis "
            "(trialwatch look final --now)."
        )
    if agreed_cutoff(state, state.done) and not state.stopped:
        raise InputError("The next look has an agreed cutoff. Withdraw that first.")
    if not final:
        state.design.check_extra_look()
    if now:
        _check_new_data(state)
    sizes = [*(look.events for look in state.done), _declared_count(state, now=now)]
    try:
        state.design.check_sizes(sizes)
    except InputError as error:
        why = str(error).partition(": ")[2]
        raise InputError(f"There is no test to end on: {why} Record a stop instead.") from None


def _check_new_data(state: TrialState) -> None:
    if due := due_looks(state):
        raise InputError(f"Look {due[0].number} is already due, and must be taken first.")
    is_later = not state.done or state.as_of > state.done[-1].cutoff
    if not (is_later and state.has_new_data):
        have = counted(state.summary.events, state.design.trigger_endpoint.unit)
        raise InputError(f"A look needs new data and a later cutoff; the extract has {have}.")
