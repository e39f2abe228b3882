"""Escalating an undelivered closed (unblinded) alert to the other closed recipients."""

from collections.abc import Sequence
from datetime import timedelta

from trialwatch.alerts import outbox, subscriptions
from trialwatch.alerts.notice_selection import notices_for, open_notices_for
from trialwatch.alerts.subscriptions import Subscriber
from trialwatch.store.hashing import digest
from trialwatch.store.tables import Alert, Delivery
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.notices import FOR_THE_COMMITTEE, notice

_OCCASION_PREFIX = "undelivered-"
_QUICK_RETRY = timedelta(minutes=1)


def is_stuck(alert: Alert, delivery: Delivery) -> bool:
    """Return whether a closed alert has met more than one passing failure on its way."""
    if alert.sealed_notices is None or alert.occasion.startswith(_OCCASION_PREFIX):
        return False
    if delivery.audience == "open" or delivery.state not in ("pending", "failed"):
        return False
    if delivery.tried_at is None:
        return False
    wait = delivery.due_at - delivery.tried_at
    is_retried_at_once = delivery.state == "pending" and timedelta() < wait < _QUICK_RETRY
    return not is_retried_at_once


def report(
    tx: Transaction, vault: Vault, alert: Alert, delivery: Delivery, *, open_part_failed: bool
) -> str | None:
    """Raise one alert about a stuck delivery. Returns its name, if there is anyone new to tell.

    Unless an open notice failed too, the failure shows that there was closed news. It is then
    told only to those whose own messages showed as much to whoever counts them.
    """
    occasion = f"{_OCCASION_PREFIX}{alert.occasion}-{digest(delivery.recipient)[:6]}"
    if tx.count(Alert, Alert.occasion == occasion):
        return None
    others = _reachable_closed_subscribers(tx, alert)
    if not open_part_failed:
        others = [each for each in others if _was_sent_more(each, alert, vault)]
    if not others:
        return None
    told = notice(
        subscriptions.UNDELIVERED,
        tx.trial_id,
        FOR_THE_COMMITTEE,
        f"The alert {alert.occasion} has not reached {delivery.name}. {delivery.problem} "
        "Please tell the trial's statistician, who can see it on the closed page of alerts.",
        alert=alert.occasion,
        recipient=delivery.name,
        problem=delivery.problem,
    )
    outbox.enqueue(tx, occasion, closed=(vault, [told]), to=others)
    return occasion


def _reachable_closed_subscribers(tx: Transaction, alert: Alert) -> Sequence[Subscriber]:
    deliveries = tx.all(Delivery, Delivery.occasion == alert.occasion)
    failing = {each.recipient for each in deliveries if each.problem}
    closed = [each for each in subscriptions.subscribers(tx) if each.audience == "closed"]
    return [each for each in closed if each.key not in failing]


def _was_sent_more(subscriber: Subscriber, alert: Alert, vault: Vault) -> bool:
    return len(notices_for(subscriber, alert, vault)) > len(open_notices_for(subscriber, alert))
