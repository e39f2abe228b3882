"""The first page: the caller's trials, those that need attention first."""

from dataclasses import dataclass

from fastapi import Request, Response

from trialwatch.access.roles import Caller
from trialwatch.errors import describe_failure
from trialwatch.installation import Installation
from trialwatch.operations import messages, status
from trialwatch.web.failures import log
from trialwatch.web.guard import Here, Who, router
from trialwatch.web.policy import READERS, SIGNED_IN, UNBLINDED
from trialwatch.web.rendering import page
from trialwatch.wording import counted

routes = router()


@dataclass(frozen=True)
class Card:
    trial: str
    listing: status.TrialListing | None = None
    attention: tuple[str, ...] = ()
    closed_attention: tuple[str, ...] = ()


@routes.get("/")
@SIGNED_IN
def portfolio(request: Request, here: Here, who: Who) -> Response:
    cards = [_card(here, who, trial) for trial in sorted(who.roles)]
    cards.sort(key=lambda card: not (card.attention or card.closed_attention))
    return page(request, "portfolio.html", cards=cards)


def _card(here: Installation, who: Caller, trial: str) -> Card:
    """One trial that cannot be read must not hide the others."""
    if not READERS.allows(who, trial):
        return Card(trial)
    try:
        listing = status.listing(here, trial)
        alerts = (
            messages.closed_log(here, trial, "portfolio") if UNBLINDED.allows(who, trial) else []
        )
    except Exception as error:
        log.error("%s: %s", trial, describe_failure(error))
        return Card(trial, attention=("This trial cannot be read. The service's log says why.",))
    unread = sum(alert.awaits_acknowledgement for alert in alerts)
    stuck = sum(any(d.problem and d.state != "canceled" for d in a.deliveries) for a in alerts)
    counts = {"to acknowledge": unread, "not delivered": stuck}
    closed = tuple(f"{counted(n, 'alert')} {state}." for state, n in counts.items() if n)
    return Card(trial, listing, listing.attention, closed)
