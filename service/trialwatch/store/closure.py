"""Whether a trial is closed. The acts are the record, and a watch lets any query ask."""

from datetime import datetime

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from trialwatch.errors import InputError
from trialwatch.store import watches
from trialwatch.store.tables import Watch
from trialwatch.store.transaction import Transaction

_WATCH = "trial-closed"


def closed_at(tx: Transaction) -> datetime | None:
    watch = tx.session.get(Watch, (tx.trial_id, _WATCH))
    return datetime.fromisoformat(watch.value) if watch and watch.value else None


def mark(tx: Transaction, *, closed: bool) -> None:
    watches.put(tx, _WATCH, tx.now.isoformat() if closed else None)


def is_running(trial_id: str) -> ColumnElement[bool]:
    """Return the condition that a column of trial ids names a trial that is not closed."""
    closed = select(Watch.trial_id).where(Watch.name == _WATCH, col(Watch.value).is_not(None))
    return col(trial_id).not_in(closed.correlate(None))


def sentence(tx: Transaction) -> str | None:
    """Return what everyone is told of a closed trial."""
    if (when := closed_at(tx)) is None:
        return None
    return f"This trial was closed on {when:%Y-%m-%d}, and is no longer monitored."


def refuse_if_closed(tx: Transaction) -> None:
    if closed := sentence(tx):
        raise InputError(f"{closed} Its statistician can reopen it (`trialwatch trial reopen`).")
