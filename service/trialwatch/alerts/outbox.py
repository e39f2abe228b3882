"""The transactional outbox: an alert is stored with its finding, and sent afterward.

An occasion, such as a look, makes one alert and one delivery for each recipient, however many
notices it has. So the rows, their sizes and their counts do not show that a boundary was crossed.
"""

from collections.abc import Sequence
from typing import Any

from pydantic import TypeAdapter

from trialwatch.protocol import Recipient
from trialwatch.store import audit
from trialwatch.store.tables import Addressee, Alert, Delivery
from trialwatch.store.transaction import Transaction, digest
from trialwatch.vault import Vault
from trialwatch.views.closed import DeliveryStatus
from trialwatch.views.notices import Notice

_NOTICES = TypeAdapter(list[Notice])
_ROOM = 16_384  # bytes; the longest notices of an occasion fit, so all alerts are of one size


def add_recipient(tx: Transaction, vault: Vault, recipient: Recipient) -> None:
    number = tx.count(Addressee) + 1
    sealed = vault.seal(f"recipient:{number}", recipient.model_dump_json())
    known_as: dict[str, Any] = {
        "number": number,
        **recipient.model_dump(include={"name", "audience"}),
    }
    tx.add(Addressee(trial_id=tx.trial_id, sealed=sealed, **known_as))
    audit.record(tx, chain_of(recipient), "recipient.added", **known_as)


def recipient_of(tx: Transaction, vault: Vault, delivery: Delivery) -> Recipient:
    row = tx.session.get_one(Addressee, (tx.trial_id, delivery.addressee))
    return Recipient.model_validate_json(vault.unseal(f"recipient:{row.number}", row.sealed))


def chain_of(recipient: Recipient) -> audit.Chain:
    return "open" if recipient.audience == "open" else "closed"


def enqueue(
    tx: Transaction,
    vault: Vault,
    occasion: str,
    *,
    everyone: Sequence[Notice] = (),
    closed: Sequence[Notice] = (),
) -> None:
    """Raise the notices of an occasion, unless that was done before."""
    if tx.count(Alert, Alert.occasion == occasion):
        return
    sealed = vault.seal(f"alert:{occasion}", _NOTICES.dump_json(list(closed)), _ROOM)
    tx.add(
        Alert(
            trial_id=tx.trial_id,
            occasion=occasion,
            number=tx.count(Alert) + 1,
            raised_at=tx.now,
            open_notices=_NOTICES.dump_json(list(everyone)).decode(),
            sealed_notices=sealed,
        )
    )
    if everyone:
        audit.record(tx, "open", "alert.raised", occasion=occasion)
    audit.record(tx, "closed", "alert.raised", occasion=occasion, digest=digest(sealed))
    for addressee in tx.all(Addressee):
        if addressee.audience == "closed" or (everyone and addressee.audience == "open"):
            tx.add(
                Delivery(
                    trial_id=tx.trial_id,
                    occasion=occasion,
                    addressee=addressee.number,
                    state="pending",
                    attempts=0,
                    due_at=tx.now,
                    problem=None,
                    sealed_sent=None,
                )
            )


def open_notices(alert: Alert) -> list[Notice]:
    return _NOTICES.validate_json(alert.open_notices)


def closed_notices(vault: Vault, alert: Alert) -> list[Notice]:
    return _NOTICES.validate_json(vault.unseal(f"alert:{alert.occasion}", alert.sealed_notices))


def outstanding(tx: Transaction) -> list[tuple[Alert, Delivery]]:
    """The deliveries that have not arrived, oldest first."""
    pairs = [
        (tx.session.get_one(Alert, (tx.trial_id, delivery.occasion)), delivery)
        for delivery in tx.all(Delivery, Delivery.state != "delivered")
    ]
    return sorted(pairs, key=lambda pair: (pair[0].number, pair[1].addressee))


def status_of(tx: Transaction, delivery: Delivery) -> DeliveryStatus:
    return DeliveryStatus.model_validate(
        {
            "trial": tx.trial_id,
            "alert": delivery.occasion,
            "recipient": tx.session.get_one(Addressee, (tx.trial_id, delivery.addressee)).name,
            "state": delivery.state,
            "attempts": delivery.attempts,
            "problem": delivery.problem,
            "next_attempt_at": delivery.due_at if delivery.state == "pending" else None,
        }
    )
