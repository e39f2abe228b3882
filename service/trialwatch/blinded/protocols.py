"""A trial's stored protocol, in all its versions."""

from trialwatch.designs import protocol_from_json
from trialwatch.protocol import Protocol
from trialwatch.store import audit
from trialwatch.store.tables import ProtocolVersion
from trialwatch.store.transaction import Transaction


def append(tx: Transaction, protocol: Protocol) -> int:
    """Store a protocol, and return the version in force. New recipients alone make no new one."""
    bare = protocol.model_copy(update={"recipients": ()})
    versions = tx.count(ProtocolVersion)
    if versions and current(tx)[0] == bare:
        return versions
    body = bare.model_dump_json(exclude={"recipients"})
    row = ProtocolVersion(trial_id=tx.trial_id, number=versions + 1, added_at=tx.now, body=body)
    action = "protocol.amended" if versions else "protocol.added"
    audit.append(tx, row, "open", action, version=row.number)
    return row.number


def current(tx: Transaction) -> tuple[Protocol, int]:
    """Return the protocol in force, without its recipients, and its version."""
    row = tx.last(ProtocolVersion)
    assert row is not None, "a trial and its first protocol are stored together"
    return protocol_from_json(row.body), row.number


def version(tx: Transaction, number: int) -> Protocol:
    row = tx.session.get_one(ProtocolVersion, (tx.trial_id, number))
    return protocol_from_json(row.body)
