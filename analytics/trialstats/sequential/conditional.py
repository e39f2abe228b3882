"""Conditional power over all the remaining analyses: the `conditional-power` calculator."""

import math
from typing import Annotated

from pydantic import Field

from trialstats.arguments import Number, Positive, Sides, checked
from trialstats.results import Result
from trialstats.sequential.recursion import Paths, exit_probabilities
from trialstats.sequential.schedule import Amounts, EfficacyZ, FutilityZ, increasing, region

ZNow = Annotated[Number, Field(description="The statistic now; above 0 is benefit.")]
InformationNow = Annotated[Positive, Field(description="Information now.")]
FutureInformation = Annotated[Amounts, Field(description="Information at each look left.")]


class ConditionalPower(Result):
    trend_effect: float
    under_null: float
    under_trend: float
    under_design: float | None
    under_effect: float | None


@checked
def conditional_power(
    *,
    z: ZNow,
    information: InformationNow,
    future_information: FutureInformation,
    efficacy_z: EfficacyZ,
    futility_z: FutilityZ = None,
    sides: Sides = 1,
    design_effect: Annotated[Number | None, Field(description="The planned effect.")] = None,
    effect: Annotated[Number | None, Field(description="Any other effect to assume.")] = None,
) -> ConditionalPower:
    """The chance of crossing the efficacy bound at any look that is left.

    An effect is E[z] / sqrt(information). For survival that is -log(hazard ratio), when the
    information is events * r / (1 + r)^2 at allocation ratio r. The present look's bounds play
    no part, so there is an answer after a crossing too (Jennison and Turnbull 2000).
    """
    future = increasing("information and future_information", [information, *future_information])
    lower, upper = region(len(future_information), efficacy_z, futility_z, sides)

    def under(assumed: float) -> float:
        paths = Paths.start(assumed, z * math.sqrt(information), information)
        return min(float(exit_probabilities(paths, future[1:], lower, upper)[0].sum()), 1.0)

    trend = z / math.sqrt(information)
    return ConditionalPower(
        trend_effect=trend,
        under_null=under(0.0),
        under_trend=under(trend),
        under_design=None if design_effect is None else under(design_effect),
        under_effect=None if effect is None else under(effect),
    )
