"""An endpoint's table: what is measured, and how the arms are compared on it."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BaseModel, Field, SerializeAsAny, field_validator, model_validator

from trialstats.arguments import STRICT, Count, Positive
from trialwatch.protocol.dates import Days
from trialwatch.protocol.plan import FURTHER_KEYS, EffectAssumptions, PlanTable
from trialwatch.protocol.text import Line, folded
from trialwatch.wording import with_article

# How a feed records an endpoint: the date of an event, or an outcome that is 0 or 1, or any number.
# "date" is that of an outcome whose value is not analyzed here.
RecordedAs = Literal["event", "flag", "number", "level", "date", "other endpoints"]
Measure = Literal["difference", "ratio", "odds-ratio"]

_KEYS_FOR_EVENTS = (
    "max_follow_up_days",
    "found_at_visits",
    "horizon_days",
    "suspect_dropouts",
    "includes",
)
_KEYS_FOR_OUTCOMES = ("outcome_days",)
_RESERVED_COLUMNS = (
    *("subjectid", "enrolledon", "randomizedon", "eventon", "eventstatus", "reportedon", "arm"),
    *("outcome", "outcomeon", "dropouton", "dropoutreason", "lastseenon", "adverseevents"),
    *("competingon", "competingeventon", "eventdates"),
)

# Inputs of the calculators, which a protocol has outside the table of its test.
_STATED_ELSEWHERE = {
    "alpha": "design.alpha",
    "sides": "design.sides",
    "efficacy": "design.efficacy",
    "information": "design.looks",
    "max_information": "design.looks, or design.planned",
    "margin": "the endpoint's margin",
    "measure": "the endpoint's measure",
    "covariates": "the endpoint's covariates",
    "higher_is_better": "the endpoint's higher_is_better",
}


def check_baseline_columns(columns: tuple[str, ...]) -> None:
    """Raise `ValueError` unless these are distinct columns, and none is one of follow-up."""
    names = set(map(folded, columns))
    if len(names) < len(columns):
        raise ValueError("names a column twice")
    if not names.isdisjoint(_RESERVED_COLUMNS):
        raise ValueError("must name columns of your own, which were known at randomization")


class NamedTest(BaseModel):
    """An endpoint's `test`: a name, or a table of its family and settings.

    A test that has settings has a subclass.
    """

    model_config = STRICT

    family: str

    @model_validator(mode="before")
    @classmethod
    def _from_its_name(cls, test: object) -> object:
        return {"family": test} if isinstance(test, str) else test

    @model_validator(mode="before")
    @classmethod
    def _has_no_key_of_another_table(cls, test: object) -> object:
        for name, place in _STATED_ELSEWHERE.items():
            if isinstance(test, Mapping) and name in test and name not in cls.model_fields:
                raise ValueError(f"{name} is not one of its settings: a protocol states {place}")
        return test


class EndpointTable(BaseModel):
    """The keys that endpoints share. Each kind and each test has a subclass, which may add more."""

    model_config = STRICT

    recorded_as: ClassVar[RecordedAs]
    recurs: ClassVar[bool] = False  # whether a subject may have any number of events
    has_competing_risks: ClassVar[bool] = False  # whether its test allows for competing events
    plan_model: ClassVar[type[PlanTable]] = PlanTable
    plan_keys: ClassVar[tuple[str, ...]]  # its own keys of [plan]; the first gives the effect
    test_family: ClassVar[str] = ""  # the name of its test, in `test`
    measures: ClassVar[tuple[Measure, ...]] = ()  # those that `measure` may name, the default first
    # What `covariates` adjust: the test itself, or an estimate beside it. None refuses them.
    covariates_adjust: ClassVar[Literal["test", "estimate"] | None] = None

    kind: str
    test: SerializeAsAny[NamedTest] | None = None
    measure: Measure | None = None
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
    plan: EffectAssumptions | None = None  # for one of several endpoints, in place of [plan]'s

    @property
    def components(self) -> tuple[str, ...]:
        """The other endpoints that it is made of, if it has no data of its own."""
        return ()

    @property
    def assumed_keys(self) -> tuple[str, ...]:
        """All the keys of [plan] that bear on it."""
        keys = self.plan_keys
        if self.kind == "survival":
            keys += ("effect_delay_days", "competing_median_days")
        if self.covariates and self.covariates_adjust == "test":
            keys += ("covariate_correlation",)
        return keys

    @property
    def ordered_levels(self) -> tuple[str, ...]:
        """The levels that its outcome may have, the lowest first, if it is ordinal."""
        return ()

    @classmethod
    def is_implied_by(cls, measure: object, *, has_covariates: bool) -> bool:
        """Return whether it is the test of a table that names none, in place of the kind's own."""
        return False

    @classmethod
    def states_its_bounds(cls, table: Mapping[str, object]) -> bool:
        """Return whether a table, as it was written, takes the place of design.efficacy."""
        return False

    @classmethod
    def unsuited_keys(cls) -> tuple[str, ...]:
        """Return the shared keys that mean nothing for its kind."""
        return _KEYS_FOR_OUTCOMES if cls.recorded_as == "event" else _KEYS_FOR_EVENTS

    def outcome_as_written(self, outcome: float) -> str:
        """Return an outcome as a feed would have it."""
        levels = self.ordered_levels
        return levels[int(outcome)] if levels else f"{outcome:.7g}"

    def check_margin(self, margin: float) -> None:
        """Raise `ValueError` if a margin is not on this endpoint's scale."""

    def frozen(self) -> dict[str, object]:
        """Return the keys that cannot change once anything has been computed from the results."""
        names = ("parameter", "strata", "max_follow_up_days", "higher_is_better", "margin")
        # Naming a default changes nothing.
        settings = (
            self.test.model_dump(exclude={"family"}, exclude_defaults=True) if self.test else {}
        )
        return {name: getattr(self, name) for name in names} | {
            "test": {"family": self.test_family, **settings},
            "measure": self.measure or next(iter(self.measures), None),
            "covariates": self.covariates if self.covariates_adjust == "test" else (),
        }

    @field_validator("strata", "covariates")
    @classmethod
    def _are_distinct(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        check_baseline_columns(columns)
        return columns

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        for name in self.unsuited_keys():
            if getattr(self, name):
                raise ValueError(f"{name} is not for {with_article(self.kind)} endpoint")
        test = (
            f"the test {self.test_family}"
            if self.test_family
            else f"{with_article(self.kind)} endpoint"
        )
        if self.covariates and not self.covariates_adjust:
            raise ValueError(f"covariates cannot go with {test}, which adjusts for none")
        if self.measure and self.measure not in self.measures:
            takes = " or ".join(self.measures) or "no other measure than its own"
            raise ValueError(f"measure cannot be {self.measure}: {test} gives {takes}")
        for name in self.plan.stated_effects() if self.plan else ():
            if name in FURTHER_KEYS and name not in self.assumed_keys:
                raise ValueError(f"plan.{name} is for {FURTHER_KEYS[name]}")
            if name not in self.assumed_keys:
                known = ", ".join(self.plan_keys)
                raise ValueError(
                    f"plan.{name} is not for {with_article(self.kind)} endpoint. Known: {known}"
                )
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
            and not table.recurs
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
