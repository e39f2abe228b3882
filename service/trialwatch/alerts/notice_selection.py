"""Which of an alert's notices a recipient gets, and in how much detail."""

from trialwatch.alerts import outbox
from trialwatch.alerts.subscriptions import TEST, Subscriber
from trialwatch.store.tables import Alert
from trialwatch.vault import Vault
from trialwatch.views.notices import Notice, notice

_BARE = "There is a new notice about this trial. Sign in to Trialwatch to read it."


def notices_for(subscriber: Subscriber, alert: Alert, vault: Vault) -> list[Notice]:
    """Return all that a subscriber is sent of an alert, the open notices first."""
    closed = [] if subscriber.audience == "open" else outbox.closed_notices(vault, alert)
    return _selected(subscriber, alert, closed)


def open_notices_for(subscriber: Subscriber, alert: Alert) -> list[Notice]:
    """Return what a subscriber is sent of an alert whatever the treatment codes are."""
    return _selected(subscriber, alert, [])


def _selected(subscriber: Subscriber, alert: Alert, closed: list[Notice]) -> list[Notice]:
    everyone = [
        each for each in outbox.open_notices(alert) if subscriber.wants(each, alert.occasion)
    ]
    closed = [each for each in closed if subscriber.wants(each, alert.occasion)]
    if subscriber.detail == "full" or not (everyone or closed):
        return everyone + closed
    # One bare notice for the occasion, whose type is never that of a closed one.
    if everyone and everyone[0].type == TEST:
        return everyone
    kind = everyone[0].type if everyone else "closed.notice"
    return [notice(kind, alert.trial_id, "News", _BARE)]
