"""Adjusted p-value, estimate and interval after a stop: the `stagewise-inference` calculator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from trialstats.arguments import Confidence, Number, Sides, checked
from trialstats.results import Floats, Result
from trialstats.roots import root_near
from trialstats.sequential.recursion import Paths, exit_probabilities
from trialstats.sequential.schedule import (
    Amounts,
    EfficacyZ,
    FutilityZ,
    increasing,
    region,
    require_length,
)


class StagewiseInference(Result):
    """Effects are z / sqrt(information). `estimate` is median unbiased."""

    p_value: float
    estimate: float | None
    interval: tuple[float | None, float | None]
    naive_estimate: float


@checked
def stagewise_inference(
    *,
    z: Annotated[Number, Field(ge=-1e4, le=1e4, description="The statistic at the stop.")],
    information: Annotated[Amounts, Field(description="Information at each look, to the stop.")],
    efficacy_z: Annotated[EfficacyZ, Field(description="Upper bounds of the looks before.")] = (),
    futility_z: Annotated[FutilityZ, Field(description="Their lower bounds, if binding.")] = None,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> StagewiseInference:
    """The p-value, estimate and interval after a stop, allowing for the looks before it.

    In the stage-wise ordering of Tsiatis, Rosner and Mehta (1984), an earlier crossing is more
    extreme than any later result. After a two-sided stop at the lower bound this gives the adjusted
    figures, where rpact 3.3 gives the naive ones.
    """
    amounts = increasing("information", information)
    require_length("efficacy_z", efficacy_z, len(amounts) - 1, "one for each look before the stop")
    ordering = StagewiseOrdering.of(amounts, efficacy_z, futility_z, sides)
    root = math.sqrt(amounts[-1])

    def effect_at(chance: float) -> float | None:
        def gap(drift: float) -> float:
            shifts = drift * np.sqrt(ordering.timing[:-1])
            return ordering.normal_score(z - drift, shifts) - float(ndtri(chance))

        drift = root_near(gap, z + float(ndtri(chance)), 0.3, 2e4)
        return None if drift is None else drift / root

    return StagewiseInference(
        p_value=ordering.p_value(z),
        estimate=effect_at(0.5),
        interval=(effect_at((1 - confidence) / 2), effect_at((1 + confidence) / 2)),
        naive_estimate=z / root,
    )


@dataclass(frozen=True)
class StagewiseOrdering:
    """The stage-wise ordering of the results of a trial that stopped at its last look so far.

    `timing` covers the looks up to the stop. The bounds are those of the looks before it.
    """

    timing: Floats
    lower: Floats
    upper: Floats
    sides: int

    @classmethod
    def of(
        cls,
        information: Floats,
        efficacy_z: Sequence[float | None],
        futility_z: Sequence[float | None] | None,
        sides: int,
    ) -> Self:
        lower, upper = region(len(information), [*efficacy_z, None], futility_z, sides)
        return cls(information / information[-1], lower[:-1], upper[:-1], sides)

    def p_value(self, z: float) -> float:
        above, below = self._tails(z, 0.0)
        return min(above if self.sides == 1 else 2 * min(above, below), 1)

    def normal_score(self, z: float, shifts: Floats) -> float:
        """The chance of a result at least this favorable under an effect, as a normal quantile.

        `z` is the last look's statistic against that effect, and `shifts` are the means of the
        earlier looks' own statistics under it. On this scale the search is nearly linear.
        """
        return float(ndtri(np.clip(self._tails(z, shifts)[0], 1e-300, 1 - 1e-16)))

    def _tails(self, z: float, shifts: Floats | float) -> tuple[float, float]:
        """The chances of a result at least as favorable as z, and of one at most as favorable."""
        lower, upper = np.append(self.lower - shifts, z), np.append(self.upper - shifts, z)
        above, below = exit_probabilities(Paths.start(0.0), self.timing, lower, upper)
        return float(above.sum()), float(below.sum())
