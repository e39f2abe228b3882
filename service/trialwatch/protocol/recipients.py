"""The [[recipients]] tables: who is alerted, and how."""

import re
from typing import Literal, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from trialstats.arguments import STRICT
from trialwatch.protocol.addresses import Url, Variable
from trialwatch.protocol.text import Line

Audience = Literal["open", "closed", "randomization"]
OpenType = Literal[
    "look.approaching",
    "look.completed",
    "look.withdrawn",
    "forecast.changed",
    "target.at_risk",
    "feed.stale",
    "feed.rejected",
    "outcome.overdue",
    "report.ready",
    "decision.released",
    "cycle.failed",
]
ClosedType = Literal[
    "boundary.crossed",
    "conditional_power.low",
    "reestimation.advised",
    "selection.advised",
    "stage.completed",
    "result.inevitable",
    "dose.advised",
    "safety.signal",
    "look.blocked",
    "look.outdated",
    "look.disputed",
    "allocation.updated",
    "alert.reminder",
    "alert.undelivered",
    "backup.restored",
]


class Recipient(BaseModel):
    """One address, by webhook or by email, and the alerts that it gets."""

    model_config = STRICT

    name: Line
    audience: Audience
    webhook: Url | None = Field(default=None, repr=False)
    email: Line | None = None
    secret_env: Variable | None = None
    types: tuple[Literal[OpenType, ClosedType], ...] | None = None
    format: Literal["json", "slack", "teams"] = "json"
    detail: Literal["full", "notice"] = "full"
    reports: bool = False

    @field_validator("email")
    @classmethod
    def _is_one_address(cls, address: str | None) -> str | None:
        if address and not re.fullmatch(r"[\w.!#$%&'*+/=?^{|}~-]+@[\w.-]+", address, re.ASCII):
            raise ValueError("must be one address, such as dmc@example.org")
        return address

    @model_validator(mode="after")
    def _has_one_channel(self) -> Self:
        if (self.webhook is None) == (self.email is None):
            raise ValueError("needs either webhook or email. For both, list the recipient twice")
        if self.email and self.format != "json":
            raise ValueError("format is for a webhook, not for email")
        if self.audience == "randomization" and self.detail == "notice":
            raise ValueError("the randomization system needs the full detail of an update")
        if self.webhook and self.format == "json" and not self.secret_env:
            raise ValueError("needs secret_env, the variable that holds the whsec_ signing secret")
        return self
