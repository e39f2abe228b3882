"""The [[safety]] tables: when an excess of adverse events is a signal."""

from typing import Literal, Self

from pydantic import BaseModel, model_validator

from trialstats.arguments import STRICT, Count, Probability

Category = Literal["any", "serious", "severe", "deaths"]


class SafetyRule(BaseModel):
    """A rule on adverse events, met when all that it states is true of an experimental arm."""

    model_config = STRICT

    on: Category
    p_below: Probability | None = None
    difference_above: Probability | None = None
    at_least: Count | None = None

    @model_validator(mode="after")
    def _states_something(self) -> Self:
        if not (self.p_below or self.difference_above or self.at_least):
            raise ValueError("needs p_below, difference_above or at_least")
        return self
