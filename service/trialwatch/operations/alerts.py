"""Reading, acknowledging, resending and testing alerts."""

from trialstats.arguments import suggestion
from trialwatch.alerts import alert_log, outbox, subscriptions
from trialwatch.alerts.subscriptions import Subscriber
from trialwatch.blinded import protocols
from trialwatch.errors import InputError, NotFoundError
from trialwatch.installation import Installation
from trialwatch.operations import restores
from trialwatch.operations.status import audited_viewing
from trialwatch.store import audit, due_times, recorded_actions
from trialwatch.store.tables import Alert
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded.allocation import note_deliveries
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.notices import Acknowledgement, ClosedAlert, LoggedAlert, notice


def open_log(installation: Installation, trial_id: str) -> list[LoggedAlert]:
    with installation.reading(trial_id) as tx:
        return alert_log.open_log(tx)


def closed_log(
    installation: Installation, trial_id: str, what: str = "alerts"
) -> list[ClosedAlert]:
    """Every alert with its closed notices. The audit trail says that `what` was viewed."""
    with audited_viewing(installation, trial_id, what) as records:
        return alert_log.closed_log(records.tx, records.vault)


def acknowledge(installation: Installation, trial_id: str, alert: str) -> Acknowledgement:
    """Record that a closed alert was read, which ends its reminders. The first record stands."""
    with installation.writing(trial_id, even_if_closed=True) as tx:
        if _find_alert(tx, alert).sealed_notices is None:
            raise InputError(f"The alert {alert} is an open one, and needs no acknowledgement.")
        for earlier in recorded_actions.bodies(tx, "acknowledgement", Acknowledgement):
            if earlier.alert == alert:
                return earlier
        acknowledgement = Acknowledgement(alert=alert, by=tx.actor, acknowledged_at=tx.now)
        recorded_actions.add(tx, "acknowledgement", acknowledgement)
        if alert.startswith(restores.PREFIX):
            due_times.wake(tx)  # an analysis may have been held for this
    return acknowledgement


def resend(installation: Installation, trial_id: str, alert: str, to: str | None = None) -> int:
    """Send an alert again, under its old id, to today's recipients. Returns their number."""
    with installation.deliveries_paused(trial_id), installation.writing(trial_id) as tx:
        note_deliveries(ClosedRecords(tx, installation.vault(tx)), protocols.current(tx)[0])
        recipients = outbox.dispatch(tx, _find_alert(tx, alert), _recipients(tx, to))
        if not recipients:
            raise InputError(f"The alert {alert} is not meant for {to or 'any recipient'}.")
        audit.record(tx, "closed", "alert.resent", alert=alert, recipient=to)
    return recipients


def send_test(installation: Installation, trial_id: str, to: str | None = None) -> str:
    """Raise a test message for one recipient or for all. Returns the alert's name."""
    with installation.writing(trial_id) as tx:
        recipients = _recipients(tx, to)
        if not recipients:
            raise InputError("The protocol has no recipients.")
        earlier_tests = tx.count(Alert, Alert.occasion.startswith("test-"))
        occasion = f"test-{earlier_tests + 1}"
        text = "This is a test of the trial's alerts. There is nothing to do."
        outbox.enqueue(
            tx, occasion, [notice(subscriptions.TEST, trial_id, "Test", text)], to=recipients
        )
    return occasion


def _find_alert(tx: Transaction, name: str) -> Alert:
    alert = tx.last(Alert, Alert.occasion == name) if name.isprintable() else None
    if alert is None:
        raise NotFoundError(f"There is no alert {name!r}.")
    return alert


def _recipients(tx: Transaction, name: str | None) -> list[Subscriber]:
    """The recipient with a name, or without a name all of them."""
    everyone = subscriptions.subscribers(tx)
    named = [each for each in everyone if not name or each.name == name]
    if name and not named:
        hint = suggestion(name, [each.name for each in everyone])
        raise NotFoundError(f"There is no recipient {name!r}.{hint}")
    return named
