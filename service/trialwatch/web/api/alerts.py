"""Alerts and their deliveries."""

from trialwatch.operations import messages
from trialwatch.views.notices import Acknowledgement, ClosedAlert, LoggedAlert
from trialwatch.web.guard import Here, router
from trialwatch.web.policy import READERS, STATISTICIAN, UNBLINDED

routes = router("/api/v1/trials/{trial}", tag="alerts")


@routes.get("/alerts")
@READERS
def open_alerts(here: Here, trial: str) -> list[LoggedAlert]:
    return messages.open_log(here, trial)


@routes.get("/closed/alerts")
@UNBLINDED
def closed_alerts(here: Here, trial: str) -> list[ClosedAlert]:
    return messages.closed_log(here, trial)


@routes.post("/closed/alerts/test")
@STATISTICIAN
def send_test(here: Here, trial: str, to: str | None = None) -> dict[str, str]:
    return {"alert": messages.send_test(here, trial, to)}


@routes.post("/closed/alerts/{alert}/acknowledge")
@UNBLINDED
def acknowledge(here: Here, trial: str, alert: str) -> Acknowledgement:
    return messages.acknowledge(here, trial, alert)


@routes.post("/closed/alerts/{alert}/resend")
@STATISTICIAN
def resend(here: Here, trial: str, alert: str, to: str | None = None) -> dict[str, int]:
    return {"recipients": messages.resend(here, trial, alert, to)}
