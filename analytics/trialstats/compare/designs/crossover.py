"""The analysis of an AB/BA crossover trial: the `crossover-analysis` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trialstats.arguments import Confidence, Number, checked
from trialstats.compare.effects import Effect, tested_effect
from trialstats.compare.means import student, welch
from trialstats.errors import InputError
from trialstats.results import Result

Pairs = Annotated[
    Annotated[Sequence[tuple[Number, Number]], Field(min_length=2)] | None,
    Field(description="For each subject of that sequence, the outcomes of periods 1 and 2."),
]

_Score = tuple[float, float]  # the weights on a subject's outcomes in periods 1 and 2


class CrossoverAnalysis(Result):
    """With one sequence there is only `treatment`, which is then confounded with period."""

    treatment: Effect
    period: Effect | None = None
    carryover: Effect | None = None
    first_period: Effect | None = None


@checked
def crossover_analysis(
    *,
    treatment_first: Pairs = None,
    control_first: Pairs = None,
    variance: Annotated[
        Literal["pooled", "welch"], Field(description="pooled or welch.")
    ] = "pooled",
    confidence: Confidence = 0.95,
) -> CrossoverAnalysis:
    """The treatment, period and carryover effects of an AB/BA trial with a continuous outcome.

    Hills and Armitage (1979). Report all four: letting the test of carryover choose between
    treatment and first_period inflates the type I error (Freeman 1989).
    """
    if not (treatment_first and control_first):
        pairs = treatment_first or control_first
        if not pairs:
            raise InputError("treatment_first: is required, or control_first, or both.")
        size, mean, spread = _moments(pairs, (1, -1) if treatment_first else (-1, 1))
        paired = tested_effect(mean, math.sqrt(spread / size), size - 1, confidence)
        return CrossoverAnalysis(treatment=paired)

    def effect(leading: _Score, following: _Score) -> Effect:
        """The t test between the sequences' scores: treatment first, and control first."""
        both = [_moments(treatment_first, leading), _moments(control_first, following)]
        sizes, means, variances = np.array(both).T
        if variance == "welch" and variances.any():
            error, freedom = welch(sizes, variances)
        else:
            error, freedom = student(sizes, variances)
        return tested_effect(means[0] - means[1], error, freedom, confidence)

    return CrossoverAnalysis(
        treatment=effect((0.5, -0.5), (0.5, -0.5)),
        period=effect((-0.5, 0.5), (0.5, -0.5)),
        carryover=effect((1, 1), (1, 1)),
        first_period=effect((1, 0), (1, 0)),
    )


def _moments(pairs: Sequence[tuple[float, float]], score: _Score) -> tuple[int, float, float]:
    """The number of subjects, and the mean and variance of their scores."""
    terms = np.array(pairs) * score
    values = terms.sum(axis=1)
    # Equal differences leave a variance that is only rounding.
    varies = np.ptp(values) > max(1e-15 * np.abs(terms).max(), 1e-140)
    variance = float(values.var(ddof=1)) if varies else 0.0
    return len(values), float(values.mean()), variance
