"""Least expected size under constraints on the first look: the `constrained-design` calculator."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, ndtri

from trialstats.arguments import Count, Number, Positive, Probability, checked
from trialstats.errors import InputError
from trialstats.results import Floats, Result
from trialstats.roots import root_near
from trialstats.sequential.crossing import crossings
from trialstats.sequential.design import Alpha, SequentialDesign
from trialstats.sequential.families import Boundary
from trialstats.sequential.schedule import require_length
from trialstats.sequential.spending import Rule, SpendTo

_LATEST_FIRST_LOOK = 0.98


class ConstrainedDesign(Result):
    """`average_information` is relative to a trial with one look."""

    delta: float
    rho: float
    timing: tuple[float, ...]
    efficacy_z: tuple[float, ...]
    futility_z: tuple[float, ...]
    inflation_factor: float
    first_look_power: float
    attained_alpha: float
    average_information: float


@checked
def constrained_design(
    *,
    looks: Annotated[Count, Field(ge=2, le=20, description="The number of looks.")],
    continue_probability: Annotated[
        Probability, Field(description="Of passing the first futility bound, under the null.")
    ],
    effects: Annotated[
        Sequence[Number], Field(min_length=1, description="Multiples of the design effect.")
    ],
    weights: Annotated[Sequence[Annotated[Number, Field(ge=0)]], Field(description="Their prior.")],
    max_effect: Annotated[Positive, Field(description="The first look has the power for this.")],
    alpha: Alpha = 0.025,
    power: Annotated[Probability, Field(le=0.9999, description="At the design effect.")] = 0.9,
    first_timing: Annotated[
        Number, Field(ge=0.01, le=_LATEST_FIRST_LOOK, description="The earliest first look.")
    ] = 0.5,
    delta: Annotated[
        Annotated[Number, Field(ge=0, le=1)] | None,
        Field(description="The Wang-Tsiatis shape; else the best."),
    ] = None,
) -> ConstrainedDesign:
    """The design of least average size whose first look has guarantees (Liu 2016, chapter 9).

    The efficacy bounds are Wang and Tsiatis's, and the futility bounds spend beta t^rho without
    binding. Liu's printed shapes do not minimize the stated average, so ours differ from them.
    """
    require_length("weights", weights, len(effects), "one for each of effects")
    if not math.isclose(sum(weights), 1, abs_tol=1e-6):
        raise InputError("weights: must add up to 1.")
    if continue_probability <= alpha:
        raise InputError("continue_probability: must be above alpha.")
    request = _Constraints(looks, alpha, power, -float(ndtri(continue_probability)), max_effect)

    @functools.cache
    def best_at(shape: float) -> ConstrainedDesign:
        """The design of that shape whose first look is the earliest to have the power."""

        def shortfall(first: float) -> float:
            return request.solve(shape, first).first_look_power - power

        first = first_timing
        if shortfall(first) < 0:
            if shortfall(_LATEST_FIRST_LOOK) < 0:
                raise InputError("max_effect: is too small for any first look to have the power.")
            first = brentq(shortfall, first, _LATEST_FIRST_LOOK, xtol=1e-7)
        design = request.solve(shape, first)
        drift = math.sqrt(design.inflation_factor) * float(ndtri(power) - ndtri(alpha))
        timing = np.array(design.timing)
        lower = np.array([*design.futility_z, -math.inf])
        upper = np.array(design.efficacy_z)
        fractions = [
            crossings(timing, lower, upper, effect * drift).expected_fraction for effect in effects
        ]
        average = design.inflation_factor * np.dot(weights, fractions)
        return design.model_copy(update={"average_information": float(average)})

    def average_at(shape: float) -> float:
        try:
            return best_at(shape).average_information
        except InputError:  # no design has this shape, so the search is steered back
            return 1e6 * (1 + abs(shape - 0.3))

    if delta is None:
        found = minimize_scalar(
            average_at, bounds=(0, 1), method="bounded", options={"xatol": 1e-4}
        )
        delta = float(found.x)
    return best_at(delta)


@dataclass(frozen=True)
class _Constraints:
    """What a design must meet. `first_futility` is the z of its first futility bound."""

    looks: int
    alpha: float
    power: float
    first_futility: float
    max_effect: float

    def solve(self, shape: float, first: float) -> ConstrainedDesign:
        """The design of that shape with its first look at `first`, all but its average size."""
        boundary = Boundary(family="wang-tsiatis", delta=shape)
        beta = 1 - self.power
        design = SequentialDesign(boundary, self.alpha, 1, None, False, None)
        timing = np.linspace(first, 1, self.looks)
        root = math.sqrt(first)
        upper = design.plan(timing).upper
        if self.first_futility >= upper[0]:
            raise InputError(
                "continue_probability: puts the futility bound above the efficacy one."
            )

        def rho_at(drift: float) -> float:
            spent = max(float(ndtr(self.first_futility - drift * root)), 1e-300)
            return math.log(spent / beta) / math.log(first)

        def lower_at(drift: float) -> Floats:
            spending = [SpendTo(beta * t ** max(rho_at(drift), 0)) for t in timing[1:-1]]
            rules: list[Rule] = [self.first_futility, *spending, -math.inf]
            return design.solve(timing, upper.tolist(), rules, drift)[0]

        def power_gap(drift: float) -> float:
            return crossings(timing, lower_at(drift), upper, drift).total_upper - self.power

        fixed_size_drift = float(ndtri(self.power) - ndtri(self.alpha))
        least_drift = max((self.first_futility + float(ndtri(self.power))) / root, fixed_size_drift)
        drift = root_near(power_gap, least_drift, 0.1, 50)
        if drift is None:
            raise InputError("power: cannot be attained with this first look.")
        lower = lower_at(drift)
        return ConstrainedDesign(
            delta=shape,
            rho=rho_at(drift),
            timing=tuple(timing),
            efficacy_z=tuple(upper),
            futility_z=tuple(lower[:-1]),
            inflation_factor=(drift / fixed_size_drift) ** 2,
            first_look_power=ndtr(self.max_effect * drift * root - upper[0]),
            attained_alpha=crossings(timing, lower, upper, 0).total_upper,
            average_information=0,
        )
