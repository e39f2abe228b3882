"""The audit trail: an open and a closed hash chain for each trial, and one for the accounts.

The open chain is the same whatever the treatment codes are. The closed chain has all that touches
codes or closed results, but names them only by the digest of their ciphertext, so that neither
chain holds a secret and both verify without the key.
"""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Literal

from sqlalchemy import Connection, bindparam, select
from sqlalchemy.orm import object_mapper
from sqlmodel import col

from trialwatch.store.hashing import canonical, digest
from trialwatch.store.tables import AuditEntry, AuditHead, TrialScopedRow
from trialwatch.store.transaction import Transaction

Chain = Literal["open", "closed"]

ERASED = "subject.erased"  # the one action that may vouch for a row a second time
DELETED = "trial.deleted"

_LAST_HASHES = select(col(AuditHead.trial_id), col(AuditHead.hash)).where(
    col(AuditHead.trial_id).in_(bindparam("trials")), col(AuditHead.chain) == bindparam("chain")
)


def append(
    tx: Transaction, row: TrialScopedRow, chain: Chain, action: str, **detail: object
) -> None:
    """Store a row that never changes, with an entry that vouches for it."""
    tx.add(row)
    _add_entry(tx, chain, action, detail, f"{place_of(row)} {digest_of(row)}")


def record(tx: Transaction, chain: Chain, action: str, **detail: object) -> None:
    """Add an entry for something that happened and stored no row."""
    _add_entry(tx, chain, action, detail, None)


def vouch_again(
    tx: Transaction, chain: Chain, digests: Mapping[str, str], **detail: object
) -> None:
    """Record an erasure, with the new digests of the rewritten rows that a chain vouches for."""
    entries = tx.all(AuditEntry, AuditEntry.chain == chain)
    places = {place for entry in entries for place in vouched_by(entry)}
    lines = [f"{place} {digests[place]}" for place in sorted(places & digests.keys())]
    _add_entry(tx, chain, ERASED, {**detail, "rows": len(lines)}, "\n".join(lines) or None)


def vouched_by(entry: AuditEntry) -> dict[str, str]:
    """Return the digests of the rows that an entry vouches for, by their places."""
    lines = (line.rpartition(" ") for line in (entry.row or "").splitlines())
    return {place: row_digest for place, _, row_digest in lines}


def head_of(tx: Transaction, chain: Chain) -> AuditHead:
    head = tx.last(AuditHead, AuditHead.chain == chain)
    return head or AuditHead(trial_id=tx.trial_id, chain=chain, entries=0, hash="")


def last_hashes(connection: Connection, trial_ids: Sequence[str], chain: Chain) -> dict[str, str]:
    """Return each trial's last hash, which changes whenever anything is recorded in that chain."""
    rows = connection.execute(_LAST_HASHES, {"trials": trial_ids, "chain": chain})
    return {row.trial_id: row.hash for row in rows}


def hash_of(entry: AuditEntry, previous: str) -> str:
    place = [previous, entry.trial_id, entry.chain, entry.number]
    content = [_hashable_form(entry.at), entry.actor, entry.action, entry.detail, entry.row]
    return digest(canonical([*place, *content]))


def place_of(row: TrialScopedRow) -> str:
    """Return a row's table and its key within the trial, such as `finding/look/2`."""
    key = object_mapper(row).primary_key_from_instance(row)[1:]
    return "/".join(map(str, [row.__tablename__, *key]))


def digest_of(row: TrialScopedRow) -> str:
    return digest(canonical(digested_form(row)))


def digested_form(row: TrialScopedRow) -> dict[str, object]:
    """Return the values of a row that its digest covers.

    Null columns are left out, so that a migration may add one and break no digest.
    """
    values = {name: getattr(row, name) for name in type(row).model_fields}
    return {name: _hashable_form(value) for name, value in values.items() if value is not None}


def _add_entry(tx: Transaction, chain: Chain, action: str, detail: object, row: str | None) -> None:
    head = head_of(tx, chain)
    entry = AuditEntry(
        trial_id=tx.trial_id,
        chain=chain,
        number=head.entries + 1,
        at=tx.now,
        actor=tx.actor,
        action=action,
        detail=canonical(detail),
        row=row,
        hash="",
    )
    entry.hash = hash_of(entry, head.hash)
    head.entries = entry.number
    head.hash = entry.hash
    tx.add(entry)
    tx.add(head)


def _hashable_form(value: object) -> object:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    return digest(value) if isinstance(value, bytes) else value
