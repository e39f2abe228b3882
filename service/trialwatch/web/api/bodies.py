"""The bodies of the API's requests."""

from datetime import date
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, StrictFloat

from trialstats.arguments import STRICT
from trialwatch.access import tokens
from trialwatch.access.roles import Role
from trialwatch.protocol.dates import Day
from trialwatch.views.open import DecisionKind

Number = Annotated[int, Field(ge=1, lt=2**31)]

# For a route whose body is a file.
FILE_BODY: dict[str, Any] = {
    "requestBody": {"required": True, "content": {"text/plain": {"schema": {"type": "string"}}}}
}


class Body(BaseModel):
    """The base of request bodies, which refuses unknown fields."""

    model_config = ConfigDict(extra="forbid")


class Reason(Body):
    """A request that needs only a reason."""

    reason: str


class FinalLook(Reason):
    """A request to declare the final analysis."""

    now: bool = Field(False, description="At the latest extract, not at the next planned look.")
    confirm: bool = Field(False, description="Even if the last stage is tiny beside its weight.")


class AgreedCutoff(Reason):
    cutoff: Day = Field(description="The last day whose data the next planned look is to use.")


class OutsideEstimate(Body):
    """An estimate from the statistician's own model, for an external endpoint."""

    estimate: StrictFloat | None = Field(
        None, description="The arm minus the control, or their ratio."
    )
    standard_error: StrictFloat | None = Field(None, description="For a ratio, that of its log.")
    degrees_of_freedom: StrictFloat | None = Field(None, description="Makes it a t test.")
    arm: str | None = Field(None, description="If there are several.")
    hypothesis: str | None = Field(None, description="If there are several.")
    look: Number | None = Field(None, description="By default, the first that is due.")
    cutoff: Day | None = Field(None, description="Refused if the analysis has another.")
    reason: str = Field("", description="Needed to correct an analysis that was taken.")
    no_estimate: bool = Field(False, description="The model could not be fitted. Needs a reason.")
    dry_run: bool = Field(False, description="Return the receipt, and store nothing.")


class DecisionWithdrawal(Reason):
    """A request to withdraw a DMC decision that has not been released."""

    decision: Number | None = Field(None, description="By default, the latest.")


class NewDecision(Body):
    """A DMC decision to record."""

    decision: DecisionKind
    minutes: str = Field("", description="These stay closed.")
    target: Number | None = Field(None, description="Of the final look, if not the one advised.")
    drop: list[str] = Field([], description="Arms to close to entry, at once.")


class AdoptionRequest(Body):
    """The day on which the randomization system adopted an allocation update."""

    update: Number
    effective_on: date | None = Field(None, description="By default, today.")


class ReleaseRequest(Body):
    """A request to release the latest DMC decision to everyone."""

    statement: str = Field("", description="Everyone will read this.")
    decision: Number | None = Field(None, description="Refused unless it is the latest.")


class Identity(Body):
    """An account's identity at the OIDC provider, if it has one."""

    identity: str | None = Field(None, description="At the OIDC provider; else a password is made.")


class NewAccount(Identity):
    """An account to create."""

    name: str
    admin: bool = False


class GrantRequest(Body):
    """A role to grant."""

    name: str
    role: Role


class TokenRequest(GrantRequest):
    """A request for a bearer token."""

    days: int = tokens.DEFAULT_DAYS


class NewClosure(BaseModel):
    """A request to close a trial's monitoring."""

    model_config = STRICT

    reason: str = ""
    cancel_alerts: bool = False


class NewDeletion(BaseModel):
    """A request to delete a trial."""

    model_config = STRICT

    reason: str = ""
    confirm: bool = False


class NewErasure(BaseModel):
    """The subject is in the body, since a proxy may log the address."""

    model_config = STRICT

    subject: str
    reason: str
    confirm: bool = False
