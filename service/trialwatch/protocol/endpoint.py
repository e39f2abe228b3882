"""An endpoint's table: what is measured, and how the arms are compared on it."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from trialstats.arguments import STRICT, Count, Positive
from trialwatch.protocol.dates import Days
from trialwatch.protocol.plan import PlanTable
from trialwatch.protocol.text import Line, folded

# How a feed records an endpoint: the date of an event, or an outcome that is 0 or 1, or any number.
RecordedAs = Literal["event", "flag", "number"]

_KEYS_FOR_EVENTS = (
    "max_follow_up_days",
    "found_at_visits",
    "covariates",
    "horizon_days",
    "suspect_dropouts",
    "includes",
)
_KEYS_FOR_OUTCOMES = ("outcome_days",)
_RESERVED_COLUMNS = (
    *("subjectid", "enrolledon", "randomizedon", "eventon", "eventstatus", "reportedon", "arm"),
    *("outcome", "outcomeon", "dropouton", "dropoutreason", "lastseenon", "adverseevents"),
)


def check_baseline_columns(columns: tuple[str, ...]) -> None:
    """Raise `ValueError` unless these are distinct columns, and none is one of follow-up."""
    names = set(map(folded, columns))
    if len(names) < len(columns):
        raise ValueError("names a column twice")
    if not names.isdisjoint(_RESERVED_COLUMNS):
        raise ValueError("must name columns of your own, which were known at randomization")


class EndpointTable(BaseModel):
    """The keys that endpoints share. Each kind has a subclass, which may add its own."""

    model_config = STRICT

    recorded_as: ClassVar[RecordedAs]
    plan_model: ClassVar[type[PlanTable]] = PlanTable
    plan_keys: ClassVar[tuple[str, ...]]  # its own keys of [plan]; the first gives the effect

    kind: str
    title: Annotated[Line, Field(max_length=100)] | None = None
    parameter: Line | None = None  # its PARAMCD in ADaM
    # Other endpoints whose events are also its own, as a death ends progression-free survival.
    includes: tuple[str, ...] = ()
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

    def check_margin(self, margin: float) -> None:
        """Raise `ValueError` if a margin is not on this endpoint's scale."""

    def frozen(self) -> dict[str, object]:
        """Return the keys that cannot change once anything has been computed from the results."""
        names = ("parameter", "strata", "max_follow_up_days", "higher_is_better", "margin")
        return {name: getattr(self, name) for name in names}

    @field_validator("strata", "covariates")
    @classmethod
    def _are_distinct(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        check_baseline_columns(columns)
        return columns

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        unsuited = _KEYS_FOR_OUTCOMES if self.recorded_as == "event" else _KEYS_FOR_EVENTS
        for name in unsuited:
            if getattr(self, name):
                raise ValueError(f"{name} is not for a {self.kind} endpoint")
        if self.margin:
            self.check_margin(self.margin)
        if set(map(folded, self.strata)) & set(map(folded, self.covariates)):
            raise ValueError("a column cannot be both a stratum and a covariate")
        return self


def with_death_in_progression(tables: Mapping[str, EndpointTable]) -> dict[str, EndpointTable]:
    """Return the endpoints, where progression-free survival includes overall survival.

    They are known by their usual names. One that states `includes` is left as it is.
    """

    def called(*usual: str) -> list[str]:
        return [
            name
            for name, table in tables.items()
            if table.recorded_as == "event"
            and any(folded(each or "") in usual for each in (name, table.parameter, table.title))
        ]

    completed = dict(tables)
    deaths = called("os", "overallsurvival")
    if len(deaths) != 1 or tables[deaths[0]].includes:
        return completed
    included = {name for table in tables.values() for name in table.includes}
    for name in called("pfs", "progressionfreesurvival"):
        if "includes" not in tables[name].model_fields_set and name not in (*deaths, *included):
            completed[name] = tables[name].model_copy(update={"includes": tuple(deaths)})
    return completed
