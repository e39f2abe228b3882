"""The arguments that the calculators for several arms share."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Count, Number, Positive
from trialstats.compare.significance import OneSidedAlpha
from trialstats.errors import InputError
from trialstats.results import Floats
from trialstats.sequential.schedule import require_length

TreatmentArms = Annotated[Count, Field(le=50, description="Not counting the control.")]
ArmRatio = Annotated[
    Positive, Field(ge=1e-4, le=1e4, description="Subjects of each experimental arm to a control.")
]
FamilyAlpha = Annotated[OneSidedAlpha, Field(description="The family-wise error, one-sided.")]
Differences = Annotated[
    Sequence[Number] | None, Field(description="Each arm's true benefit, to get the power.")
]
OutcomeSd = Annotated[Positive, Field(description="Of the outcome.")]

_MAX_DIFFERENCE = 1000  # in standard deviations


def unit_drifts(
    differences: Sequence[float], sd: float, allocation_ratio: float, arms: int
) -> Floats:
    """The `unit_drift` of each experimental arm."""
    require_length("differences", differences, arms, "one for each experimental arm")
    return np.array([unit_drift("differences", each, sd, allocation_ratio) for each in differences])


def unit_drift(name: str, difference: float, sd: float, allocation_ratio: float) -> float:
    """The mean of an arm's z, divided by the square root of the arm's subjects."""
    if abs(difference) > _MAX_DIFFERENCE * sd:
        raise InputError(
            f"{name}: must be within {_MAX_DIFFERENCE} times sd. Are they in the same unit?"
        )
    return float(difference / sd / np.sqrt(1 + allocation_ratio))
