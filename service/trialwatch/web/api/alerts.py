"""The API's routes for alerts: the log, acknowledging, resending and testing."""

from trialwatch.operations import alerts
from trialwatch.views.notices import Acknowledgement, ClosedAlert, LoggedAlert
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.policy import READERS, STATISTICIAN, UNBLINDED

routes = router("/api/v1/trials/{trial}", tag="alerts")


@routes.get("/alerts")
@READERS
def open_alerts(installation: CurrentInstallation, trial: str) -> list[LoggedAlert]:
    return alerts.open_log(installation, trial)


@routes.get("/closed/alerts")
@UNBLINDED
def closed_alerts(installation: CurrentInstallation, trial: str) -> list[ClosedAlert]:
    return alerts.closed_log(installation, trial)


@routes.post("/closed/alerts/test")
@STATISTICIAN
def send_test(
    installation: CurrentInstallation, trial: str, to: str | None = None
) -> dict[str, str]:
    return {"alert": alerts.send_test(installation, trial, to)}


@routes.post("/closed/alerts/{alert}/acknowledge")
@UNBLINDED
def acknowledge(installation: CurrentInstallation, trial: str, alert: str) -> Acknowledgement:
    return alerts.acknowledge(installation, trial, alert)


@routes.post("/closed/alerts/{alert}/resend")
@STATISTICIAN
def resend(
    installation: CurrentInstallation, trial: str, alert: str, to: str | None = None
) -> dict[str, int]:
    return {"recipients": alerts.resend(installation, trial, alert, to)}
