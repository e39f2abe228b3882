"""A trial's protocol, in all its versions."""

from trialwatch.protocol import Protocol
from trialwatch.store import audit
from trialwatch.store.tables import ProtocolVersion
from trialwatch.store.transaction import Transaction, digest


def append(tx: Transaction, protocol: Protocol, sealed_file: bytes) -> None:
    body = protocol.model_dump_json(exclude={"recipients"})
    number = tx.count(ProtocolVersion) + 1
    tx.add(
        ProtocolVersion(
            trial_id=tx.trial_id, number=number, added_at=tx.now, body=body, sealed_file=sealed_file
        )
    )
    audit.record(tx, "open", "protocol.added", version=number, digest=digest(body))


def current(tx: Transaction) -> tuple[Protocol, int]:
    """The protocol in force, without its recipients, and its version."""
    row = tx.last(ProtocolVersion)
    assert row is not None, "a trial and its first protocol are stored together"
    return Protocol.model_validate_json(row.body), row.number
