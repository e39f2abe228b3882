"""The API's routes for a trial's protocol, views, allocation, reports and audit trail."""

from typing import Annotated

from fastapi import Query, Request, Response

from trialstats.forecast.backtesting import Backtest
from trialwatch.access.protocol_limits import check_for_admin
from trialwatch.designs import read_protocol
from trialwatch.operations import allocation, auditing, forecasting, registration, reporting, status
from trialwatch.operations.receipts import ProtocolReceipt
from trialwatch.scheduling.rounds import RoundResult, run_round
from trialwatch.store.verification import Verification
from trialwatch.views.allocation import AllocationInstruction, UpdateAdoption
from trialwatch.views.audit import TrailEntry
from trialwatch.views.closed import ClosedView
from trialwatch.views.forecast import WhatIf, WhatIfChanges
from trialwatch.views.open import OpenView
from trialwatch.views.report_context import ArchivedReport
from trialwatch.web import downloads
from trialwatch.web.api.bodies import FILE_BODY, AdoptionRequest, Number
from trialwatch.web.dependencies import CurrentCaller, CurrentInstallation, RequestBody
from trialwatch.web.guard import router
from trialwatch.web.policy import (
    ADMIN,
    RANDOMIZATION_STAFF,
    READERS,
    SIGNED_IN,
    STATISTICIAN,
    UNBLINDED,
)

routes = router("/api/v1/trials", tag="trials")


@routes.get("")
@SIGNED_IN
def list_trials(
    installation: CurrentInstallation, caller: CurrentCaller
) -> list[status.TrialListing]:
    """The trials whose open view the caller may read."""
    readable = [trial for trial in sorted(caller.roles) if READERS.allows(caller, trial)]
    return [status.listing(installation, trial) for trial in readable]


@routes.post("", status_code=201, openapi_extra=FILE_BODY)
@ADMIN
def add_trial(installation: CurrentInstallation, content: RequestBody) -> ProtocolReceipt:
    """The body is the protocol file. What could unblind is left to its statistician to add."""
    protocol = read_protocol(content, "protocol")
    check_for_admin(protocol)
    return registration.add_trial(installation, protocol, content)


@routes.get("/{trial}", response_model=OpenView)
@READERS
async def open_view(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    view = await request.app.state.open_view_cache.json(installation, trial)
    return Response(view, media_type="application/json")


@routes.get("/{trial}/closed")
@UNBLINDED
def closed_view(installation: CurrentInstallation, trial: str) -> ClosedView:
    return status.closed_status(installation, trial)


@routes.get("/{trial}/what-if")
@READERS
def what_if(
    installation: CurrentInstallation, trial: str, scenario: Annotated[WhatIfChanges, Query()]
) -> WhatIf:
    """The forecast of the last look under other assumptions, beside the one as planned."""
    return forecasting.what_if(installation, trial, scenario)


@routes.get("/{trial}/backtest")
@READERS
def backtest(
    installation: CurrentInstallation, trial: str, hypothesis: str | None = None
) -> Backtest:
    """Forecasts from the trial's own past, held against what came."""
    return forecasting.backtest(installation, trial, hypothesis)


@routes.put("/{trial}/protocol", openapi_extra=FILE_BODY)
@STATISTICIAN
def amend(installation: CurrentInstallation, trial: str, content: RequestBody) -> ProtocolReceipt:
    return registration.amend_trial(
        installation, trial, read_protocol(content, "protocol"), content
    )


@routes.get("/{trial}/allocation")
@RANDOMIZATION_STAFF
def current_allocation(installation: CurrentInstallation, trial: str) -> AllocationInstruction:
    """The latest update, or else the protocol's ratio."""
    return allocation.current(installation, trial)


@routes.post("/{trial}/allocation/acknowledge")
@RANDOMIZATION_STAFF
def acknowledge_allocation(
    installation: CurrentInstallation, trial: str, body: AdoptionRequest
) -> UpdateAdoption:
    """Say from which day an update is followed. It is safe to repeat."""
    return allocation.acknowledge(installation, trial, body.update, body.effective_on)


@routes.post("/{trial}/run")
@STATISTICIAN
def run(installation: CurrentInstallation, trial: str, retry: bool = False) -> RoundResult:
    """Do now all that is due, and wait for it."""
    return run_round(installation, trial, retry=retry)


@routes.get("/{trial}/reports")
@READERS
def past_reports(installation: CurrentInstallation, trial: str) -> list[ArchivedReport]:
    return reporting.past(installation, trial)


@routes.get("/{trial}/audit")
@READERS
def open_audit(installation: CurrentInstallation, trial: str) -> list[TrailEntry]:
    return auditing.trail(installation, trial, closed=False)


@routes.get("/{trial}/closed/audit")
@UNBLINDED
def closed_audit(installation: CurrentInstallation, trial: str) -> list[TrailEntry]:
    return auditing.trail(installation, trial, closed=True)


@routes.get("/{trial}/closed/verification")
@UNBLINDED
def verify(installation: CurrentInstallation, trial: str) -> list[Verification]:
    """Check both audit chains, and the stored rows against them."""
    return auditing.verify(installation, trial)


@routes.get("/{trial}/closed/reproduction")
@UNBLINDED
def reproduce(
    installation: CurrentInstallation,
    trial: str,
    look: Number | None = None,
    snapshot: Number | None = None,
) -> list[auditing.Reproduction]:
    """Compute a look, or the forecast of a snapshot, again and compare."""
    return auditing.reproduce(installation, trial, look, snapshot)


download_routes = router("/api/v1/trials/{trial}", tag="files")
downloads.add_to(download_routes)
