"""An effect as the mean of z for a total size of 1, from any kind of endpoint."""

import math
from typing import Annotated

from pydantic import Field

from trialstats.arguments import Number
from trialstats.errors import InputError
from trialstats.planning.event_model import HazardRatio
from trialstats.planning.means import Sd, variance_of

AnyHazardRatio = Annotated[HazardRatio | None, Field(description="The effect, for survival.")]
Difference = Annotated[Number | None, Field(description="The effect, for means; with sd.")]
AnySd = Annotated[Sd | None, Field(description="The standard deviation.")]


def effect_of(
    hazard_ratio: float | None,
    means: tuple[float | None, float | None],
    rates: tuple[float | None, float | None],
    ratio: float,
) -> float | None:
    """`means` is the difference and the sd. `rates` has the control's first."""
    (difference, sd), (control, treated) = means, rates
    given = [each for each in (hazard_ratio, *means, *rates) if each is not None]
    if hazard_ratio and len(given) == 1:
        return -math.log(hazard_ratio) / math.sqrt(variance_of(1, 1, ratio))
    if difference is not None and sd and len(given) == 2:
        return difference / math.sqrt(variance_of(sd**2, sd**2, ratio))
    if control and treated and len(given) == 2:
        variance = variance_of(control * (1 - control), treated * (1 - treated), ratio)
        return (treated - control) / math.sqrt(variance)
    if given:
        raise InputError(
            "hazard_ratio: give one effect: this, or difference and sd, "
            "or control_rate and treatment_rate."
        )
    return None
