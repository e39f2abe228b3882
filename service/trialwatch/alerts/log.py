"""The log of alerts, as each audience may read it."""

from collections import defaultdict
from collections.abc import Sequence

from sqlmodel import col

from trialwatch.alerts import outbox, roster
from trialwatch.alerts.selection import notices_for
from trialwatch.alerts.succession import PASSED_ON
from trialwatch.store import acts, looks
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
    roster.RESTORED,
)
_OF_OTHER_ALERTS = ("alert.reminder", roster.UNDELIVERED)


def open_log(tx: Transaction) -> list[LoggedAlert]:
    """Open notices and open recipients alone, newest first."""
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
    """Everything, newest first, but for the alerts and deliveries that carried nothing."""
    deliveries = _by_alert(tx.all(Delivery))
    subscribers = {each.key: each for each in roster.subscribers(tx)}
    signed = {each.alert: each for each in acts.bodies(tx, "acknowledgement", Acknowledgement)}
    last_look = max((row.number for row in looks.in_force(tx)), default=0)
    given_up = {each.occasion for each in _given_up(tx, vault)}

    def carried_something(alert: Alert, delivery: Delivery) -> bool:
        subscriber = subscribers.get(delivery.recipient)
        return subscriber is None or bool(notices_for(subscriber, alert, vault))

    return [
        ClosedAlert(
            alert=alert.occasion,
            raised_at=alert.raised_at,
            notices=tuple(notices),
            deliveries=tuple(
                outbox.status_of(each)
                for each in deliveries[alert.occasion]
                if carried_something(alert, each)
            ),
            awaits_acknowledgement=alert.occasion in given_up
            or (alert.occasion not in signed and _matters(notices, last_look)),
            acknowledgement=signed.get(alert.occasion),
        )
        for alert in _newest_first(tx)
        if (notices := outbox.open_notices(alert) + outbox.closed_notices(vault, alert))
    ]


def undelivered(tx: Transaction, vault: Vault) -> list[DeliveryStatus]:
    """Return the deliveries that have a problem, and the closed ones that were given up."""
    stuck = [delivery for _, delivery in outbox.outstanding(tx) if delivery.problem]
    return [outbox.status_of(each) for each in (*stuck, *_given_up(tx, vault))]


def _given_up(tx: Transaction, vault: Vault) -> list[Delivery]:
    """Return the canceled deliveries of closed news, until someone acknowledges their alerts."""
    signed = {each.alert for each in acts.bodies(tx, "acknowledgement", Acknowledgement)}
    found = []
    for delivery in tx.all(Delivery, Delivery.state == "canceled", Delivery.audience != "open"):
        if delivery.occasion in signed or (delivery.problem or "").startswith(PASSED_ON):
            continue
        alert = tx.session.get_one(Alert, (tx.trial_id, delivery.occasion))
        if any(each.type not in _OF_OTHER_ALERTS for each in outbox.closed_notices(vault, alert)):
            found.append(delivery)
    return found


def _matters(notices: Sequence[Notice], last_look: int) -> bool:
    """Every look is to be acknowledged, so that being reminded of one says nothing of it."""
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
