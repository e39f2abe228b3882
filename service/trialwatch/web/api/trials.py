"""A trial's protocol, data and views."""

from typing import Annotated

from fastapi import Query, Request, Response

from trialstats.forecast.backtesting import Backtest
from trialwatch.access.protocol_limits import check_for_admin
from trialwatch.operations import allocation, evidence, forecasting, registration, reporting, status
from trialwatch.operations.receipts import ProtocolReceipt
from trialwatch.protocol import read_protocol
from trialwatch.scheduling.rounds import RoundResult, make_round
from trialwatch.store.verification import Verification
from trialwatch.views.allocation import AllocationOrder, UpdateAdoption
from trialwatch.views.audit import TrailEntry
from trialwatch.views.closed import ClosedView
from trialwatch.views.forecast import WhatIf, WhatIfChanges
from trialwatch.views.open import OpenView
from trialwatch.views.report_context import ArchivedReport
from trialwatch.web import exports
from trialwatch.web.api.bodies import FILE, NewAdoption, Number
from trialwatch.web.guard import Content, Here, Who, router
from trialwatch.web.policy import (
    ADMIN,
    CODERS,
    READERS,
    SIGNED_IN,
    STATISTICIAN,
    UNBLINDED,
)

routes = router("/api/v1/trials", tag="trials")


@routes.get("")
@SIGNED_IN
def list_trials(here: Here, who: Who) -> list[status.TrialListing]:
    """The trials whose open view the caller may read."""
    return [status.listing(here, each) for each in sorted(who.roles) if READERS.allows(who, each)]


@routes.post("", status_code=201, openapi_extra=FILE)
@ADMIN
def add_trial(here: Here, content: Content) -> ProtocolReceipt:
    """The body is the protocol file. What could unblind is left to its statistician to add."""
    protocol = read_protocol(content, "protocol")
    check_for_admin(protocol)
    return registration.add_trial(here, protocol, content)


@routes.get("/{trial}", response_model=OpenView)
@READERS
async def open_view(request: Request, here: Here, trial: str) -> Response:
    view = await request.app.state.open_views.json(here, trial)
    return Response(view, media_type="application/json")


@routes.get("/{trial}/closed")
@UNBLINDED
def closed_view(here: Here, trial: str) -> ClosedView:
    return status.closed_status(here, trial)


@routes.get("/{trial}/what-if")
@READERS
def what_if(here: Here, trial: str, scenario: Annotated[WhatIfChanges, Query()]) -> WhatIf:
    """The forecast of the last look under other assumptions, beside the one as planned."""
    return forecasting.what_if(here, trial, scenario)


@routes.get("/{trial}/backtest")
@READERS
def backtest(here: Here, trial: str) -> Backtest:
    """Forecasts from the trial's own past, held against what came."""
    return forecasting.backtest(here, trial)


@routes.put("/{trial}/protocol", openapi_extra=FILE)
@STATISTICIAN
def amend(here: Here, trial: str, content: Content) -> ProtocolReceipt:
    return registration.amend_trial(here, trial, read_protocol(content, "protocol"), content)


@routes.get("/{trial}/allocation")
@CODERS
def current_allocation(here: Here, trial: str) -> AllocationOrder:
    """The latest update, or else the protocol's ratio."""
    return allocation.current(here, trial)


@routes.post("/{trial}/allocation/acknowledge")
@CODERS
def acknowledge_allocation(here: Here, trial: str, body: NewAdoption) -> UpdateAdoption:
    """Say from which day an update is followed. It is safe to repeat."""
    return allocation.acknowledge(here, trial, body.update, body.effective_on)


@routes.post("/{trial}/run")
@STATISTICIAN
def run(here: Here, trial: str, retry: bool = False) -> RoundResult:
    """Do now all that is due, and wait for it."""
    return make_round(here, trial, retry=retry)


@routes.get("/{trial}/reports")
@READERS
def past_reports(here: Here, trial: str) -> list[ArchivedReport]:
    return reporting.past(here, trial)


@routes.get("/{trial}/audit")
@READERS
def open_audit(here: Here, trial: str) -> list[TrailEntry]:
    return evidence.trail(here, trial, closed=False)


@routes.get("/{trial}/closed/audit")
@UNBLINDED
def closed_audit(here: Here, trial: str) -> list[TrailEntry]:
    return evidence.trail(here, trial, closed=True)


@routes.get("/{trial}/closed/verification")
@UNBLINDED
def verify(here: Here, trial: str) -> list[Verification]:
    """Check both audit chains, and the stored rows against them."""
    return evidence.verify(here, trial)


@routes.get("/{trial}/closed/reproduction")
@UNBLINDED
def reproduce(
    here: Here, trial: str, look: Number | None = None, snapshot: Number | None = None
) -> list[evidence.Reproduction]:
    """Compute a look, or the forecast of a snapshot, again and compare."""
    return evidence.reproduce(here, trial, look, snapshot)


files = router("/api/v1/trials/{trial}", tag="files")
exports.add_to(files)
