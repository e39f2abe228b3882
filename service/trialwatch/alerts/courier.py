"""Emptying the outbox, at least once.

A delivery is marked only after the receiver has accepted it, and no transaction is open while it
is sent. So a crash leaves it due, and it goes again under the same id.
"""

import json
import logging
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from trialwatch.alerts import mail, outbox, roster, webhook
from trialwatch.alerts.message import DeliveryError, Message, NotSetUpError
from trialwatch.alerts.roster import Subscriber
from trialwatch.alerts.selection import notices_for
from trialwatch.errors import ServiceError, describe_failure
from trialwatch.installation import Installation
from trialwatch.protocol import Recipient
from trialwatch.store import archive, audit
from trialwatch.store.tables import Alert, Delivery
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.notices import DeliveryStatus

log = logging.getLogger(__name__)

# The waits after each failed attempt, in seconds. The last one repeats for as long as it takes.
BACK_OFF = (5, 300, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 14 * 3600, 20 * 3600, 24 * 3600)


def deliver(
    installation: Installation,
    trial_id: str,
    *,
    retry: bool = False,
    skip: Sequence[DeliveryStatus] = (),
) -> list[DeliveryStatus]:
    """Send what is due, or with `retry` all that has not arrived, but no alert in `skip`.

    Returns the state of each delivery that was outstanding.
    """
    with installation.deliveries_paused(trial_id):
        with installation.reading(trial_id) as tx:
            seen = {each.alert for each in skip}
            waiting = [pair for pair in outbox.outstanding(tx) if pair[0].occasion not in seen]
            if not waiting:
                return []
        courier = _courier(installation, trial_id)
        return [
            courier.attempt(alert, delivery)
            if retry or courier.is_due(delivery, tx)
            else outbox.status_of(delivery)
            for alert, delivery in waiting
        ]


def _courier(installation: Installation, trial_id: str) -> "_Courier":
    try:
        with installation.reading(trial_id) as tx:
            vault = installation.vault(tx)
            return _Courier(installation, vault, roster.addresses(tx, vault))
    except ServiceError:
        with installation.writing(trial_id) as tx:
            for _, delivery in outbox.outstanding(tx):
                if delivery.state == "pending":
                    _settle(tx, delivery, NotSetUpError("The recipients could not be read."))
        raise


@dataclass
class _Courier:
    installation: Installation
    vault: Vault
    addresses: dict[str, tuple[Subscriber, Recipient]]
    busy: dict[str, DeliveryError] = field(default_factory=dict)  # by recipient, for this pass

    def is_due(self, delivery: Delivery, tx: Transaction) -> bool:
        removed = delivery.recipient not in self.addresses
        return removed or (delivery.state == "pending" and delivery.due_at <= tx.now)

    def attempt(self, alert: Alert, delivery: Delivery) -> DeliveryStatus:
        label = f"sent:{alert.occasion}:{delivery.recipient}"
        sealed = delivery.sealed_sent
        sent = json.loads(self.vault.unseal(label, sealed)) if sealed else []
        failure = None
        try:
            messages = list(self._messages(alert, delivery))
        except Exception as error:  # one damaged alert must not hold up those after it
            messages, failure = [], DeliveryError(describe_failure(error))
        for message in messages:
            if message.id in sent:
                continue
            if refusal := self._send(message, delivery.recipient):
                failure = refusal if failure is None or failure.permanent else failure
            else:
                sent.append(message.id)

        with self.installation.writing(alert.trial_id) as tx:
            row = tx.session.merge(delivery)
            before = (row.state, row.attempts, row.problem)
            if delivery.recipient in self.addresses:
                _settle(tx, row, failure)
            else:
                row.state, row.problem = "canceled", "The recipient was removed."
            if before != (row.state, row.attempts, row.problem):
                row.sealed_sent = self.vault.seal(label, json.dumps(sent), room=512)
                _record(tx, row)
            return outbox.status_of(row)

    def _messages(self, alert: Alert, delivery: Delivery) -> Iterator[Message]:
        if delivery.recipient not in self.addresses:
            return
        subscriber, recipient = self.addresses[delivery.recipient]
        page = "/closed/alerts" if recipient.audience == "closed" else ""
        link = self.installation.settings.link(f"/trials/{alert.trial_id}{page}")
        for notice in notices_for(subscriber, alert, self.vault):
            report = None
            if recipient.email and recipient.reports and (number := notice.data.get("report")):
                with self.installation.reading(alert.trial_id) as tx:
                    report = archive.unpack(archive.content(tx, int(str(number)), "open"), "pdf")
            yield Message(
                alert.trial_id, recipient, notice, alert.occasion, alert.raised_at, link, report
            )

    def _send(self, message: Message, recipient: str) -> DeliveryError | None:
        if recipient in self.busy:
            return self.busy[recipient]
        channel = webhook if message.recipient.webhook else mail
        try:
            channel.send(message, self.installation.settings)
        except DeliveryError as error:
            if error.wait is not None:
                self.busy[recipient] = error
            return error
        except Exception as error:  # one odd receiver must not hold up the others
            return DeliveryError(describe_failure(error))
        return None


def _settle(tx: Transaction, delivery: Delivery, failure: DeliveryError | None) -> None:
    delivery.problem, delivery.tried_at = None if failure is None else str(failure), tx.now
    if isinstance(failure, NotSetUpError):
        return
    delivery.attempts += 1
    delivery.state = "delivered" if not failure else "failed" if failure.permanent else "pending"
    if failure:
        back_off = BACK_OFF[min(delivery.attempts, len(BACK_OFF)) - 1] * random.uniform(0.8, 1)
        delivery.due_at = tx.now + max(timedelta(seconds=back_off), failure.wait or timedelta())


def _record(tx: Transaction, delivery: Delivery) -> None:
    chain = roster.chain_of(delivery.audience)
    detail = {"alert": delivery.occasion, "recipient": delivery.name, "problem": delivery.problem}
    audit.record(tx, chain, f"delivery.{delivery.state}", **detail)
    if chain == "open":  # that a closed delivery failed can show that it carried something
        log.info(
            "%s: %s to %s is %s", tx.trial_id, delivery.occasion, delivery.name, delivery.state
        )
