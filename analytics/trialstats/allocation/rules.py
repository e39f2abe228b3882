"""The rules by which outcomes change the allocation, as a protocol states them."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, Field, model_validator

from trialstats.arguments import STRICT, Amount, Count, Number, Positive
from trialstats.compare.summaries import Kind
from trialstats.errors import InputError
from trialstats.family_settings import FamilySettings

Weight = Annotated[Number, Field(ge=1e-4, le=1e9)]
Exponent = Annotated[Amount, Field(le=1000)]

_PRIOR_PARAMETERS = {"binary": ("a", "b"), "continuous": (), "survival": ("shape", "rate")}


class Prior(BaseModel):
    """Beta(a, b) for a rate, or Gamma(shape, rate) for a hazard. Every arm has the same."""

    model_config = STRICT

    a: Weight | None = None
    b: Weight | None = None
    shape: Weight | None = None
    rate: Positive | None = None


class AllocationRule(FamilySettings):
    """A family of rules with its parameters."""

    PARAMETERS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "acceleration": {"threshold_z": ..., "allocation_ratio": 4.0},
        "probability-best": {"tempering": None, "max_subjects": None, "prior": None},
        "neyman": {"gamma": 2.0},
        "rsihr": {"gamma": 2.0},
    }

    family: Literal["acceleration", "probability-best", "neyman", "rsihr"]
    threshold_z: Number | None = None
    allocation_ratio: Weight | None = None
    tempering: Exponent | None = None
    max_subjects: Count | None = None
    prior: Prior | None = None
    gamma: Exponent | None = None

    @model_validator(mode="after")
    def _has_one_exponent(self) -> Self:
        has_exactly_one = (self.tempering is None) != (self.max_subjects is None)
        if self.family == "probability-best" and not has_exactly_one:
            raise ValueError("probability-best needs tempering or max_subjects, but not both")
        return self

    def check(self, endpoint: Kind) -> None:
        """Refuse an endpoint that the rule or its prior is not made for."""
        if self.family == "rsihr" and endpoint != "binary":
            raise InputError("rule: rsihr is only for a binary endpoint. Use neyman.")
        taken = _PRIOR_PARAMETERS[endpoint]
        for name, value in self.prior or ():
            if value is not None and name not in taken:
                known = f"takes {' and '.join(taken)}" if taken else "has no prior"
                raise InputError(f"rule.prior.{name}: a {endpoint} endpoint {known}.")


def check_min_probability(
    open_arms: int, control_share: float | None, min_probability: float
) -> None:
    """Refuse a minimum that the competing arms cannot all have. `open_arms` counts the control."""
    competing = open_arms - 1 if control_share else open_arms
    total = 1 - (control_share or 0)
    if competing * min_probability > total + 1e-12:
        raise InputError(
            f"min_probability: {competing} arms share {total:g}, "
            f"so it must be at most {total / competing:.6g}."
        )
