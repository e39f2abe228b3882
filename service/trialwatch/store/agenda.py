"""When each trial next needs a round. This only spares needless rounds: any round is safe."""

from datetime import datetime

from sqlmodel import Session, col, select

from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction


def due(session: Session, now: datetime) -> list[str]:
    return list(
        session.exec(select(Trial.id).where(Trial.due_at <= now).order_by(col(Trial.due_at)))
    )


def wake(tx: Transaction) -> None:
    """Something has arrived."""
    trial = tx.session.get_one(Trial, tx.trial_id)
    trial.due_at, trial.wakes = tx.now, trial.wakes + 1


def wakes(tx: Transaction) -> int:
    return tx.session.get_one(Trial, tx.trial_id).wakes


def rest(tx: Transaction, until: datetime, wakes_seen: int) -> None:
    """A round is over. If something arrived while it ran, the trial stays due."""
    trial = tx.session.get_one(Trial, tx.trial_id)
    if trial.wakes == wakes_seen:
        trial.due_at = until
