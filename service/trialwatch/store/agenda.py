"""What each trial needs next. This only spares needless work: any round or delivery is safe."""

from datetime import datetime, timedelta

from sqlmodel import Session, case, col, func, or_, select

from trialwatch.store.tables import Delivery, Trial
from trialwatch.store.transaction import Transaction

_FOR_A_SETTING = timedelta(minutes=5)


def due(session: Session, now: datetime) -> list[str]:
    """The trials that need a round. News goes before routine, so that no look waits for a night."""
    query = select(Trial.id).where(Trial.due_at <= now)
    return list(session.exec(query.order_by(col(Trial.wakes) == 0, col(Trial.due_at))))


def is_due(session: Session, trial_id: str, now: datetime) -> bool:
    trial = session.get(Trial, trial_id)
    return trial is not None and trial.due_at <= now


def to_deliver(session: Session, now: datetime) -> list[str]:
    """The trials that have something to send. Notices of reports, and then repeats, go last."""
    tried_at = col(Delivery.tried_at)
    # One that was tried, and is still due, waits for a setting.
    ripe = or_(tried_at.is_(None), tried_at < Delivery.due_at, tried_at <= now - _FOR_A_SETTING)
    routine = case((col(Delivery.occasion).startswith("report-"), 1), else_=0)
    query = (
        select(Delivery.trial_id)
        .where(Delivery.state == "pending", Delivery.due_at <= now, ripe)
        .group_by(Delivery.trial_id)
        .order_by(func.min(routine), func.min(Delivery.attempts), func.min(Delivery.due_at))
    )
    return list(session.exec(query))


def wake(tx: Transaction) -> None:
    """Something has arrived. A trial that is due already keeps its place."""
    trial = tx.session.get_one(Trial, tx.trial_id)
    trial.due_at, trial.wakes = min(trial.due_at, tx.now), trial.wakes + 1


def wakes(tx: Transaction) -> int:
    return tx.session.get_one(Trial, tx.trial_id).wakes


def rest(tx: Transaction, until: datetime, wakes_seen: int) -> None:
    """A round, which held its lock, is over. If something arrived meanwhile, another is due."""
    trial = tx.session.get_one(Trial, tx.trial_id)
    if trial.wakes == wakes_seen:
        trial.due_at, trial.wakes = until, 0
    else:
        trial.due_at = tx.now
