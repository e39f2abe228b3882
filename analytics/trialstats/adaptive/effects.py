"""The standardized effect size of any kind of endpoint, and the arguments that state it."""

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


def standardized_effect(
    hazard_ratio: float | None,
    difference: float | None,
    sd: float | None,
    control_rate: float | None,
    treatment_rate: float | None,
    allocation_ratio: float,
) -> float | None:
    """The mean of z for a total size of 1, or None if no effect is given."""
    arguments = (hazard_ratio, difference, sd, control_rate, treatment_rate)
    given = sum(argument is not None for argument in arguments)
    if hazard_ratio and given == 1:
        return -math.log(hazard_ratio) / math.sqrt(variance_of(1, 1, allocation_ratio))
    if difference is not None and sd and given == 2:
        return difference / math.sqrt(variance_of(sd**2, sd**2, allocation_ratio))
    if control_rate and treatment_rate and given == 2:
        control_variance = control_rate * (1 - control_rate)
        treatment_variance = treatment_rate * (1 - treatment_rate)
        variance = variance_of(control_variance, treatment_variance, allocation_ratio)
        return (treatment_rate - control_rate) / math.sqrt(variance)
    if given:
        raise InputError(
            "hazard_ratio: give one effect: this, or difference and sd, "
            "or control_rate and treatment_rate."
        )
    return None
