"""A trial's open pages."""

from fastapi import Request, Response

from trialwatch import reports
from trialwatch.operations import alerts, auditing, reporting, status
from trialwatch.web import downloads
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.pages.paging import Paging
from trialwatch.web.policy import READERS
from trialwatch.web.rendering import page

routes = router("/trials/{trial}")
downloads.add_to(routes)


@routes.get("")
@READERS
def open_page(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    view = status.open_status(installation, trial)
    document = reports.document_of(view, status.load_report_context(installation, trial))
    return page(request, "open.html", document=document, view=view)


@routes.get("/reports")
@READERS
def past_reports(
    request: Request, installation: CurrentInstallation, trial: str, paging: Paging
) -> Response:
    return page(request, "reports.html", **paging.of(reporting.past(installation, trial)))


@routes.get("/alerts")
@READERS
def alert_log(
    request: Request, installation: CurrentInstallation, trial: str, paging: Paging
) -> Response:
    return page(request, "alerts.html", **paging.of(alerts.open_log(installation, trial)))


@routes.get("/audit")
@READERS
def audit(
    request: Request, installation: CurrentInstallation, trial: str, paging: Paging
) -> Response:
    return page(
        request, "audit.html", **paging.of(auditing.trail(installation, trial, closed=False))
    )
