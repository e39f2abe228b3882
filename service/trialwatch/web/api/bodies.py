"""The bodies of the API's requests."""

from datetime import date
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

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
    reason: str


class FinalLook(Reason):
    now: bool = Field(False, description="At the latest extract, not at the next planned look.")
    confirm: bool = Field(False, description="Even if the last stage is tiny beside its weight.")


class AgreedCutoff(Reason):
    cutoff: Day = Field(description="The last day whose data the next planned look is to use.")


class DecisionWithdrawal(Reason):
    decision: Number | None = Field(None, description="By default, the latest.")


class NewDecision(Body):
    decision: DecisionKind
    minutes: str = Field("", description="These stay closed.")
    target: Number | None = Field(None, description="Of the final look, if not the one advised.")
    drop: list[str] = Field([], description="Arms to close to entry, at once.")


class NewAdoption(Body):
    update: Number
    effective_on: date | None = Field(None, description="By default, today.")


class NewRelease(Body):
    statement: str = Field("", description="Everyone will read this.")
    decision: Number | None = Field(None, description="Refused unless it is the latest.")


class Identity(Body):
    identity: str | None = Field(None, description="At the OIDC provider; else a password is made.")


class NewAccount(Identity):
    name: str
    admin: bool = False


class GrantRequest(Body):
    name: str
    role: Role


class TokenRequest(GrantRequest):
    days: int = tokens.DEFAULT_DAYS


class NewClosure(BaseModel):
    model_config = STRICT

    reason: str = ""
    cancel_alerts: bool = False


class NewDeletion(BaseModel):
    model_config = STRICT

    reason: str = ""
    confirm: bool = False


class NewErasure(BaseModel):
    """The subject is in the body, since a proxy may log the address."""

    model_config = STRICT

    subject: str
    reason: str
    confirm: bool = False
