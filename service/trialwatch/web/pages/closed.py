"""A trial's closed pages, and the forms on them."""

from typing import Annotated, Literal

from fastapi import Form, Request, Response

from trialwatch import reports
from trialwatch.operations import decisions, evidence, governance, messages, status
from trialwatch.views.open import DecisionKind
from trialwatch.web.guard import Here, router
from trialwatch.web.pages.fields import Number, Text
from trialwatch.web.pages.paging import Paging
from trialwatch.web.policy import COMMITTEE, STATISTICIAN, UNBLINDED
from trialwatch.web.rendering import page, see

routes = router("/trials/{trial}/closed")


@routes.get("")
@UNBLINDED
def closed_page(request: Request, here: Here, trial: str) -> Response:
    view = status.closed_status(here, trial)
    document = reports.document_of(view, status.background(here, trial))
    return page(request, "closed.html", document=document, view=view)


@routes.get("/alerts")
@UNBLINDED
def alerts(request: Request, here: Here, trial: str, paging: Paging) -> Response:
    log = sorted(messages.closed_log(here, trial), key=lambda each: not each.awaits_acknowledgement)
    return page(request, "alerts.html", **paging.of(log))


@routes.get("/audit")
@UNBLINDED
def audit(request: Request, here: Here, trial: str, paging: Paging) -> Response:
    return page(request, "audit.html", **paging.of(evidence.trail(here, trial, closed=True)))


@routes.get("/actions")
@UNBLINDED
def actions(request: Request, here: Here, trial: str) -> Response:
    return page(request, "actions.html", view=status.closed_status(here, trial, "actions"))


@routes.post("/alerts/test")
@STATISTICIAN
def send_test(here: Here, trial: str) -> Response:
    messages.send_test(here, trial)
    return _back(trial, "alerts")


@routes.post("/alerts/{alert}/acknowledge")
@UNBLINDED
def acknowledge(here: Here, trial: str, alert: str) -> Response:
    messages.acknowledge(here, trial, alert)
    return _back(trial, "alerts")


@routes.post("/alerts/{alert}/resend")
@STATISTICIAN
def resend(here: Here, trial: str, alert: str) -> Response:
    messages.resend(here, trial, alert)
    return _back(trial, "alerts")


@routes.post("/looks/approve")
@STATISTICIAN
def approve(here: Here, trial: str, snapshot: Number) -> Response:
    governance.approve(here, trial, snapshot)
    return _back(trial, "actions")


@routes.post("/looks/declare")
@STATISTICIAN
def declare(
    here: Here,
    trial: str,
    kind: Annotated[Literal["extra", "final-now", "final-next"], Form()],
    reason: Text = "",
    confirm: Annotated[bool, Form()] = False,
) -> Response:
    now, final = kind != "final-next", kind != "extra"
    governance.declare(here, trial, reason, now=now, final=final, confirm=confirm)
    return _back(trial, "actions")


@routes.post("/looks/withdraw")
@STATISTICIAN
def withdraw_declaration(here: Here, trial: str, reason: Text = "") -> Response:
    governance.withdraw_declaration(here, trial, reason)
    return _back(trial, "actions")


@routes.post("/looks/redo")
@STATISTICIAN
def redo(here: Here, trial: str, look: Number, reason: Text = "") -> Response:
    governance.redo(here, trial, look, reason)
    return _back(trial, "actions")


@routes.post("/decisions")
@COMMITTEE
def record_decision(
    here: Here,
    trial: str,
    decision: Annotated[DecisionKind, Form()],
    minutes: Text = "",
    target: Annotated[int | None, Form(ge=1, lt=2**31)] = None,
    drop: Annotated[list[str] | None, Form()] = None,
) -> Response:
    decisions.record(here, trial, decision, minutes, target, drop or ())
    return _back(trial, "actions")


@routes.post("/decisions/release")
@COMMITTEE
def release_decision(here: Here, trial: str, decision: Number, statement: Text = "") -> Response:
    decisions.release(here, trial, statement, decision)
    return _back(trial, "actions")


@routes.post("/decisions/withdraw")
@COMMITTEE
def withdraw_decision(here: Here, trial: str, decision: Number, reason: Text = "") -> Response:
    decisions.withdraw(here, trial, reason, decision)
    return _back(trial, "actions")


def _back(trial: str, name: str) -> Response:
    return see(f"/trials/{trial}/closed/{name}")
