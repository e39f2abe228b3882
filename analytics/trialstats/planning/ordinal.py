"""The `sample-size-ordinal` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field
from scipy.special import ndtr

from trialstats.arguments import Positive, Proportion, Sides, checked
from trialstats.compare.outcomes.inputs import NullRatio
from trialstats.compare.significance import HigherIsBetter
from trialstats.errors import InputError
from trialstats.planning.compliance import Loss
from trialstats.planning.event_model import Ratio
from trialstats.planning.sizing import (
    OptionalLooks,
    SampleSize,
    Size,
    SizingRequest,
    WantedPower,
    subjects_of,
)
from trialstats.results import Floats
from trialstats.sequential.design import Alpha


def _a_distribution(probabilities: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(probabilities) - 1) > 0.0101:
        raise ValueError(f"must add up to 1, and not to {sum(probabilities):.4g}")
    if sum(each > 1e-9 for each in probabilities) < 2:
        raise ValueError("must be above 0 for two levels or more")
    return probabilities


LevelProbabilities = Annotated[
    tuple[Proportion, ...],
    AfterValidator(_a_distribution),
    Field(description="Each level's chance in the control arm, lowest first."),
]
OddsRatio = Annotated[
    Positive, Field(ge=0.001, le=1000, description="Of a higher level, experimental over control.")
]


class OrdinalSize(SampleSize):
    """`treatment_probabilities` are those that the odds ratio implies, lowest level first."""

    treatment_probabilities: tuple[float, ...]


@checked
def sample_size_ordinal(
    *,
    odds_ratio: OddsRatio,
    control_probabilities: LevelProbabilities,
    power: WantedPower = None,
    subjects: Size = None,
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    allocation_ratio: Ratio = 1.0,
    margin: NullRatio = 1.0,
    higher_is_better: HigherIsBetter = True,
    loss_fraction: Loss = 0.0,
    design: OptionalLooks = None,
) -> OrdinalSize:
    """The subjects for an ordinal outcome under proportional odds (Whitehead 1993), or the power.

    The formula is for moderate effects. Check an odds ratio beyond 3 or 1/3 by simulation.
    """
    if margin != 1 and sides != 1:
        raise InputError("sides: must be 1 with a margin.")
    request = SizingRequest(alpha, sides, power, subjects, design)
    benefit = math.log(odds_ratio / margin) * (1 if higher_is_better else -1)
    shares = np.array([1, allocation_ratio]) / (1 + allocation_ratio)
    by_arm = level_probabilities(control_probabilities, odds_ratio)
    information = ordinal_information(by_arm, shares) * (1 - loss_fraction)

    def power_at(size: float) -> float:
        return float(ndtr(benefit * math.sqrt(size * information) - request.critical))

    sized = subjects_of(request.solve(power_at, benefit, "odds_ratio"), allocation_ratio)
    return OrdinalSize(**dict(sized), treatment_probabilities=tuple(by_arm[1]))


def level_probabilities(control: Sequence[float], odds_ratio: float) -> Floats:
    """Each level's chance in the control arm, scaled to add up to 1, and in the experimental."""
    chances = np.array(control) / sum(control)
    at_or_below = chances.cumsum().clip(max=1)
    shifted = at_or_below / (at_or_below + odds_ratio * (1 - at_or_below))
    return np.array([chances, np.diff(shifted, prepend=0)])


def ordinal_information(by_arm: Floats, shares: Floats) -> float:
    """The information on the log odds ratio a subject, where the arms have those shares of all."""
    pooled = shares @ by_arm / shares.sum()
    return float((1 - (pooled**3).sum()) / 3 / (1 / shares).sum())
