"""The first page: the caller's trials, those that need attention first."""

from dataclasses import dataclass

from fastapi import Request, Response

from trialwatch.access.roles import Caller
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.operations import alerts, status
from trialwatch.views.notices import ClosedAlert
from trialwatch.web.dependencies import CurrentCaller, CurrentInstallation
from trialwatch.web.error_responses import log
from trialwatch.web.guard import router
from trialwatch.web.policy import READERS, SIGNED_IN, UNBLINDED
from trialwatch.web.rendering import page
from trialwatch.wording import counted

routes = router()


@dataclass(frozen=True)
class TrialCard:
    """What the first page shows of one trial. Without a role that reads it, only its id."""

    trial: str
    listing: status.TrialListing | None = None
    attention: tuple[str, ...] = ()
    closed_attention: tuple[str, ...] = ()


@routes.get("/")
@SIGNED_IN
def portfolio(
    request: Request, installation: CurrentInstallation, caller: CurrentCaller
) -> Response:
    cards = [_card_of(installation, caller, trial) for trial in sorted(caller.roles)]
    cards.sort(key=lambda card: not (card.attention or card.closed_attention))
    return page(request, "portfolio.html", cards=cards)


def _card_of(installation: Installation, caller: Caller, trial: str) -> TrialCard:
    """A trial's card. One trial that cannot be read must not hide the others."""
    if not READERS.allows(caller, trial):
        return TrialCard(trial)
    closed_alerts = []
    try:
        listing = status.listing(installation, trial)
        if UNBLINDED.allows(caller, trial):
            closed_alerts = alerts.closed_log(installation, trial, "portfolio")
    except Exception as error:
        log.error("%s: %s", trial, describe_failure(error))
        return TrialCard(
            trial, attention=("This trial cannot be read. The service's log says why.",)
        )

    closed_attention = []
    unacknowledged = sum(alert.awaits_acknowledgement for alert in closed_alerts)
    if unacknowledged:
        closed_attention.append(f"{counted(unacknowledged, 'alert')} to acknowledge.")
    undelivered = sum(_is_undelivered(alert) for alert in closed_alerts)
    if undelivered:
        closed_attention.append(f"{counted(undelivered, 'alert')} not delivered.")
    return TrialCard(trial, listing, listing.attention, tuple(closed_attention))


def _is_undelivered(alert: ClosedAlert) -> bool:
    return any(each.problem and each.state != "canceled" for each in alert.deliveries)
