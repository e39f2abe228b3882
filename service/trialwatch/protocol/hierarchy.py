"""The table of a hierarchical endpoint, and the short form of a protocol that tests only that."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from trialwatch.protocol.dates import Days
from trialwatch.protocol.endpoint import EndpointTable

_MOST_OUTCOMES = 10
_USUAL_ALPHA = 0.025
_OTHER_SPELLINGS = ("components", "priority", "priorities", "hierarchy", "endpoints", "order")
_EXAMPLE = 'outcomes = ["death", "hospitalization"]'
_OF_ITS_OUTCOMES = ("parameter", "includes", "found_at_visits", "horizon_days", "suspect_dropouts")
_NOT_WITH_A_WIN_RATIO = {
    **dict.fromkeys(_OF_ITS_OUTCOMES, "it has no data of its own. State that for its outcomes"),
    "strata": "every experimental subject is compared with every control",
    "covariates": "the win ratio adjusts for none",
    "margin": "its test is only of no difference",
}


class HierarchicalTable(EndpointTable):
    """An endpoint that is made of others. The feed has nothing under its own name."""

    recorded_as = "other endpoints"
    plan_keys = ("win_ratio",)
    test_family = "win-ratio"
    measures = ("ratio",)

    outcomes: Annotated[tuple[str, ...], Field(min_length=1, max_length=_MOST_OUTCOMES)]
    max_follow_up_days: Days | None = None
    terminal: str | None = None  # for a simulation: the outcome that ends the others' follow-up

    @classmethod
    def unsuited_keys(cls) -> tuple[str, ...]:
        return ()  # each is refused below, with its own reason

    @property
    def components(self) -> tuple[str, ...]:
        return self.outcomes

    def frozen(self) -> dict[str, object]:
        return super().frozen() | {"outcomes": self.outcomes}

    @model_validator(mode="before")
    @classmethod
    def _in_one_spelling(cls, stated: Any) -> Any:
        """Take `outcomes` from the test's table too, and `outcome_days` for the follow-up."""
        if not isinstance(stated, Mapping):
            return stated
        table = dict(stated)
        test = dict(table["test"]) if isinstance(table.get("test"), Mapping) else {}
        for key in _OTHER_SPELLINGS:
            if key in table or key in test:
                raise ValueError(f"{key} is not a known name. List them by priority: {_EXAMPLE}")
        if "outcomes" in test:
            if "outcomes" in table:
                raise ValueError("outcomes are stated twice, here and in test")
            table["outcomes"] = test.pop("outcomes")
            table["test"] = {"family": cls.test_family, **test}
        if table.get("outcome_days") is not None:
            if table.get("max_follow_up_days") is not None:
                raise ValueError("outcome_days and max_follow_up_days mean the same here: give one")
            table["max_follow_up_days"] = table.pop("outcome_days")
        for key, why in _NOT_WITH_A_WIN_RATIO.items():
            if table.get(key):
                raise ValueError(f"{key} cannot go with a hierarchical endpoint: {why}")
        return table

    @model_validator(mode="after")
    def _is_a_hierarchy(self) -> Self:
        if not self.higher_is_better:
            raise ValueError("higher_is_better is for each of its outcomes, which has its own way")
        if len(set(self.outcomes)) < len(self.outcomes):
            raise ValueError("outcomes names an endpoint twice")
        if self.terminal and self.terminal not in self.outcomes:
            raise ValueError("terminal must be one of its outcomes")
        return self


def with_implied_hypothesis(tables: dict[str, Any]) -> dict[str, Any]:
    """Return a file's tables, in which a lone hierarchical endpoint is tested if nothing else is.

    [design] and [[looks]] may then be written as they are for an [endpoint] table.
    """
    endpoints = tables.get("endpoints")
    stated = tables.get("design", {})
    if "hypotheses" in tables or not (isinstance(endpoints, dict) and isinstance(stated, dict)):
        return tables
    names = [
        name
        for name, table in endpoints.items()
        if isinstance(table, dict) and table.get("kind") == "hierarchical"
    ]
    if len(names) != 1:
        return tables
    (name,) = names
    design = {"alpha": _USUAL_ALPHA, **stated}
    hypothesis = {key: design.pop(key) for key in ("planned", "futility", "harm") if key in design}
    looks = tables.get("looks", [])
    if not looks and isinstance(design.get("looks"), list):
        looks = [{"events": count} for count in design.pop("looks")]
    if isinstance(looks, list):
        looks = [_counting(name, look) for look in looks]
    # The first endpoint gives the trial's count in every view.
    endpoints = {name: endpoints[name], **endpoints}
    implied = {"endpoints": endpoints, "hypotheses": {name: hypothesis}, "looks": looks}
    return tables | implied | {"design": design}


def _counting(name: str, look: object) -> object:
    """Return a look's table, with the name of the hypothesis on a count that has none."""
    if isinstance(look, dict) and not isinstance(look.get("events", {}), dict):
        return look | {"events": {name: look["events"]}}
    return look
