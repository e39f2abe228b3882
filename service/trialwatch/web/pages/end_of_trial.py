"""The statistician's page for the end of a trial."""

from collections.abc import Callable

from fastapi import Request, Response

from trialwatch.errors import InputError
from trialwatch.operations import closing
from trialwatch.operations.erasing import erase_subject
from trialwatch.operations.receipts import Receipt
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.pages.form_fields import Checkbox, Text
from trialwatch.web.policy import STATISTICIAN
from trialwatch.web.rendering import page

routes = router("/trials/{trial}/closed/end")


@routes.get("")
@STATISTICIAN
def end_page(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    return _page_after(request, installation, lambda: None)


@routes.post("/close")
@STATISTICIAN
def close(
    request: Request,
    installation: CurrentInstallation,
    trial: str,
    reason: Text = "",
    cancel_alerts: Checkbox = False,
) -> Response:
    return _page_after(
        request,
        installation,
        lambda: closing.close(installation, trial, reason, cancel_alerts=cancel_alerts),
    )


@routes.post("/reopen")
@STATISTICIAN
def reopen(
    request: Request, installation: CurrentInstallation, trial: str, reason: Text = ""
) -> Response:
    return _page_after(request, installation, lambda: closing.reopen(installation, trial, reason))


@routes.post("/erase")
@STATISTICIAN
def erase(
    request: Request,
    installation: CurrentInstallation,
    trial: str,
    subject: Text = "",
    again: Text = "",
    reason: Text = "",
) -> Response:
    def erase_if_confirmed() -> Receipt:
        if subject.strip() != again.strip():
            raise InputError("The two ids differ, so nothing was erased.")
        return erase_subject(installation, trial, subject, reason, confirm=True)

    return _page_after(request, installation, erase_if_confirmed)


@routes.post("/delete")
@STATISTICIAN
def delete(
    request: Request,
    installation: CurrentInstallation,
    trial: str,
    again: Text = "",
    reason: Text = "",
) -> Response:
    if again.strip() != trial:
        raise InputError(f"Nothing was deleted. To confirm, type the trial's id, {trial}.")
    receipt = closing.delete_trial(installation, trial, reason, confirm=True)
    return page(request, "deleted.html", receipt=receipt, trial=None)


def _page_after(
    request: Request, installation: CurrentInstallation, action: Callable[[], Receipt | None]
) -> Response:
    """Try an action, and return this page with its receipt or with why it was refused."""
    receipt = None
    problems = []
    try:
        receipt = action()
    except InputError as error:
        problems = str(error).split("\n")
    history = closing.history(installation, request.path_params["trial"])
    status = 422 if problems else 200
    return page(request, "end.html", status, receipt=receipt, problems=problems, history=history)
