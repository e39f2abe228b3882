"""Emptying the outbox, at least once.

A delivery is marked only after the receiver has accepted it, and no transaction is open while it
is sent. So a crash leaves it due, and it goes again under the same id.
"""

import json
import logging
import random
from dataclasses import dataclass, field
from datetime import timedelta

from trialwatch.alerts import mail, outbox, webhook
from trialwatch.alerts.message import DeliveryError, Message, NotSetUpError
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.protocol import Recipient
from trialwatch.store import audit
from trialwatch.store.tables import Alert, Delivery
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.closed import DeliveryStatus

log = logging.getLogger(__name__)

# The waits after each failed attempt, in seconds. The last one repeats for as long as it takes.
BACK_OFF = (5, 300, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 14 * 3600, 20 * 3600, 24 * 3600)


def deliver(
    installation: Installation, trial_id: str, *, retry: bool = False
) -> list[DeliveryStatus]:
    """Send what is due, or with `retry` all that has not arrived.

    Returns the state of each delivery that was outstanding.
    """
    with installation.database.lock(f"deliver:{trial_id}"):
        with installation.reading(trial_id) as tx:
            waiting = [
                (alert, delivery, outbox.status_of(tx, delivery))
                for alert, delivery in outbox.outstanding(tx)
            ]
            if not waiting:
                return []
            courier = _Courier(installation, installation.vault(tx))
        return [
            courier.attempt(alert, delivery)
            if retry or (delivery.state == "pending" and delivery.due_at <= tx.now)
            else status
            for alert, delivery, status in waiting
        ]


@dataclass
class _Courier:
    installation: Installation
    vault: Vault
    busy: dict[int, DeliveryError] = field(default_factory=dict)  # by addressee, for this pass

    def attempt(self, alert: Alert, delivery: Delivery) -> DeliveryStatus:
        with self.installation.reading(alert.trial_id) as tx:
            recipient = outbox.recipient_of(tx, self.vault, delivery)
        notices = outbox.open_notices(alert)
        if recipient.audience == "closed":
            notices += outbox.closed_notices(self.vault, alert)
        label = f"sent:{alert.occasion}:{delivery.addressee}"
        sent = (
            json.loads(self.vault.unseal(label, delivery.sealed_sent))
            if delivery.sealed_sent
            else []
        )

        failure = None
        for notice in notices:
            if notice.id not in sent:
                message = Message(alert.trial_id, recipient, notice, alert.raised_at)
                if error := self._send(message, delivery.addressee):
                    failure = error if failure is None or failure.permanent else failure
                else:
                    sent.append(notice.id)

        with self.installation.writing(alert.trial_id) as tx:
            row = tx.session.merge(delivery)
            row.sealed_sent = self.vault.seal(label, json.dumps(sent))
            _settle(tx, row, recipient, failure)
            return outbox.status_of(tx, row)

    def _send(self, message: Message, addressee: int) -> DeliveryError | None:
        if addressee in self.busy:
            return self.busy[addressee]
        channel = webhook if message.recipient.webhook else mail
        try:
            channel.send(message, self.installation.settings)
        except DeliveryError as error:
            if error.wait is not None:
                self.busy[addressee] = error
            return error
        except Exception as error:  # one odd receiver must not hold up the others
            return DeliveryError(describe_failure(error))
        return None


def _settle(
    tx: Transaction, delivery: Delivery, recipient: Recipient, failure: DeliveryError | None
) -> None:
    problem = None if failure is None else str(failure)
    if isinstance(failure, NotSetUpError):
        if problem == delivery.problem:
            return
    else:
        delivery.attempts += 1
        delivery.state = (
            "delivered" if not failure else "failed" if failure.permanent else "pending"
        )
        if failure:
            back_off = BACK_OFF[min(delivery.attempts, len(BACK_OFF)) - 1] * random.uniform(0.8, 1)
            delivery.due_at = tx.now + max(timedelta(seconds=back_off), failure.wait or timedelta())
    delivery.problem = problem
    audit.record(
        tx,
        outbox.chain_of(recipient),
        f"delivery.{delivery.state}",
        occasion=delivery.occasion,
        recipient=recipient.name,
        problem=problem,
    )
    log.info("%s: %s to %s is %s", tx.trial_id, delivery.occasion, recipient.name, delivery.state)
