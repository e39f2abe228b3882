"""Sending the alerts that wait in the outbox, each at least once.

A delivery is marked only after the receiver has accepted it, and no transaction is open while it
is sent. So a crash leaves it due, and it goes again under the same id.
"""

import json
import logging
import random
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import timedelta

from trialwatch.alerts import escalation, mail, outbox, subscriptions, webhook
from trialwatch.alerts.message import DeliveryError, Message, NotSetUpError
from trialwatch.alerts.message_ids import MessageIds, unkeyed_id
from trialwatch.alerts.notice_selection import notices_for, open_notices_for
from trialwatch.alerts.recipient_changes import REMOVED
from trialwatch.errors import ServiceError, describe_failure
from trialwatch.installation import Installation
from trialwatch.store import due_times, report_archive
from trialwatch.store.tables import Alert, Delivery
from trialwatch.store.transaction import Transaction
from trialwatch.vault import Vault
from trialwatch.views.notices import DeliveryStatus, Notice

log = logging.getLogger(__name__)

# The waits after each failed attempt, in seconds. The last one repeats for as long as it takes.
BACK_OFF = (5, 300, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 14 * 3600, 20 * 3600, 24 * 3600)


@dataclass(frozen=True)
class DeliveryProgress:
    """How a delivery stands after a pass.

    `open_status` is how it would stand had the alert held no closed notice, and so may be logged.
    It is None if nothing would then have been outstanding.
    """

    status: DeliveryStatus
    open_status: DeliveryStatus | None


def deliver(
    installation: Installation, trial_id: str, *, retry: bool = False
) -> list[DeliveryStatus]:
    """Make a pass, and return the state of each delivery that was outstanding."""
    return [each.status for each in make_pass(installation, trial_id, retry=retry)]


def make_pass(
    installation: Installation, trial_id: str, *, retry: bool = False, skip: Collection[str] = ()
) -> list[DeliveryProgress]:
    """Send what is due, or with `retry` all that has not arrived, but no alert named in `skip`."""
    with installation.deliveries_paused(trial_id):
        with installation.reading(trial_id) as tx:
            waiting = [
                (alert, delivery)
                for alert, delivery in outbox.outstanding(tx)
                if alert.occasion not in skip
            ]
            if not waiting:
                return []
            due = tx.all(Delivery, due_times.delivery_is_due(tx.now))
        sending_pass = _begin_pass(installation, trial_id)
        due_keys = {(each.occasion, each.recipient) for each in due}
        progress = []
        for alert, delivery in waiting:
            is_due = retry or (delivery.occasion, delivery.recipient) in due_keys
            progress.append(sending_pass.handle(alert, delivery, is_due=is_due))
        sending_pass.escalate(trial_id)
        return progress


def _begin_pass(installation: Installation, trial_id: str) -> "_SendingPass":
    """Load what a pass needs. If that fails, each pending delivery is marked with the problem."""
    try:
        with installation.reading(trial_id) as tx:
            vault = installation.vault(tx)
            ids = MessageIds.load(tx, vault)
            return _SendingPass(installation, vault, ids, subscriptions.addresses(tx, vault))
    except ServiceError:
        with installation.writing(trial_id) as tx:
            for _, delivery in outbox.outstanding(tx):
                if delivery.state == "pending":
                    _note_attempt(tx, delivery, NotSetUpError("The recipients could not be read."))
        raise


@dataclass
class _SendingPass:
    """One pass over a trial's outstanding deliveries."""

    installation: Installation
    vault: Vault
    ids: MessageIds
    addresses: dict[str, subscriptions.AddressedSubscriber]
    busy: dict[str, DeliveryError] = field(default_factory=dict)  # by recipient, for this pass
    stuck: list[tuple[Alert, Delivery]] = field(default_factory=list)

    def handle(self, alert: Alert, delivery: Delivery, *, is_due: bool) -> DeliveryProgress:
        """Attempt a delivery if it is due, or cancel it if its recipient is gone."""
        if delivery.recipient not in self.addresses:
            with self.installation.writing(alert.trial_id) as tx:
                delivery = tx.session.merge(delivery)
                outbox.cancel(tx, delivery, REMOVED)
            status = outbox.status_of(delivery)
            return DeliveryProgress(status, status if delivery.audience == "open" else None)

        had_open_part = self._open_notices_wait(alert, delivery)
        if is_due:
            delivery = self._attempt(alert, delivery)
            if escalation.is_stuck(alert, delivery):
                self.stuck.append((alert, delivery))
        status = outbox.status_of(delivery)
        if not had_open_part:
            return DeliveryProgress(status, None)
        if self._open_notices_wait(alert, delivery):
            return DeliveryProgress(status, status)
        arrived = {"state": "delivered", "problem": None, "next_attempt_at": None}
        return DeliveryProgress(status, status.model_copy(update=arrived))

    def escalate(self, trial_id: str) -> None:
        """Tell of the deliveries that are stuck, now that the pass has shown which routes work."""
        if not self.stuck:
            return
        with self.installation.writing(trial_id) as tx:
            raised = set()
            for alert, delivery in self.stuck:
                failed = self._open_notices_wait(alert, delivery)
                raised.add(
                    escalation.report(tx, self.vault, alert, delivery, open_part_failed=failed)
                )
            waiting = [
                (alert, delivery)
                for alert, delivery in outbox.outstanding(tx)
                if alert.occasion in raised
            ]
        for alert, delivery in waiting:
            self._attempt(alert, delivery)

    def _attempt(self, alert: Alert, delivery: Delivery) -> Delivery:
        """Send the notices that have not arrived, and store and return how the delivery stands."""
        subscriber, _ = self.addresses[delivery.recipient]
        sent = self._sent(delivery)
        failure = None
        try:
            unsent = self._unsent(notices_for(subscriber, alert, self.vault), delivery)
            messages = [self._message(alert, delivery, notice) for notice in unsent]
        except Exception as error:  # one damaged alert must not hold up those after it
            messages = []
            failure = DeliveryError(describe_failure(error))
        for message in messages:
            refusal = self._send(message, delivery.recipient)
            if refusal is None:
                sent.append(message.id)
            elif failure is None or failure.permanent:  # one that may pass keeps the delivery due
                failure = refusal

        with self.installation.writing(alert.trial_id) as tx:
            row = tx.session.merge(delivery)
            before = (row.state, row.attempts, row.problem)
            _note_attempt(tx, row, failure)
            row.sealed_sent = self.vault.seal(_sent_ids_label(row), json.dumps(sent), room=512)
            if before != (row.state, row.attempts, row.problem):
                _audit_and_log(tx, row)
            return row

    def _open_notices_wait(self, alert: Alert, delivery: Delivery) -> bool:
        subscriber, _ = self.addresses[delivery.recipient]
        return bool(self._unsent(open_notices_for(subscriber, alert), delivery))

    def _sent(self, delivery: Delivery) -> list[str]:
        """Return the ids that have arrived. If that record is damaged, all is sent again."""
        if delivery.sealed_sent is None:
            return []
        try:
            return list(
                json.loads(self.vault.unseal(_sent_ids_label(delivery), delivery.sealed_sent))
            )
        except ServiceError:
            return []

    def _unsent(self, notices: list[Notice], delivery: Delivery) -> list[Notice]:
        sent = self._sent(delivery)
        return [
            notice
            for notice in notices
            if self.ids.of(delivery.occasion, notice, delivery.audience) not in sent
            and unkeyed_id(delivery.occasion, notice) not in sent
        ]

    def _message(self, alert: Alert, delivery: Delivery, notice: Notice) -> Message:
        _, recipient = self.addresses[delivery.recipient]
        page = "/closed/alerts" if recipient.audience == "closed" else ""
        report = None
        number = notice.data.get("report")
        if recipient.email and recipient.reports and number:
            with self.installation.reading(alert.trial_id) as tx:
                report = report_archive.unpack(
                    report_archive.content(tx, int(str(number)), "open"), "pdf"
                )
        return Message(
            id=self.ids.of(alert.occasion, notice, delivery.audience),
            trial=alert.trial_id,
            recipient=recipient,
            notice=notice,
            raised_at=alert.raised_at,
            sent_at=self.installation.clock(),
            link=self.installation.settings.link(f"/trials/{alert.trial_id}{page}"),
            report=report,
        )

    def _send(self, message: Message, recipient: str) -> DeliveryError | None:
        """Send one message, and return the failure if it was not accepted."""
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


def _sent_ids_label(delivery: Delivery) -> str:
    return f"sent:{delivery.occasion}:{delivery.recipient}"


def _note_attempt(tx: Transaction, delivery: Delivery, failure: DeliveryError | None) -> None:
    """Update a delivery after an attempt. One that failed for a setting is not counted."""
    delivery.problem = None if failure is None else str(failure)
    delivery.tried_at = tx.now
    if isinstance(failure, NotSetUpError):
        delivery.state = "pending"
        delivery.due_at = min(delivery.due_at, tx.now)
        return
    delivery.attempts += 1
    if failure is None:
        delivery.state = "delivered"
        return
    delivery.state = "failed" if failure.permanent else "pending"
    step = min(delivery.attempts, len(BACK_OFF)) - 1
    back_off = timedelta(seconds=BACK_OFF[step] * random.uniform(0.8, 1))
    delivery.due_at = tx.now + max(back_off, failure.wait or timedelta())


def _audit_and_log(tx: Transaction, delivery: Delivery) -> None:
    outbox.record(tx, delivery)
    if delivery.audience == "open":  # that a closed one failed can show that it carried something
        log.info(
            "%s: %s to %s is %s", tx.trial_id, delivery.occasion, delivery.name, delivery.state
        )
