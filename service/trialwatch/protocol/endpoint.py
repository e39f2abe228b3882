"""The [endpoint] table: what is measured, and how the arms are compared on it."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from trialstats.arguments import STRICT, Count, Positive
from trialwatch.protocol.text import Line, folded

Days = Annotated[Count, Field(le=36_500)]

# How a feed records an endpoint: the date of an event, or an outcome that is 0 or 1, or any number.
RecordedAs = Literal["event", "flag", "number"]

_OF_SURVIVAL = (
    "max_follow_up_days",
    "found_at_visits",
    "covariates",
    "horizon_days",
    "suspect_dropouts",
)
_RESERVED = (
    *("subjectid", "enrolledon", "randomizedon", "eventon", "eventstatus", "reportedon", "arm"),
    *("outcome", "outcomeon", "dropouton", "dropoutreason", "lastseenon", "adverseevents"),
)


class EndpointTable(BaseModel):
    model_config = STRICT

    kind: Literal["survival", "binary", "continuous"]
    strata: tuple[Line, ...] = ()
    higher_is_better: bool = True
    margin: Positive | None = None
    learn_reporting_delay: bool = True
    outcome_days: Days | None = None
    max_follow_up_days: Count | None = None
    found_at_visits: bool = False
    covariates: Annotated[tuple[Line, ...], Field(max_length=20)] = ()
    horizon_days: Days | None = None
    suspect_dropouts: tuple[Line, ...] = ()

    @property
    def recorded_as(self) -> RecordedAs:
        return {"survival": "event", "binary": "flag", "continuous": "number"}[self.kind]  # type: ignore[return-value]

    @field_validator("strata", "covariates")
    @classmethod
    def _are_distinct(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        if len(names := set(map(folded, columns))) < len(columns):
            raise ValueError("names a column twice")
        if not names.isdisjoint(_RESERVED):
            raise ValueError("must name columns of your own, which were known at randomization")
        return columns

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        survival = self.kind == "survival"
        for name in ("outcome_days",) if survival else _OF_SURVIVAL:
            if getattr(self, name):
                raise ValueError(f"{name} is not for a {self.kind} endpoint")
        if self.margin and survival and not 1 < self.margin <= 100:
            raise ValueError("margin must be a hazard ratio above 1")
        if self.margin and self.kind == "binary" and self.margin >= 1:
            raise ValueError("margin must be a difference of rates, below 1")
        if set(map(folded, self.strata)) & set(map(folded, self.covariates)):
            raise ValueError("a column cannot be both a stratum and a covariate")
        return self
