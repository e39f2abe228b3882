"""A trial's closed pages, and the forms on them."""

from typing import Annotated, Literal

from fastapi import Form, Request, Response

from trialwatch import reports
from trialwatch.operations import (
    alerts,
    auditing,
    decisions,
    look_actions,
    outside_estimates,
    status,
)
from trialwatch.protocol.dates import Day
from trialwatch.views.open import DecisionKind
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.pages.form_fields import Checkbox, Decimal, Number, Text
from trialwatch.web.pages.paging import Paging
from trialwatch.web.policy import COMMITTEE, STATISTICIAN, UNBLINDED
from trialwatch.web.rendering import page, redirect

routes = router("/trials/{trial}/closed")


@routes.get("")
@UNBLINDED
def closed_page(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    view = status.closed_status(installation, trial)
    document = reports.document_of(view, status.load_report_context(installation, trial))
    return page(request, "closed.html", document=document, view=view)


@routes.get("/alerts")
@UNBLINDED
def alert_log(
    request: Request, installation: CurrentInstallation, trial: str, paging: Paging
) -> Response:
    log = alerts.closed_log(installation, trial)
    log.sort(key=lambda alert: not alert.awaits_acknowledgement)
    return page(request, "alerts.html", **paging.of(log))


@routes.get("/audit")
@UNBLINDED
def audit(
    request: Request, installation: CurrentInstallation, trial: str, paging: Paging
) -> Response:
    return page(
        request, "audit.html", **paging.of(auditing.trail(installation, trial, closed=True))
    )


@routes.get("/actions")
@UNBLINDED
def actions(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    return page(request, "actions.html", view=status.closed_status(installation, trial, "actions"))


@routes.post("/alerts/test")
@STATISTICIAN
def send_test(installation: CurrentInstallation, trial: str) -> Response:
    alerts.send_test(installation, trial)
    return _redirect_to(trial, "alerts")


@routes.post("/alerts/{alert}/acknowledge")
@UNBLINDED
def acknowledge(installation: CurrentInstallation, trial: str, alert: str) -> Response:
    alerts.acknowledge(installation, trial, alert)
    return _redirect_to(trial, "alerts")


@routes.post("/alerts/{alert}/resend")
@STATISTICIAN
def resend(installation: CurrentInstallation, trial: str, alert: str) -> Response:
    alerts.resend(installation, trial, alert)
    return _redirect_to(trial, "alerts")


@routes.post("/looks/approve")
@STATISTICIAN
def approve(installation: CurrentInstallation, trial: str, snapshot: Number) -> Response:
    look_actions.approve(installation, trial, snapshot)
    return _redirect_to(trial, "actions")


@routes.post("/looks/estimate")
@STATISTICIAN
def enter_estimate(
    request: Request,
    installation: CurrentInstallation,
    trial: str,
    look: Number,
    cutoff: Annotated[Day, Form()],
    arm: Text,
    hypothesis: Text = "",
    estimate: Decimal = None,
    standard_error: Decimal = None,
    degrees_of_freedom: Decimal = None,
    reason: Text = "",
    no_estimate: Checkbox = False,
    dry_run: Checkbox = False,
) -> Response:
    new = outside_estimates.NewEstimate(
        estimate=estimate,
        standard_error=standard_error,
        degrees_of_freedom=degrees_of_freedom,
        no_estimate=no_estimate,
        arm=arm,
        hypothesis=hypothesis or None,
        look=look,
        cutoff=cutoff,
        reason=reason,
        dry_run=dry_run,
    )
    return page(request, "estimate.html", receipt=outside_estimates.enter(installation, trial, new))


@routes.post("/looks/declare")
@STATISTICIAN
def declare(
    installation: CurrentInstallation,
    trial: str,
    kind: Annotated[Literal["extra", "final-now", "final-next"], Form()],
    reason: Text = "",
    confirm: Annotated[bool, Form()] = False,
) -> Response:
    now = kind != "final-next"
    final = kind != "extra"
    look_actions.declare(installation, trial, reason, now=now, final=final, confirm=confirm)
    return _redirect_to(trial, "actions")


@routes.post("/looks/cutoff")
@STATISTICIAN
def agree_cutoff(
    installation: CurrentInstallation, trial: str, cutoff: Annotated[Day, Form()], reason: Text = ""
) -> Response:
    look_actions.agree_cutoff(installation, trial, cutoff, reason)
    return _redirect_to(trial, "actions")


@routes.post("/looks/withdraw")
@STATISTICIAN
def withdraw_declaration(
    installation: CurrentInstallation, trial: str, reason: Text = ""
) -> Response:
    look_actions.withdraw_declaration(installation, trial, reason)
    return _redirect_to(trial, "actions")


@routes.post("/looks/redo")
@STATISTICIAN
def redo(
    installation: CurrentInstallation, trial: str, look: Number, reason: Text = ""
) -> Response:
    look_actions.redo(installation, trial, look, reason)
    return _redirect_to(trial, "actions")


@routes.post("/decisions")
@COMMITTEE
def record_decision(
    installation: CurrentInstallation,
    trial: str,
    decision: Annotated[DecisionKind, Form()],
    minutes: Text = "",
    target: Annotated[int | None, Form(ge=1, lt=2**31)] = None,
    drop: Annotated[list[str] | None, Form()] = None,
) -> Response:
    decisions.record(installation, trial, decision, minutes, target, drop or ())
    return _redirect_to(trial, "actions")


@routes.post("/decisions/release")
@COMMITTEE
def release_decision(
    installation: CurrentInstallation, trial: str, decision: Number, statement: Text = ""
) -> Response:
    decisions.release(installation, trial, statement, decision)
    return _redirect_to(trial, "actions")


@routes.post("/decisions/withdraw")
@COMMITTEE
def withdraw_decision(
    installation: CurrentInstallation, trial: str, decision: Number, reason: Text = ""
) -> Response:
    decisions.withdraw(installation, trial, reason, decision)
    return _redirect_to(trial, "actions")


def _redirect_to(trial: str, closed_page_name: str) -> Response:
    return redirect(f"/trials/{trial}/closed/{closed_page_name}")
