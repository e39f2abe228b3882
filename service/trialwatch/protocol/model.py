"""The protocol and its smaller tables."""

import re
from datetime import date, datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field, ValidationInfo, field_validator, model_validator

from trialstats.arguments import STRICT, Count, Number, Positive
from trialwatch.protocol.design import Design
from trialwatch.protocol.recipients import Recipient
from trialwatch.protocol.text import Line, folded

DateOrder = Literal["dmy", "mdy"]


class EndpointTable(BaseModel):
    model_config = STRICT

    kind: Literal["survival"]
    strata: tuple[Line, ...] = ()
    max_follow_up_days: Count | None = None
    found_at_visits: bool = False

    @field_validator("strata")
    @classmethod
    def _are_distinct(cls, strata: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(map(folded, strata))) < len(strata):
            raise ValueError("names a column twice")
        return strata


class Plan(BaseModel):
    """The assumptions: the forecast's prior, and the yardstick in reports."""

    model_config = STRICT

    subjects: Count | None = None
    hazard_ratio: Annotated[Positive, Field(ge=0.001, le=1000)] | None = None
    control_median_days: Annotated[Number, Field(ge=1, le=100_000)] | None = None
    enrollment_days: Annotated[Number, Field(ge=1, le=100_000)] | None = None
    dropout_per_year: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    starts_on: date | None = None
    ends_on: date | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.starts_on and self.ends_on and self.ends_on < self.starts_on:
            raise ValueError("ends_on is before starts_on")
        return self


class FeedTable(BaseModel):
    model_config = STRICT

    date_order: DateOrder | None = None


class Protocol(BaseModel):
    model_config = STRICT

    id: str
    title: Line | None = None
    timezone: str = "UTC"
    arms: tuple[Line, ...]
    ratio: tuple[Positive, ...] = (1, 1)
    endpoint: EndpointTable
    plan: Plan = Plan()
    design: Design
    feed: FeedTable = FeedTable()
    recipients: tuple[Recipient, ...] = ()

    @field_validator("id")
    @classmethod
    def _fits_in_a_url(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", name):
            raise ValueError("must be up to 64 letters, digits, dots, hyphens or underscores")
        return name

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("must be an IANA time zone, such as America/New_York") from None
        return name

    @field_validator("arms")
    @classmethod
    def _are_two(cls, arms: tuple[str, ...]) -> tuple[str, ...]:
        if len({arm.casefold() for arm in arms}) != len(arms) or len(arms) != 2:
            raise ValueError("must be two different names, the control first")
        return arms

    @field_validator("ratio")
    @classmethod
    def _is_by_arm(cls, ratio: tuple[float, ...], known: ValidationInfo) -> tuple[float, ...]:
        if len(ratio) != len(known.data.get("arms", ratio)):
            raise ValueError("must have one number for each arm")
        return ratio

    def today(self, now: datetime) -> date:
        """The date where the trial is."""
        return now.astimezone(ZoneInfo(self.timezone)).date()
