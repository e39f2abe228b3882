"""Closing a trial, reopening it, and deleting it."""

import shutil
from datetime import datetime

from sqlalchemy import delete
from sqlmodel import col

from trialwatch.alerts import outbox, sending
from trialwatch.blinded.looks import due_looks
from trialwatch.blinded.state import TrialState
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.operations.closing_receipts import ClosureReceipt, ClosureRecord, DeletionReceipt
from trialwatch.operations.exporting import EXPORT
from trialwatch.operations.status import audited_viewing
from trialwatch.protocol.text import statement
from trialwatch.reports.deliveries import not_arrived
from trialwatch.store import audit, closure, due_times, held_extracts, recorded_actions
from trialwatch.store.hashing import canonical
from trialwatch.store.tables import AuditEntry, Trial
from trialwatch.store.transaction import NO_TRIAL, Transaction
from trialwatch.vault import Vault

_TEXT_ROOM = 20_000  # bytes; holds the longest reason


def close(
    installation: Installation, trial_id: str, reason: str = "", *, cancel_alerts: bool = False
) -> ClosureReceipt:
    """End all monitoring, after a last attempt at every alert that has not arrived.

    Everyone can see whether a trial closed, so only an alert that would be stuck whatever the
    results are prevents it. Any other is canceled, and the receipt and the closed view say so.
    """
    reason = statement("reason", reason)
    with installation.reading(trial_id) as tx:
        closure.refuse_if_closed(tx)
    progress = sending.make_pass(installation, trial_id, retry=True)
    stuck = [each.open_status for each in progress if each.open_status and each.open_status.problem]
    if stuck and not cancel_alerts:
        advice = (
            "The trial is not closed, because alerts have not arrived. Mend that first, or "
            "cancel them (--cancel-alerts)."
        )
        raise InputError("\n".join([advice, *map(not_arrived, stuck)]))

    with installation.all_work_paused(trial_id), installation.writing(trial_id) as tx:
        warnings = _unfinished_work(tx)
        for _, delivery in outbox.outstanding(tx):
            warnings.append(f"{not_arrived(outbox.status_of(delivery))} It is now canceled.")
            outbox.cancel(tx, delivery, "The trial was closed.")
        _record_closure(tx, installation.vault(tx), reason, closed=True)
    return ClosureReceipt(trial=trial_id, closed=True, warnings=tuple(warnings))


def reopen(installation: Installation, trial_id: str, reason: str) -> ClosureReceipt:
    """Take up monitoring again. Alerts that were canceled stay so, until they are sent again."""
    reason = statement("reason", reason, required=True)
    with installation.writing(trial_id, even_if_closed=True) as tx:
        if closure.closed_at(tx) is None:
            raise InputError(f"The trial {trial_id} is not closed.")
        _record_closure(tx, installation.vault(tx), reason, closed=False)
        due_times.wake(tx)
    return ClosureReceipt(trial=trial_id, closed=False)


def history(installation: Installation, trial_id: str) -> list[ClosureRecord]:
    """Return every closing and reopening, oldest first."""
    with audited_viewing(installation, trial_id, "closures") as records:
        rows = recorded_actions.of_kind(records.tx, "closure")
    contents = [records.vault.unseal(f"closure:{row.number}", row.sealed or b"") for row in rows]
    return [ClosureRecord.model_validate_json(content) for content in contents]


def delete_trial(
    installation: Installation, trial_id: str, reason: str = "", *, confirm: bool
) -> DeletionReceipt:
    """Delete all of a closed trial: its rows, key, roles, tokens and inbox."""
    reason = statement("reason", reason)
    with installation.all_work_paused(trial_id), installation.database.lock("trials"):
        with installation.reading(trial_id) as tx:
            _deletable_since(tx)
            if not confirm:
                raise InputError(_deletion_warning(tx))
        with installation.rewriting(trial_id) as tx:
            closed_at = _deletable_since(tx)
            head = audit.head_of(tx, "open")  # admins read this, so the closed chain is left out
            audit.record(
                Transaction(tx.session, NO_TRIAL, tx.actor, tx.now),
                "open",
                audit.DELETED,
                trial=trial_id,
                reason=reason,
                closed_at=closed_at,
                entries=head.entries,
                last_hash=head.hash,
            )
            for table in reversed(Trial.metadata.sorted_tables):
                if "trial_id" in table.columns:
                    tx.session.exec(delete(table).where(table.columns["trial_id"] == trial_id))
            tx.session.exec(delete(Trial).where(col(Trial.id) == trial_id))
        inbox = installation.inbox_of(trial_id)
        shutil.rmtree(inbox, ignore_errors=True)
    warnings = ["Backups and exports that were made before still hold the trial."]
    warnings += installation.database.wipe_free_space()
    if inbox.exists():
        warnings.append(f"The inbox {inbox} could not be removed. Remove it yourself.")
    return DeletionReceipt(trial=trial_id, warnings=tuple(warnings))


def _record_closure(tx: Transaction, vault: Vault, reason: str, *, closed: bool) -> None:
    act = ClosureRecord(closed=closed, reason=reason, by=tx.actor, recorded_at=tx.now)
    label = f"closure:{recorded_actions.next_number(tx, 'closure')}"
    recorded_actions.add(tx, "closure", None, vault.seal(label, act.model_dump_json(), _TEXT_ROOM))
    audit.record(tx, "open", "trial.closed" if closed else "trial.reopened")
    closure.mark(tx, closed=closed)


def _unfinished_work(tx: Transaction) -> list[str]:
    """A warning for each thing that closing the trial leaves undone."""
    warnings = [
        f"Analysis {look.number} is due, and will not be taken."
        for look in due_looks(TrialState.load(tx))
    ]
    if held_extracts.reason(tx):
        warnings.append("An extract is held for confirmation, and will not be used.")
    return warnings


def _deletable_since(tx: Transaction) -> datetime:
    """When the trial was closed. One that is running cannot be deleted."""
    closed_at = closure.closed_at(tx)
    if closed_at is None:
        raise InputError("Only a closed trial can be deleted. Close it first.")
    return closed_at


def _deletion_warning(tx: Transaction) -> str:
    message = (
        f"Deleting cannot be undone. All the data, codes, analyses, reports and audit trail of "
        f"{tx.trial_id} go, with its roles and tokens."
    )
    closing = tx.last(AuditEntry, AuditEntry.action == "closure.recorded")
    exports = tx.count(
        AuditEntry,
        AuditEntry.chain == "closed",
        AuditEntry.number > (closing.number if closing else 0),
        AuditEntry.detail == canonical({"what": EXPORT}),
    )
    if not exports:
        message += " It has not been exported since it was closed."
    return f"{message} If that is meant, confirm it (--confirm)."
