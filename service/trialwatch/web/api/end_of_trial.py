"""The API's routes for closing, reopening and deleting a trial, and erasing a subject."""

from trialwatch.operations import closing
from trialwatch.operations.closing_receipts import ClosureReceipt, DeletionReceipt, ErasureReceipt
from trialwatch.operations.erasing import erase_subject
from trialwatch.web.api.bodies import NewClosure, NewDeletion, NewErasure, Reason
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.policy import STATISTICIAN

routes = router("/api/v1/trials/{trial}/closed", tag="closing")


@routes.post("/close")
@STATISTICIAN
def close_trial(installation: CurrentInstallation, trial: str, body: NewClosure) -> ClosureReceipt:
    return closing.close(installation, trial, body.reason, cancel_alerts=body.cancel_alerts)


@routes.post("/reopen")
@STATISTICIAN
def reopen_trial(installation: CurrentInstallation, trial: str, body: Reason) -> ClosureReceipt:
    return closing.reopen(installation, trial, body.reason)


@routes.post("/delete")
@STATISTICIAN
def delete_trial(
    installation: CurrentInstallation, trial: str, body: NewDeletion
) -> DeletionReceipt:
    """For a closed trial. It cannot be undone, and the caller's own token goes with the trial."""
    return closing.delete_trial(installation, trial, body.reason, confirm=body.confirm)


@routes.post("/erase")
@STATISTICIAN
def erase(installation: CurrentInstallation, trial: str, body: NewErasure) -> ErasureReceipt:
    """Erase one subject. It cannot be undone."""
    return erase_subject(installation, trial, body.subject, body.reason, confirm=body.confirm)
