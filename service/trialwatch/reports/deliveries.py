"""The deliveries of alerts: their table, and the sentence for one that has not arrived."""

from collections.abc import Sequence

from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.notices import DeliveryStatus
from trialwatch.wording import moment


def deliveries_table(deliveries: Sequence[DeliveryStatus]) -> Table:
    table = TableBuilder(deliveries)
    table.text("Recipient", lambda delivery: delivery.recipient)
    table.text("State", lambda delivery: delivery.state)
    table.numeric("Attempts", lambda delivery: str(delivery.attempts))
    table.text("Last tried", lambda delivery: moment(delivery.tried_at))
    table.text("Problem", lambda delivery: delivery.problem or "")
    return table.build()


def not_arrived(delivery: DeliveryStatus) -> str:
    """Return the warning that an alert has not reached a recipient, with the cause if known."""
    lead = f"The alert for {delivery.alert} has not reached {delivery.recipient}."
    return f"{lead} {delivery.problem}" if delivery.problem else lead
