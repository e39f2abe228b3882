"""The extract that is held until someone confirms it. A later extract takes its place."""

import json
from datetime import date

from trialwatch.store import audit
from trialwatch.store.hashing import canonical
from trialwatch.store.snapshots import Records
from trialwatch.store.tables import HeldExtract
from trialwatch.store.transaction import Transaction


def hold(tx: Transaction, records: Records, as_of: date, reason: str) -> None:
    row = HeldExtract(trial_id=tx.trial_id, as_of=as_of, reason=reason, body=canonical(records))
    tx.session.merge(row)
    audit.record(tx, "open", "feed.held", as_of=as_of, subjects=len(records))


def reason(tx: Transaction) -> str | None:
    """Return why an extract is held, if one is."""
    row = tx.last(HeldExtract)
    return row.reason if row else None


def take(tx: Transaction) -> tuple[Records, date] | None:
    """Remove the held extract, if there is one, and return its records and date."""
    row = tx.last(HeldExtract)
    if row is None:
        return None
    tx.session.delete(row)
    return json.loads(row.body), row.as_of


def peek(tx: Transaction) -> tuple[Records, date] | None:
    """Return the held extract's records and date, if there is one, and leave it held."""
    row = tx.last(HeldExtract)
    return (json.loads(row.body), row.as_of) if row else None
