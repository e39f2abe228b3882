"""When each trial's next round is due, and the next attempt to send each of its alerts.

A round takes in what a trial's sources have, and runs its cycle. These times only spare needless
work: any round or delivery is safe at any time.

A stored time that no sound clock could have written means that a clock has jumped, then or now.
What waits for such a time is due at once.
"""

from datetime import datetime, timedelta

from sqlalchemy import ColumnElement
from sqlmodel import Session, and_, case, col, func, or_, select

from trialwatch.store import closure
from trialwatch.store.tables import Delivery, Trial
from trialwatch.store.transaction import Transaction

CLOCK_SKEW = timedelta(minutes=5)  # by which the clocks of two machines may differ
LONGEST_BETWEEN_ROUNDS = timedelta(hours=1)  # between two rounds of a trial
LONGEST_RETRY_WAIT = timedelta(days=1)  # between two attempts at a delivery
_WAIT_FOR_A_SETTING = timedelta(minutes=5)


def is_in_the_future(moment: datetime, now: datetime) -> bool:
    """Return whether something that has happened is dated after now, as when a clock jumped."""
    return moment > now + CLOCK_SKEW


def trials_due(session: Session, now: datetime) -> list[str]:
    """Return the trials that need a round.

    Those with news go first, so that no interim analysis waits for another trial's nightly run.
    """
    query = select(Trial.id).where(_round_is_due(now))
    return list(session.exec(query.order_by(col(Trial.wakes) == 0, col(Trial.due_at))))


def is_due(session: Session, trial_id: str, now: datetime) -> bool:
    query = select(Trial.id).where(Trial.id == trial_id, _round_is_due(now))
    return session.exec(query).first() is not None


def _round_is_due(now: datetime) -> ColumnElement[bool]:
    due_at = col(Trial.due_at)
    clock_jumped = due_at > now + LONGEST_BETWEEN_ROUNDS + CLOCK_SKEW
    is_time = or_(due_at <= now, col(Trial.wakes) > 0, clock_jumped)
    return and_(is_time, closure.is_running(Trial.id))


def delivery_is_due(now: datetime) -> ColumnElement[bool]:
    """Return the condition that a delivery should be attempted now."""
    due_at = col(Delivery.due_at)
    tried_at = col(Delivery.tried_at)
    clock_jumped = or_(tried_at > now + CLOCK_SKEW, due_at > now + LONGEST_RETRY_WAIT + CLOCK_SKEW)
    return and_(Delivery.state == "pending", or_(tried_at.is_(None), due_at <= now, clock_jumped))


def trials_with_alerts_due(session: Session, now: datetime) -> list[str]:
    """Return the trials with alerts to send. Notices of reports, and then repeats, go last."""
    tried_at = col(Delivery.tried_at)
    # One that was just tried, and is still due, waits for a setting.
    is_worth_trying = or_(
        tried_at.is_(None),
        tried_at < Delivery.due_at,
        tried_at <= now - _WAIT_FOR_A_SETTING,
        tried_at > now + CLOCK_SKEW,
    )
    is_report_notice = case((col(Delivery.occasion).startswith("report-"), 1), else_=0)
    query = (
        select(Delivery.trial_id)
        .where(delivery_is_due(now), is_worth_trying)
        .group_by(Delivery.trial_id)
        .order_by(
            func.min(is_report_notice), func.min(Delivery.attempts), func.min(Delivery.due_at)
        )
    )
    return list(session.exec(query))


def wake(tx: Transaction) -> None:
    """Make a round due, since something has arrived. One that is due already keeps its place."""
    trial = tx.session.get_one(Trial, tx.trial_id)
    trial.due_at = min(trial.due_at, tx.now)
    trial.wakes += 1


def wakes(tx: Transaction) -> int:
    """Return how many things have arrived since the trial's last round."""
    return tx.session.get_one(Trial, tx.trial_id).wakes


def set_next_round(tx: Transaction, until: datetime, wakes_seen: int) -> None:
    """Set when the next round is due, at the end of one that held its lock.

    If something arrived after `wakes_seen` was read, the next is due at once.
    """
    trial = tx.session.get_one(Trial, tx.trial_id)
    if trial.wakes == wakes_seen:
        trial.due_at = until
        trial.wakes = 0
    else:
        trial.due_at = tx.now
