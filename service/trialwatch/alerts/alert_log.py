"""The log of alerts, as each audience may read it."""

from collections import defaultdict
from collections.abc import Sequence

from sqlmodel import col

from trialwatch.alerts import outbox, subscriptions
from trialwatch.alerts.notice_selection import notices_for
from trialwatch.alerts.recipient_changes import REPLACED_BY
from trialwatch.store import recorded_actions, stored_looks
from trialwatch.store.tables import Alert, Delivery
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.notices import (
    Acknowledgement,
    ClosedAlert,
    DeliveryStatus,
    LoggedAlert,
    Notice,
)

_TO_ACKNOWLEDGE = (
    "look.completed",
    "conditional_power.low",
    "safety.signal",
    "result.inevitable",
    subscriptions.RESTORED,
)
_OF_OTHER_ALERTS = ("alert.reminder", subscriptions.UNDELIVERED)


def open_log(tx: Transaction) -> list[LoggedAlert]:
    """Return the alerts with only their open notices and open recipients, newest first."""
    deliveries = _by_alert(tx.all(Delivery, Delivery.audience == "open"))
    return [
        LoggedAlert(
            alert=alert.occasion,
            raised_at=alert.raised_at,
            notices=tuple(outbox.open_notices(alert)),
            deliveries=tuple(map(outbox.status_of, deliveries[alert.occasion])),
        )
        for alert in _newest_first(tx, Alert.open_notices != "[]")
    ]


def closed_log(tx: Transaction, vault: Vault) -> list[ClosedAlert]:
    """Return all alerts and deliveries, newest first, but for those that carried nothing."""
    deliveries = _by_alert(tx.all(Delivery))
    subscribers = {each.key: each for each in subscriptions.subscribers(tx)}
    acknowledged = {
        each.alert: each for each in recorded_actions.bodies(tx, "acknowledgement", Acknowledgement)
    }
    last_look = max((row.number for row in stored_looks.in_force(tx)), default=0)
    given_up = {each.occasion for each in _given_up(tx, vault)}

    def carried_something(alert: Alert, delivery: Delivery) -> bool:
        subscriber = subscribers.get(delivery.recipient)
        return subscriber is None or bool(notices_for(subscriber, alert, vault))

    logged = []
    for alert in _newest_first(tx):
        notices = outbox.open_notices(alert) + outbox.closed_notices(vault, alert)
        if not notices:
            continue
        carried = [each for each in deliveries[alert.occasion] if carried_something(alert, each)]
        acknowledgement = acknowledged.get(alert.occasion)
        is_awaited = acknowledgement is None and _needs_acknowledgement(notices, last_look)
        logged.append(
            ClosedAlert(
                alert=alert.occasion,
                raised_at=alert.raised_at,
                notices=tuple(notices),
                deliveries=tuple(map(outbox.status_of, carried)),
                awaits_acknowledgement=is_awaited or alert.occasion in given_up,
                acknowledgement=acknowledgement,
            )
        )
    return logged


def undelivered(tx: Transaction, vault: Vault) -> list[DeliveryStatus]:
    """Return the deliveries that have a problem, and the closed ones that were given up."""
    stuck = [delivery for _, delivery in outbox.outstanding(tx) if delivery.problem]
    return [outbox.status_of(each) for each in (*stuck, *_given_up(tx, vault))]


def _given_up(tx: Transaction, vault: Vault) -> list[Delivery]:
    """Return the canceled deliveries of closed news, until someone acknowledges their alerts."""
    acknowledged = {
        each.alert for each in recorded_actions.bodies(tx, "acknowledgement", Acknowledgement)
    }
    found = []
    for delivery in tx.all(Delivery, Delivery.state == "canceled", Delivery.audience != "open"):
        if delivery.occasion in acknowledged or (delivery.problem or "").startswith(REPLACED_BY):
            continue
        alert = tx.session.get_one(Alert, (tx.trial_id, delivery.occasion))
        if any(each.type not in _OF_OTHER_ALERTS for each in outbox.closed_notices(vault, alert)):
            found.append(delivery)
    return found


def _needs_acknowledgement(notices: Sequence[Notice], last_look: int) -> bool:
    """Return whether an alert with these notices is to be acknowledged.

    Every analysis is, so that being reminded of one says nothing of its result.
    """
    return any(
        each.type in _TO_ACKNOWLEDGE
        or (each.type == "look.blocked" and int(str(each.data["look"])) > last_look)
        for each in notices
    )


def _newest_first(tx: Transaction, *conditions: object) -> Sequence[Alert]:
    return tx.session.exec(tx.select(Alert, *conditions).order_by(col(Alert.number).desc())).all()


def _by_alert(deliveries: Sequence[Delivery]) -> defaultdict[str, list[Delivery]]:
    grouped = defaultdict(list)
    for delivery in deliveries:
        grouped[delivery.occasion].append(delivery)
    return grouped
