"""Who is alerted, and how."""

import re
from typing import Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import BaseModel, Field, field_validator, model_validator

from trialstats.arguments import STRICT
from trialwatch.protocol.text import Line

Audience = Literal["open", "closed", "randomization"]
OpenType = Literal[
    "look.approaching",
    "look.completed",
    "forecast.changed",
    "target.at_risk",
    "feed.stale",
    "feed.rejected",
    "report.ready",
    "decision.released",
    "cycle.failed",
]
ClosedType = Literal[
    "boundary.crossed",
    "conditional_power.low",
    "reestimation.advised",
    "safety.signal",
    "look.blocked",
    "allocation.updated",
    "alert.reminder",
]


class Recipient(BaseModel):
    model_config = STRICT

    name: Line
    audience: Audience
    webhook: str | None = Field(default=None, max_length=4000, repr=False)
    email: Line | None = None
    secret_env: str | None = None
    types: tuple[Literal[OpenType, ClosedType], ...] | None = None
    format: Literal["json", "slack", "teams"] = "json"
    detail: Literal["full", "notice"] = "full"
    reports: bool = False

    @field_validator("webhook")
    @classmethod
    def _is_a_url(cls, url: str | None) -> str | None:
        if url is None:
            return None
        try:
            parts = urlsplit(url)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or not url.isprintable() or " " in url:
            raise ValueError("must be a URL such as https://example.org/hook")
        return url

    @field_validator("email")
    @classmethod
    def _is_one_address(cls, address: str | None) -> str | None:
        if address and not re.fullmatch(r"[\w.!#$%&'*+/=?^{|}~-]+@[\w.-]+", address, re.ASCII):
            raise ValueError("must be one address, such as dmc@example.org")
        return address

    @field_validator("secret_env")
    @classmethod
    def _is_a_variable(cls, name: str | None) -> str | None:
        if name is None or (name.isascii() and name.isidentifier() and name[:6] != "whsec_"):
            return name
        raise ValueError("must name an environment variable; the secret does not go in this file")

    @model_validator(mode="after")
    def _has_one_channel(self) -> Self:
        if (self.webhook is None) == (self.email is None):
            raise ValueError("needs either webhook or email. For both, list the recipient twice")
        if self.email and self.format != "json":
            raise ValueError("format is for a webhook, not for email")
        if self.audience == "open" and (barred := set(self.types or ()) - set(get_args(OpenType))):
            raise ValueError(f"an open recipient cannot be sent {min(barred)}")
        if self.webhook and self.format == "json" and not self.secret_env:
            raise ValueError("needs secret_env, the variable that holds the whsec_ signing secret")
        return self
