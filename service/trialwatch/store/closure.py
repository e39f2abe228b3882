"""Whether a trial's monitoring has been closed.

The recorded actions are the record. A condition's state mirrors them, so that any query can ask.
"""

from datetime import datetime

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from trialwatch.errors import InputError
from trialwatch.store import condition_states
from trialwatch.store.tables import ConditionState
from trialwatch.store.transaction import Transaction

_CONDITION = "trial-closed"


def closed_at(tx: Transaction) -> datetime | None:
    row = tx.session.get(ConditionState, (tx.trial_id, _CONDITION))
    return datetime.fromisoformat(row.value) if row and row.value else None


def mark(tx: Transaction, *, closed: bool) -> None:
    condition_states.put(tx, _CONDITION, tx.now.isoformat() if closed else None)


def is_running(trial_id: str) -> ColumnElement[bool]:
    """Return the condition that a column of trial ids names a trial that is not closed."""
    closed = select(ConditionState.trial_id).where(
        ConditionState.name == _CONDITION, col(ConditionState.value).is_not(None)
    )
    return col(trial_id).not_in(closed.correlate(None))


def sentence(tx: Transaction) -> str | None:
    """Return what everyone is told of a closed trial."""
    when = closed_at(tx)
    if when is None:
        return None
    return f"This trial was closed on {when:%Y-%m-%d}, and is no longer monitored."


def refuse_if_closed(tx: Transaction) -> None:
    if closed := sentence(tx):
        raise InputError(f"{closed} Its statistician can reopen it (`trialwatch trial reopen`).")
