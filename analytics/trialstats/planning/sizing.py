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


OptionalLooks = Annotated[
    Monitoring | None, Field(description="Looks: timing, efficacy and futility.")
]


@dataclass(frozen=True)
class SolvedSize:
    """A size and its power, in subjects or events. The other fields are for a design with looks."""

    size: float
    power: float
    fixed: float | None = None  # the size with a single look
    inflation: float | None = None
    looks: tuple[float, ...] | None = None  # the size at each
    expected_null: float | None = None
    expected_alternative: float | None = None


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
class SizingRequest:
    """What a sample-size calculator is asked: the size for a power, or the power of a size."""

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
        """The critical z of a trial with a single look."""
        return -float(ndtri(self.alpha / self.sides))

    def solve(
        self, power_at: Callable[[float], float], room: float, effect: str, least: float = 0
    ) -> SolvedSize:
        """The size or the power, whichever was asked for, given the power with a single look.

        `room` is how far the effect lies inside the alternative, and `effect` is the input to blame
        if it does not. A size is above `least`.
        """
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
            return SolvedSize(fixed, power)
        plan = self.design.solved(self.alpha, self.sides, power)
        inflation = plan.inflation_factor or 1
        looks = tuple(fixed * inflation * t for t in plan.timing)
        return SolvedSize(
            size=looks[-1],
            power=power,
            fixed=fixed,
            inflation=inflation,
            looks=looks,
            expected_null=fixed * (plan.expected_information_null or 0),
            expected_alternative=fixed * (plan.expected_information_alternative or 0),
        )

    def _power(self, size: float, fixed_power: float) -> SolvedSize:
        """The power of a size under the design, from the power that it has with a single look."""
        if self.design is None:
            return SolvedSize(size, fixed_power)
        plan = self.design.solved(self.alpha, self.sides, None)
        full_drift = self.critical + float(ndtri(np.clip(fixed_power, 1e-300, 1 - 1e-16)))
        null, alternative = (
            crossing_probabilities(
                timing=plan.timing,
                efficacy_z=plan.efficacy_z,
                futility_z=plan.futility_z,
                sides=self.sides,
                drift=drift,
            )
            for drift in (0, full_drift)
        )
        return SolvedSize(
            size=size,
            power=alternative.total_upper,
            looks=tuple(size * t for t in plan.timing),
            expected_null=size * null.expected_fraction,
            expected_alternative=size * alternative.expected_fraction,
        )


def subjects_of(sized: SolvedSize, ratio: float | None) -> SampleSize:
    """The result for a size in subjects, split between the arms. `ratio` is None for one arm."""
    control = sized.size / (1 + ratio) if ratio else None
    return SampleSize(
        subjects=sized.size,
        power=sized.power,
        control_subjects=control,
        treatment_subjects=None if control is None else sized.size - control,
        fixed_subjects=sized.fixed,
        inflation_factor=sized.inflation,
        look_subjects=sized.looks,
        expected_subjects_null=sized.expected_null,
        expected_subjects_alternative=sized.expected_alternative,
    )


def refuse_looks(design: Monitoring | None, why: str, applies: bool) -> None:
    """Refuse a design with looks if `applies`. `why` names what it cannot be used with."""
    if design and applies:
        raise InputError(f"design: cannot be used with {why}.")
