"""The analysis of a 2 x 2 factorial trial: the `factorial-analysis` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Amount, Confidence, Count, Number, checked
from trialstats.compare.effects import Effect, tested_effect
from trialstats.errors import InputError
from trialstats.results import Result

_CELLS = Field(min_length=4, max_length=4, description="Of neither, A only, B only, and both.")


class FactorialAnalysis(Result):
    """`a` is averaged over B's absence and presence, so it includes half of the interaction."""

    a: Effect
    b: Effect
    interaction: Effect
    a_alone: Effect
    b_alone: Effect
    degrees_of_freedom: int


@checked
def factorial_analysis(
    *,
    means: Annotated[Sequence[Number], _CELLS],
    sds: Annotated[Sequence[Amount], _CELLS],
    subjects: Annotated[Sequence[Count], _CELLS],
    confidence: Confidence = 0.95,
) -> FactorialAnalysis:
    """The main effects and the interaction of a 2 x 2 trial with a continuous outcome.

    The variance is pooled over all four cells, as in a linear model.
    """
    sizes = np.array(subjects, dtype=float)
    freedom = sum(subjects) - 4
    if freedom == 0:
        raise InputError("subjects: some cell must have 2 or more, to estimate the variance.")
    variance = (sizes - 1) @ np.square(sds) / freedom

    def effect(*contrast: float) -> Effect:
        """The t test of a contrast of the cells: neither, A only, B only, and both."""
        error = math.sqrt(variance * (np.square(contrast) / sizes).sum())
        return tested_effect(float(np.dot(contrast, means)), error, freedom, confidence)

    return FactorialAnalysis(
        a=effect(-0.5, 0.5, -0.5, 0.5),
        b=effect(-0.5, -0.5, 0.5, 0.5),
        interaction=effect(1, -1, -1, 1),
        a_alone=effect(-1, 1, 0, 0),
        b_alone=effect(-1, 0, 1, 0),
        degrees_of_freedom=freedom,
    )
