"""A trial's open pages."""

from fastapi import Request, Response

from trialwatch import reports
from trialwatch.operations import evidence, messages, reporting, status
from trialwatch.web import exports
from trialwatch.web.guard import Here, router
from trialwatch.web.pages.paging import Paging
from trialwatch.web.policy import READERS
from trialwatch.web.rendering import page

routes = router("/trials/{trial}")
exports.add_to(routes)


@routes.get("")
@READERS
def open_page(request: Request, here: Here, trial: str) -> Response:
    view = status.open_status(here, trial)
    document = reports.document_of(view, status.background(here, trial))
    return page(request, "open.html", document=document, view=view)


@routes.get("/reports")
@READERS
def past_reports(request: Request, here: Here, trial: str, paging: Paging) -> Response:
    return page(request, "reports.html", **paging.of(reporting.past(here, trial)))


@routes.get("/alerts")
@READERS
def alerts(request: Request, here: Here, trial: str, paging: Paging) -> Response:
    return page(request, "alerts.html", **paging.of(messages.open_log(here, trial)))


@routes.get("/audit")
@READERS
def audit(request: Request, here: Here, trial: str, paging: Paging) -> Response:
    return page(request, "audit.html", **paging.of(evidence.trail(here, trial, closed=False)))
