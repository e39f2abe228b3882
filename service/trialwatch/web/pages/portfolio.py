"""The first page: the caller's trials, those that need attention first."""

from dataclasses import dataclass

from fastapi import Request, Response

from trialwatch.access.roles import Caller
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.operations import alerts, status
from trialwatch.web.dependencies import CurrentCaller, CurrentInstallation
from trialwatch.web.error_responses import log
from trialwatch.web.guard import router
from trialwatch.web.policy import READERS, SIGNED_IN, UNBLINDED
from trialwatch.web.rendering import page
from trialwatch.wording import counted

routes = router()


@dataclass(frozen=True)
class TrialSummary:
    trial: str
    listing: status.TrialListing | None = None
    attention: tuple[str, ...] = ()
    closed_attention: tuple[str, ...] = ()


@routes.get("/")
@SIGNED_IN
def portfolio(
    request: Request, installation: CurrentInstallation, caller: CurrentCaller
) -> Response:
    cards = [_card(installation, caller, trial) for trial in sorted(caller.roles)]
    cards.sort(key=lambda card: not (card.attention or card.closed_attention))
    return page(request, "portfolio.html", cards=cards)


def _card(installation: Installation, caller: Caller, trial: str) -> TrialSummary:
    """One trial that cannot be read must not hide the others."""
    if not READERS.allows(caller, trial):
        return TrialSummary(trial)
    try:
        listing = status.listing(installation, trial)
        closed_alerts = (
            alerts.closed_log(installation, trial, "portfolio")
            if UNBLINDED.allows(caller, trial)
            else []
        )
    except Exception as error:
        log.error("%s: %s", trial, describe_failure(error))
        return TrialSummary(
            trial, attention=("This trial cannot be read. The service's log says why.",)
        )
    unread = sum(alert.awaits_acknowledgement for alert in closed_alerts)
    stuck = sum(
        any(d.problem and d.state != "canceled" for d in a.deliveries) for a in closed_alerts
    )
    counts = {"to acknowledge": unread, "not delivered": stuck}
    closed = tuple(f"{counted(n, 'alert')} {state}." for state, n in counts.items() if n)
    return TrialSummary(trial, listing, listing.attention, closed)
