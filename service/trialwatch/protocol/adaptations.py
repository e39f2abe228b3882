"""The [reestimation] and [randomization] tables: what may change while a trial runs."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from trialstats.adaptive.zones import FinalTest
from trialstats.allocation.rules import AllocationRule
from trialstats.arguments import STRICT, Count, Number, Probability, Tally

_KEYS = {
    "blinded": {"power", "max_size", "after"},
    "promising-zone": {"power", "max_size", "look", "min_conditional_power", "test"},
    "seamless": {"power", "max_size", "look", "min_conditional_power", "never_lower_bound"},
}


class ReestimationTable(BaseModel):
    """How the sample size may be re-estimated."""

    model_config = STRICT

    method: Literal["blinded", "promising-zone", "seamless"]
    power: Annotated[Probability, Field(gt=0.5)] | None = None
    max_size: Count | None = None
    after: Annotated[Count, Field(ge=2)] = 20
    look: Count | None = None
    min_conditional_power: Probability | None = None
    test: FinalTest = "conventional"
    never_lower_bound: bool = False

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        for name, field in type(self).model_fields.items():
            if name not in {"method", *_KEYS[self.method]} and getattr(self, name) != field.default:
                raise ValueError(f"{name} is not for the method {self.method}")
        if self.unblinds and not (self.max_size and self.power):
            raise ValueError(f"the method {self.method} needs power and max_size")
        return self

    @property
    def unblinds(self) -> bool:
        return self.method != "blinded"

    @property
    def max_target(self) -> int | None:
        """The most to which the results may raise the final look's target."""
        return self.max_size if self.unblinds else None


class RandomizationTable(BaseModel):
    """How the allocation ratio follows the outcomes.

    Without `update_every`, the ratio is updated at each look. Without `min_probability`, the floor
    is half an equal share.
    """

    model_config = STRICT

    rule: AllocationRule
    update_every: Count | None = None
    min_probability: Annotated[Number, Field(ge=0, le=0.5)] | None = None
    control_share: Probability | None = None
    burn_in: Tally = 0
    period_weights: Literal["efficient", "fixed"] = "fixed"
    needs_acknowledgement: bool = True

    def floor(self, arms: int) -> float:
        """Return the least probability of an open arm that competes for subjects."""
        if self.min_probability is not None:
            return self.min_probability
        if self.control_share:
            return (1 - self.control_share) / (arms - 1) / 2
        return 1 / arms / 2
