"""Checking the audit chains, and the stored rows against them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

from sqlmodel import select

from trialwatch.store import audit, tables
from trialwatch.store.hashing import canonical, digest
from trialwatch.store.tables import AuditEntry, AuditHead, Snapshot, SubjectChange
from trialwatch.store.transaction import Transaction

VOUCHED_FOR: tuple[type[tables.TrialScopedRow], ...] = (
    tables.ProtocolVersion,
    tables.ProtocolFile,
    tables.Snapshot,
    tables.RecordBatch,
    tables.CodeBatch,
    tables.Finding,
    tables.RecordedAction,
    tables.Report,
    tables.ReportFile,
    tables.Alert,
)


@dataclass(frozen=True)
class Verification:
    """The result of checking one audit chain, or the rows that the chains vouch for."""

    trial: str
    chain: str
    entries: int
    head: str
    problem: str | None
    notes: tuple[str, ...] = ()  # of what was erased or deleted, on the record


def verify_chain(tx: Transaction, chain: audit.Chain) -> Verification:
    """Find the first entry that was edited, removed or put in."""
    head = audit.head_of(tx, chain)
    entries = tx.all(AuditEntry, AuditEntry.chain == chain)
    problem = _first_break(entries, head)
    if tx.trial_id and head.entries == 0:
        problem = problem or "Entry 1 is missing."
    notes = () if problem or chain == "closed" else tuple(_removal_notes(entries))
    return Verification(tx.trial_id, chain, head.entries, head.hash, problem, notes)


def verify_rows(tx: Transaction) -> Verification:
    """Find the first stored row that is not as its audit entry says."""
    vouched: dict[str, str] = {}
    problem = None
    for entry in tx.all(AuditEntry):
        for place, row_digest in audit.vouched_by(entry).items():
            if place in vouched and entry.action != audit.ERASED:
                problem = problem or f"The row {place} was stored twice."
            vouched[place] = row_digest
    problem = problem or next(_row_problems(tx, vouched), None)
    return Verification(tx.trial_id, "rows", len(vouched), "", problem)


def _removal_notes(entries: list[AuditEntry]) -> Iterator[str]:
    for entry in entries:
        when = f"on {entry.at:%Y-%m-%d} by {entry.actor} (entry {entry.number})"
        if entry.action == audit.ERASED:
            yield f"A subject was erased {when}. Rows are checked as the erasure left them."
        elif entry.action == audit.DELETED:
            yield f"The trial {json.loads(entry.detail)['trial']} was deleted {when}."


def _first_break(entries: list[AuditEntry], head: AuditHead) -> str | None:
    previous = ""
    for number, entry in enumerate(entries, start=1):
        if entry.number != number:
            return f"Entry {number} is missing."
        if entry.hash != audit.hash_of(entry, previous):
            return f"Entry {number} was changed."
        previous = entry.hash
    if len(entries) < head.entries:
        return f"Entry {len(entries) + 1} is missing."
    return None if previous == head.hash else "The chain does not end where it was left."


def _row_problems(tx: Transaction, vouched: dict[str, str]) -> Iterator[str]:
    unseen = dict(vouched)
    for table in VOUCHED_FOR:
        for row in tx.session.exec(tx.select(table).execution_options(yield_per=50)):
            place = audit.place_of(row)
            if place not in unseen:
                yield f"The row {place} has no audit entry."
            elif unseen.pop(place) != audit.digest_of(row):
                yield f"The row {place} was changed."
    yield from (f"The row {place} is missing." for place in unseen)
    for snapshot in tx.all(Snapshot):
        changes = select(SubjectChange.subject_id, SubjectChange.body).where(
            SubjectChange.trial_id == tx.trial_id, SubjectChange.snapshot == snapshot.number
        )
        if digest(canonical(dict(tx.session.exec(changes).all()))) != snapshot.changes_digest:
            yield f"The subjects of snapshot {snapshot.number} were changed."
