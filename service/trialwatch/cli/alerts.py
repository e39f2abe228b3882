"""The `alerts` commands."""

from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.parameters import Closed, Json, Trial, open_installation
from trialwatch.cli.terminal import emit, say, show, tell
from trialwatch.wording import moment

if TYPE_CHECKING:
    from trialwatch.installation import Installation

Alert = Annotated[str, typer.Argument(metavar="ALERT", help="Its name in the list, as in look-2.")]
To = Annotated[str | None, typer.Option(metavar="NAME", help="One recipient.", show_default="all")]


def list_alerts(trial: Trial, closed: Closed = False, json: Json = False) -> None:
    """List the alerts, newest first, and what became of each delivery."""
    from trialwatch.operations import alerts
    from trialwatch.reports.deliveries import deliveries_table

    with open_installation() as installation:
        log = (
            alerts.closed_log(installation, trial)
            if closed
            else alerts.open_log(installation, trial)
        )
    if json:
        emit(log)
        return
    for alert in log:
        waits = ", not acknowledged" * getattr(alert, "awaits_acknowledgement", False)
        say(f"{alert.alert}, {moment(alert.raised_at)}{waits}", "bold")
        for notice in alert.notices:
            say(f"{notice.type}: {notice.text}")
        if alert.deliveries:
            show(deliveries_table(alert.deliveries))
        say()
    if not log:
        say("There are no alerts.")


def acknowledge(trial: Trial, alert: Alert, json: Json = False) -> None:
    """Record that a closed alert was read, which ends its reminders."""
    from trialwatch.operations import alerts

    with open_installation() as installation:
        signed = alerts.acknowledge(installation, trial, alert)
    tell(signed, f"The alert {alert} is acknowledged, by {signed.by}.", json)


def resend(trial: Trial, alert: Alert, to: To = None, json: Json = False) -> None:
    """Send an alert again, now. Exits with 1 if it does not arrive."""
    from trialwatch.operations import alerts

    with open_installation() as installation:
        alerts.resend(installation, trial, alert, to)
        _deliver(installation, trial, alert, json)


def test(trial: Trial, to: To = None, json: Json = False) -> None:
    """Send a test message, now. Exits with 1 if it does not arrive."""
    from trialwatch.operations import alerts

    with open_installation() as installation:
        _deliver(installation, trial, alerts.send_test(installation, trial, to), json)


def _deliver(installation: "Installation", trial: str, alert: str, json: bool) -> None:
    from trialwatch.alerts import courier, outbox
    from trialwatch.reports.deliveries import deliveries_table

    courier.deliver(installation, trial)
    with installation.reading(trial) as tx:
        statuses = outbox.statuses(tx, alert)
    emit(statuses) if json else show(deliveries_table(statuses))
    if any(each.state in ("pending", "failed") for each in statuses):
        raise typer.Exit(1)
