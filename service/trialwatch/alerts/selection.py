"""Which of an alert's notices a recipient gets, and in how much detail."""

from trialwatch.alerts import outbox
from trialwatch.alerts.roster import TEST, Subscriber
from trialwatch.store.tables import Alert
from trialwatch.vault import Vault
from trialwatch.views.notices import Notice, notice

_BARE = "There is a new notice about this trial. Sign in to Trialwatch to read it."


def notices_for(subscriber: Subscriber, alert: Alert, vault: Vault) -> list[Notice]:
    everyone = [*filter(subscriber.wants, outbox.open_notices(alert))]
    closed = []
    if subscriber.audience != "open":
        closed = [*filter(subscriber.wants, outbox.closed_notices(vault, alert))]
    if subscriber.detail == "full" or not (everyone or closed):
        return everyone + closed
    # One bare notice for the occasion, whose type is never that of a closed one.
    if everyone and everyone[0].type == TEST:
        return everyone
    kind = everyone[0].type if everyone else "closed.notice"
    return [notice(kind, alert.trial_id, "News", _BARE)]
