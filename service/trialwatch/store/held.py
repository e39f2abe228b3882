"""The extract that waits for someone to confirm it. A later extract takes its place."""

import json
from datetime import date

from trialwatch.store import audit
from trialwatch.store.snapshots import Records
from trialwatch.store.tables import HeldExtract
from trialwatch.store.transaction import Transaction, canonical


def hold(tx: Transaction, records: Records, as_of: date, reason: str) -> None:
    row = HeldExtract(trial_id=tx.trial_id, as_of=as_of, reason=reason, body=canonical(records))
    tx.session.merge(row)
    audit.record(tx, "open", "feed.held", as_of=as_of, subjects=len(records))


def reason(tx: Transaction) -> str | None:
    return row.reason if (row := tx.last(HeldExtract)) else None


def take(tx: Transaction) -> tuple[Records, date] | None:
    """Remove it, and return its records and date."""
    if (row := tx.last(HeldExtract)) is None:
        return None
    tx.session.delete(row)
    return json.loads(row.body), row.as_of
