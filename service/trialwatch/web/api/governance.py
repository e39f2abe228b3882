"""The API's routes for the statistician's say over looks, and the committee's decisions."""

from trialwatch.blinded.declarations import Approval
from trialwatch.operations import decisions, look_actions, outside_estimates
from trialwatch.views.corrections import RedoRecord, SupersedingAnalysis
from trialwatch.views.decisions import CommitteeDecision, DeclarationRecord, Withdrawal
from trialwatch.views.open import ReleasedDecision
from trialwatch.views.outside_estimates import EstimateReceipt
from trialwatch.web.api.bodies import (
    AgreedCutoff,
    DecisionWithdrawal,
    FinalLook,
    NewDecision,
    Number,
    OutsideEstimate,
    Reason,
    ReleaseRequest,
)
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.policy import COMMITTEE, STATISTICIAN

routes = router("/api/v1/trials/{trial}/closed", tag="governance")


@routes.post("/looks/approve")
@STATISTICIAN
def approve(
    installation: CurrentInstallation, trial: str, snapshot: Number | None = None
) -> Approval:
    """Approve the data cut of the look that waits; refused if `snapshot` is not the latest."""
    return look_actions.approve(installation, trial, snapshot)


@routes.post("/looks/estimate")
@STATISTICIAN
def enter_estimate(
    installation: CurrentInstallation, trial: str, body: OutsideEstimate
) -> EstimateReceipt:
    """Enter an outside model's estimate for the analysis that waits, or correct a past one's."""
    new = outside_estimates.NewEstimate(**dict(body))
    return outside_estimates.enter(installation, trial, new)


@routes.post("/looks/extra")
@STATISTICIAN
def call_extra_look(
    installation: CurrentInstallation, trial: str, body: Reason
) -> DeclarationRecord:
    return look_actions.declare(installation, trial, body.reason, now=True, final=False)


@routes.post("/looks/final")
@STATISTICIAN
def declare_final_look(
    installation: CurrentInstallation, trial: str, body: FinalLook
) -> DeclarationRecord:
    return look_actions.declare(
        installation, trial, body.reason, now=body.now, final=True, confirm=body.confirm
    )


@routes.post("/looks/cutoff")
@STATISTICIAN
def agree_cutoff(
    installation: CurrentInstallation, trial: str, body: AgreedCutoff
) -> DeclarationRecord:
    """Fix an agreed data cutoff for the next planned look, in place of its trigger."""
    return look_actions.agree_cutoff(installation, trial, body.cutoff, body.reason)


@routes.post("/looks/withdraw")
@STATISTICIAN
def withdraw_declaration(installation: CurrentInstallation, trial: str, body: Reason) -> Withdrawal:
    """Take back an extra look, a final one or an agreed cutoff, before the look is taken."""
    return look_actions.withdraw_declaration(installation, trial, body.reason)


@routes.post("/looks/{look}/redo")
@STATISTICIAN
def redo(installation: CurrentInstallation, trial: str, look: int, body: Reason) -> RedoRecord:
    """Have a look and the later ones taken again; refused unless their inputs have changed."""
    return look_actions.redo(installation, trial, look, body.reason)


@routes.post("/looks/{look}/supersede")
@STATISTICIAN
def supersede(
    installation: CurrentInstallation, trial: str, look: int, body: Reason
) -> SupersedingAnalysis:
    return look_actions.supersede(installation, trial, look, body.reason)


@routes.post("/decisions", status_code=201)
@COMMITTEE
def record_decision(
    installation: CurrentInstallation, trial: str, body: NewDecision
) -> CommitteeDecision:
    return decisions.record(
        installation, trial, body.decision, body.minutes, body.target, body.drop
    )


@routes.post("/decisions/release")
@COMMITTEE
def release_decision(
    installation: CurrentInstallation, trial: str, body: ReleaseRequest
) -> ReleasedDecision:
    return decisions.release(installation, trial, body.statement, body.decision)


@routes.post("/decisions/withdraw")
@COMMITTEE
def withdraw_decision(
    installation: CurrentInstallation, trial: str, body: DecisionWithdrawal
) -> Withdrawal:
    """Take back a decision that has not been released. Arms that it dropped open again."""
    return decisions.withdraw(installation, trial, body.reason, body.decision)
