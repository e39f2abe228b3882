"""The `alerts` commands: list, acknowledge, resend and test."""

from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.parameters import Closed, Json, Trial, open_installation
from trialwatch.cli.terminal import emit, say, show, tell
from trialwatch.wording import moment

if TYPE_CHECKING:
    from trialwatch.installation import Installation

AlertName = Annotated[
    str, typer.Argument(metavar="ALERT", help="Its name in the list, as in look-2.")
]
RecipientName = Annotated[
    str | None, typer.Option(metavar="NAME", help="One recipient.", show_default="all")
]


def list_alerts(trial: Trial, closed: Closed = False, json: Json = False) -> None:
    """List the alerts, newest first, and what became of each delivery."""
    from trialwatch.operations import alerts
    from trialwatch.reports.deliveries import deliveries_table
    from trialwatch.views.notices import ClosedAlert

    with open_installation() as installation:
        read_log = alerts.closed_log if closed else alerts.open_log
        log = read_log(installation, trial)
    if json:
        emit(log)
        return
    for alert in log:
        heading = f"{alert.alert}, {moment(alert.raised_at)}"
        if isinstance(alert, ClosedAlert) and alert.awaits_acknowledgement:
            heading += ", not acknowledged"
        say(heading, "bold")
        for notice in alert.notices:
            say(f"{notice.type}: {notice.text}")
        if alert.deliveries:
            show(deliveries_table(alert.deliveries))
        say()
    if not log:
        say("There are no alerts.")


def acknowledge(trial: Trial, alert: AlertName, json: Json = False) -> None:
    """Record that a closed alert was read, which ends its reminders."""
    from trialwatch.operations import alerts

    with open_installation() as installation:
        acknowledgement = alerts.acknowledge(installation, trial, alert)
    tell(acknowledgement, f"The alert {alert} is acknowledged, by {acknowledgement.by}.", json)


def resend(trial: Trial, alert: AlertName, to: RecipientName = None, json: Json = False) -> None:
    """Send an alert again, now. Exits with 1 if it does not arrive."""
    from trialwatch.operations import alerts

    with open_installation() as installation:
        alerts.resend(installation, trial, alert, to)
        _deliver(installation, trial, alert, json)


def test(trial: Trial, to: RecipientName = None, json: Json = False) -> None:
    """Send a test message, now. Exits with 1 if it does not arrive."""
    from trialwatch.operations import alerts

    with open_installation() as installation:
        alert = alerts.send_test(installation, trial, to)
        _deliver(installation, trial, alert, json)


def _deliver(installation: "Installation", trial: str, alert: str, json: bool) -> None:
    """Deliver what is pending and show how one alert fared. Exits with 1 unless it arrived."""
    from trialwatch.alerts import outbox, sending
    from trialwatch.reports.deliveries import deliveries_table

    sending.deliver(installation, trial)
    with installation.reading(trial) as tx:
        statuses = outbox.statuses(tx, alert)
    if json:
        emit(statuses)
    else:
        show(deliveries_table(statuses))
    if any(each.state in ("pending", "failed") for each in statuses):
        raise typer.Exit(1)
