"""The [populations] and [hypotheses] tables: who is compared, and on what."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, Field, field_validator

from trialstats.arguments import STRICT, Number
from trialwatch.protocol.endpoint import check_baseline_columns
from trialwatch.protocol.plan import EffectAssumptions
from trialwatch.protocol.text import Line


def _is_a_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,31}", name):
        raise ValueError("must be a letter, and then up to 31 letters, digits, - or _")
    return name


Name = Annotated[str, AfterValidator(_is_a_name)]  # of an endpoint, a population or a hypothesis
Title = Annotated[Line, Field(max_length=100)]


class PopulationTable(BaseModel):
    """The subjects who have one of the listed values, in each of some baseline columns."""

    model_config = STRICT

    where: Annotated[
        Mapping[Line, Annotated[tuple[Line, ...], Field(min_length=1)]], Field(min_length=1)
    ]
    title: Title | None = None
    share: Annotated[Number, Field(gt=0, le=1)] | None = None  # of all subjects, as planned

    @field_validator("where", mode="before")
    @classmethod
    def _as_lists_of_text(cls, where: Any) -> Any:
        if not isinstance(where, Mapping):
            return where
        return {column: _texts(values) for column, values in where.items()}

    @field_validator("where")
    @classmethod
    def _by_baseline_columns(
        cls, where: Mapping[str, tuple[str, ...]]
    ) -> Mapping[str, tuple[str, ...]]:
        check_baseline_columns(tuple(where))
        return where


def _texts(values: Any) -> list[Any]:
    """Return a value or several as a list, with whole numbers as a file would show them."""
    listed = values if isinstance(values, list | tuple) else [values]
    return [str(value) if type(value) is int else value for value in listed]


class HypothesisTable(EffectAssumptions):
    """What a hypothesis compares. The design adds the keys that say how it is tested."""

    title: Title | None = None
    endpoint: str | None = None  # by default, the one with the hypothesis's name
    population: str | None = None  # by default, all who were randomized
    arm: Line | None = None  # by default, the only experimental one
