"""The `stagewise-inference` calculator."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from trialstats.arguments import Confidence, Number, Sides, checked
from trialstats.results import Result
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
    lower, upper = region(len(amounts), [*efficacy_z, None], futility_z, sides)
    lower[-1] = upper[-1] = z

    def tails(drift: float) -> tuple[float, float]:
        above, below = exit_probabilities(Paths.start(drift), amounts / amounts[-1], lower, upper)
        return float(above.sum()), float(below.sum())

    def effect_at(chance: float) -> float | None:
        """On the normal scale the search is nearly linear."""
        goal, root = float(ndtri(chance)), math.sqrt(amounts[-1])
        drift = root_near(
            lambda d: float(ndtri(np.clip(tails(d)[0], 1e-300, 1 - 1e-16))) - goal,
            z + goal,
            0.3,
            2e4,
        )
        return None if drift is None else drift / root

    above, below = tails(0.0)
    return StagewiseInference(
        p_value=min(above if sides == 1 else 2 * min(above, below), 1),
        estimate=effect_at(0.5),
        interval=(effect_at((1 - confidence) / 2), effect_at((1 + confidence) / 2)),
        naive_estimate=z / math.sqrt(amounts[-1]),
    )
