"""What the sample-size calculators share: solving for a size or a power, with or without looks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field
from scipy.special import ndtri

from trialstats.arguments import STRICT, Positive
from trialstats.errors import InputError
from trialstats.results import Result
from trialstats.roots import root_near
from trialstats.sequential import Boundary, boundaries, crossing_probabilities
from trialstats.sequential.design import Power
from trialstats.sequential.planned import Boundaries
from trialstats.sequential.schedule import Looks, Timing

Size = Annotated[Positive | None, Field(description="The total, to get the power.")]
WantedPower = Annotated[Power, Field(description="The power, to get the size.")]


class Monitoring(BaseModel):
    """As in `boundaries`. `power` is the one that beta spending was built for, if none is asked."""

    model_config = STRICT

    efficacy: Boundary | None = None
    timing: Timing = None
    looks: Looks = None
    futility: Boundary | None = None
    binding: bool = False
    power: Power = None

    def solved(self, alpha: float, sides: int, power: float | None) -> Boundaries:
        try:
            given = dict(self) | {"alpha": alpha, "sides": sides, "power": power or self.power}
            return boundaries(**{name: value for name, value in given.items() if value is not None})
        except InputError as error:
            raise InputError(f"design.{error}") from None


Design = Annotated[Monitoring | None, Field(description="Looks: timing, efficacy and futility.")]


@dataclass(frozen=True)
class Sized:
    size: float
    power: float
    fixed: float | None = None
    inflation: float | None = None
    looks: tuple[float, ...] | None = None
    expected_null: float | None = None
    expected_alternative: float | None = None

    def named(self, unit: str) -> dict[str, object]:
        return {
            unit: self.size,
            "power": self.power,
            f"fixed_{unit}": self.fixed,
            "inflation_factor": self.inflation,
            f"look_{unit}": self.looks,
            f"expected_{unit}_null": self.expected_null,
            f"expected_{unit}_alternative": self.expected_alternative,
        }


class SampleSize(Result):
    """Sizes are subjects enrolled, over all arms and not rounded."""

    subjects: float
    power: float
    control_subjects: float | None = None
    treatment_subjects: float | None = None
    fixed_subjects: float | None = None
    inflation_factor: float | None = None
    look_subjects: tuple[float, ...] | None = None
    expected_subjects_null: float | None = None
    expected_subjects_alternative: float | None = None
    critical_count: int | None = None
    attained_alpha: float | None = None


@dataclass(frozen=True)
class Request:
    alpha: float
    sides: Literal[1, 2]
    power: float | None
    size: float | None
    design: Monitoring | None
    unit: str = "subjects"

    def __post_init__(self) -> None:
        if (self.power is None) == (self.size is None):
            raise InputError(f"power: is required, or {self.unit}, but not both.")
        if self.alpha / self.sides >= 0.5:
            raise InputError("alpha: must be below 0.5 for one side.")
        if self.power is not None and self.power <= self.alpha / self.sides:
            raise InputError("power: must be above the alpha of one side.")

    @property
    def critical(self) -> float:
        return -float(ndtri(self.alpha / self.sides))

    def solve(
        self, power_at: Callable[[float], float], room: float, effect: str, least: float = 0
    ) -> Sized:
        """`room` is how far the effect lies inside the alternative. A size is above `least`."""
        if self.size is not None:
            return self._power(self.size, power_at(self.size))
        power = self.power or 0
        if room <= 0:
            raise InputError(
                f"{effect}: is not in the alternative hypothesis, so no size has the power."
            )
        found = root_near(lambda x: power_at(least + math.exp(x)) - power, 5.0, 0.5, 25)
        if found is None:
            raise InputError(f"power: no size from {least:g} up to 1e12 gives just that.")
        fixed = least + math.exp(found)
        if self.design is None:
            return Sized(fixed, power)
        plan = self.design.solved(self.alpha, self.sides, power)
        inflation = plan.inflation_factor or 1
        expected = (plan.expected_information_null, plan.expected_information_alternative)
        looks = tuple(fixed * inflation * t for t in plan.timing)
        return Sized(
            looks[-1], power, fixed, inflation, looks, *(fixed * (e or 0) for e in expected)
        )

    def _power(self, size: float, fixed_power: float) -> Sized:
        if self.design is None:
            return Sized(size, fixed_power)
        plan = self.design.solved(self.alpha, self.sides, None)
        null, alternative = (
            crossing_probabilities(
                timing=plan.timing,
                efficacy_z=plan.efficacy_z,
                futility_z=plan.futility_z,
                sides=self.sides,
                drift=drift,
            )
            for drift in (0, self.critical + float(ndtri(np.clip(fixed_power, 1e-300, 1 - 1e-16))))
        )
        expected = (size * each.expected_fraction for each in (null, alternative))
        looks = tuple(size * t for t in plan.timing)
        return Sized(size, alternative.total_upper, None, None, looks, *expected)


def subjects_of(sized: Sized, ratio: float | None) -> SampleSize:
    """`ratio` is None for one arm."""
    control = sized.size / (1 + ratio) if ratio else None
    arms = {"control_subjects": control, "treatment_subjects": control and sized.size - control}
    return SampleSize.model_validate(sized.named("subjects") | arms)


def refuse_looks(design: Monitoring | None, why: str, applies: bool) -> None:
    if design and applies:
        raise InputError(f"design: cannot be used with {why}.")
