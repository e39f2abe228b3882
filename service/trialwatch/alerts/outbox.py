"""The transactional outbox: an alert is stored with its finding, and sent afterward.

An occasion, such as a look, makes one alert and one delivery for each recipient, however many
closed notices it has, even none. So rows, sizes and counts do not show that a boundary was crossed.
"""

import json
from collections.abc import Sequence

from pydantic import TypeAdapter
from sqlmodel import col

from trialwatch.alerts import subscriptions
from trialwatch.alerts.subscriptions import Subscriber
from trialwatch.store import audit
from trialwatch.store.tables import Alert, Delivery, ProtocolVersion
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.notices import DeliveryStatus, Notice

_NOTICES = TypeAdapter(list[Notice])
# The bytes for each hypothesis. The longest notices fit, so a trial's alerts are all of one size.
_ROOM = 8192


def enqueue(
    tx: Transaction,
    occasion: str,
    everyone: Sequence[Notice] = (),
    closed: tuple[Vault, Sequence[Notice]] | None = None,
    *,
    to: Sequence[Subscriber] | None = None,
) -> None:
    """Raise the notices of an occasion, unless that was done before.

    Whether `closed` is given must not depend on the results; only what it holds may.
    """
    if tx.count(Alert, Alert.occasion == occasion):
        return
    alert = Alert(
        trial_id=tx.trial_id,
        occasion=occasion,
        number=tx.count(Alert) + 1,
        raised_at=tx.now,
        open_notices=_NOTICES.dump_json([*everyone]).decode(),
        sealed_notices=None,
    )
    if closed:
        vault, notices = closed
        content = _NOTICES.dump_json([*notices])
        alert.sealed_notices = vault.seal(f"alert:{occasion}", content, _room(tx))
    audit.append(tx, alert, "closed", "alert.raised", alert=occasion)
    if everyone:
        audit.record(tx, "open", "alert.raised", alert=occasion)
    dispatch(tx, alert, subscriptions.subscribers(tx) if to is None else to)


def _room(tx: Transaction) -> int:
    protocol = tx.last(ProtocolVersion)
    hypotheses = json.loads(protocol.body).get("hypotheses", ()) if protocol else ()
    return _ROOM * max(len(hypotheses), 1)


def dispatch(tx: Transaction, alert: Alert, subscribers: Sequence[Subscriber]) -> int:
    """Make the alert due, afresh, for each of those whom it may concern. Returns their number."""
    concerned = [each for each in subscribers if may_concern(alert, each)]
    for each in concerned:
        delivery = Delivery(
            trial_id=tx.trial_id,
            occasion=alert.occasion,
            recipient=each.key,
            name=each.name,
            audience=each.audience,
            state="pending",
            due_at=tx.now,
        )
        tx.session.merge(delivery)
    tx.session.flush()
    return len(concerned)


def may_concern(alert: Alert, subscriber: Subscriber) -> bool:
    """Return whether the alert could hold something for a subscriber, whatever its results are."""
    if alert.sealed_notices and subscriber.audience == "closed":
        return True
    if (
        alert.occasion.startswith(subscriptions.ALLOCATION)
        and subscriber.audience == "randomization"
    ):
        return True
    return any(subscriber.wants(each, alert.occasion) for each in open_notices(alert))


def open_notices(alert: Alert) -> list[Notice]:
    return _NOTICES.validate_json(alert.open_notices)


def closed_notices(vault: Vault, alert: Alert) -> list[Notice]:
    if alert.sealed_notices is None:
        return []
    return _NOTICES.validate_json(vault.unseal(f"alert:{alert.occasion}", alert.sealed_notices))


def outstanding(tx: Transaction) -> list[tuple[Alert, Delivery]]:
    """Return the deliveries that should have arrived and have not, oldest first."""
    pairs = [
        (tx.session.get_one(Alert, (tx.trial_id, delivery.occasion)), delivery)
        for delivery in tx.all(Delivery, col(Delivery.state).in_(["pending", "failed"]))
    ]
    return sorted(pairs, key=lambda pair: (pair[0].number, pair[1].recipient))


def unused_name(tx: Transaction, occasion: str) -> str:
    """Return the name, with a number after it if an alert has it already."""
    namesakes = tx.count(Alert, col(Alert.occasion).startswith(occasion))
    return f"{occasion}-{namesakes + 1}" if namesakes else occasion


def cancel(tx: Transaction, delivery: Delivery, why: str) -> None:
    """Give up a delivery, on the record."""
    delivery.state = "canceled"
    delivery.problem = why
    record(tx, delivery)


def record(tx: Transaction, delivery: Delivery) -> None:
    """Audit a delivery's new state."""
    audit.record(
        tx,
        subscriptions.chain_of(delivery.audience),
        f"delivery.{delivery.state}",
        alert=delivery.occasion,
        recipient=delivery.name,
        problem=delivery.problem,
    )


def statuses(tx: Transaction, occasion: str) -> list[DeliveryStatus]:
    return [status_of(each) for each in tx.all(Delivery, Delivery.occasion == occasion)]


def status_of(delivery: Delivery) -> DeliveryStatus:
    return DeliveryStatus(
        trial=delivery.trial_id,
        alert=delivery.occasion,
        recipient=delivery.name,
        state=delivery.state,
        attempts=delivery.attempts,
        problem=delivery.problem,
        tried_at=delivery.tried_at,
        next_attempt_at=delivery.due_at if delivery.state == "pending" else None,
    )
