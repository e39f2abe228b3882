"""The chance of crossing given bounds at each look: the `crossing-probabilities` calculator."""

from typing import Annotated

from pydantic import Field

from trialstats.arguments import Number, Sides, checked
from trialstats.results import Floats, Result
from trialstats.sequential.recursion import Paths, exit_probabilities
from trialstats.sequential.schedule import (
    EfficacyZ,
    FutilityZ,
    Looks,
    Timing,
    planned_timing,
    region,
)


class CrossingProbabilities(Result):
    """`upper` and `lower` are for each look, not cumulative."""

    drift: float
    timing: tuple[float, ...]
    upper: tuple[float, ...]
    lower: tuple[float, ...]
    total_upper: float
    total_lower: float
    expected_fraction: float


@checked
def crossing_probabilities(
    *,
    efficacy_z: EfficacyZ,
    timing: Timing = None,
    looks: Looks = None,
    futility_z: FutilityZ = None,
    sides: Sides = 1,
    drift: Annotated[Number, Field(description="Expected z at the final look.")] = 0.0,
) -> CrossingProbabilities:
    """The chance that a trial first crosses given bounds at each look.

    With one side, ending the final look without rejection is not a crossing.
    """
    fractions = planned_timing(timing, looks)
    return crossings(fractions, *region(len(fractions), efficacy_z, futility_z, sides), drift)


def crossings(timing: Floats, lower: Floats, upper: Floats, drift: float) -> CrossingProbabilities:
    """The crossing probabilities of limits that are already checked. A missing one is infinite."""
    above, below = exit_probabilities(Paths.start(drift), timing, lower, upper)
    return CrossingProbabilities(
        drift=drift,
        timing=tuple(timing),
        upper=tuple(above.clip(max=1)),
        lower=tuple(below.clip(max=1)),
        total_upper=min(above.sum(), 1),
        total_lower=min(below.sum(), 1),
        expected_fraction=1 - (above + below) @ (1 - timing),
    )
