"""Kinds of hypothesis (such as non-inferiority), margins, normal p-values and critical values."""

from typing import Annotated, Literal

from pydantic import Field
from scipy.special import ndtr, ndtri

from trialstats.arguments import Positive, Probability
from trialstats.errors import InputError

Objective = Annotated[
    Literal["superiority", "non-inferiority", "equivalence"],
    Field(description="superiority, non-inferiority or equivalence."),
]
Margin = Annotated[Positive | None, Field(description="The largest loss that is acceptable.")]
RatioMargin = Annotated[
    Positive, Field(description="Hazard ratio under the null; above 1 for non-inferiority.")
]
OneSidedAlpha = Annotated[Probability, Field(ge=1e-12, lt=0.5, description="One-sided.")]
HigherIsBetter = Annotated[bool, Field(description="Whether a higher outcome is the better one.")]


def checked_margin(hypothesis: str, margin: float | None, sides: int) -> float:
    """The margin, once it is known to suit the hypothesis and the sides. 0 for superiority."""
    if hypothesis == "superiority":
        if margin is not None:
            raise InputError("margin: needs the hypothesis non-inferiority or equivalence.")
        return 0.0
    if margin is None:
        raise InputError(f"margin: is required for {hypothesis}.")
    if sides != 1:
        raise InputError(f"sides: must be 1 for {hypothesis}.")
    return margin


def p_value_of(z: float, sides: int) -> float:
    """The normal p-value of z. With one side, a high z is the evidence."""
    return float(ndtr(-z) if sides == 1 else 2 * ndtr(-abs(z)))


def critical_z(confidence: float) -> float:
    """Half the width of a two-sided normal interval, in standard errors."""
    return float(-ndtri((1 - confidence) / 2))
