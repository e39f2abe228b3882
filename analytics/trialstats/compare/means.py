"""The `means-test` and `blinded-difference` calculators."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from trialstats.arguments import Confidence, Count, Number, Positive, Sides, checked
from trialstats.compare.by_period import normal_score
from trialstats.compare.significance import (
    HigherIsBetter,
    Margin,
    Objective,
    checked_margin,
    critical_z,
    p_value_of,
)
from trialstats.errors import InputError
from trialstats.results import Floats, Result

Mean = Annotated[Number, Field(description="The arm's mean.")]
Sd = Annotated[Number, Field(ge=0, description="The arm's standard deviation.")]
Subjects = Annotated[Count, Field(ge=2, description="The arm's subjects.")]


class MeansTest(Result):
    """`estimate` is experimental less control. `z` has the one-sided p-value of `statistic`."""

    estimate: float
    standard_error: float
    statistic: float
    degrees_of_freedom: float | None
    z: float
    p_value: float
    interval: tuple[float, float]
    information: float


class BlindedDifference(Result):
    absolute_difference: float
    absolute_z: float


@checked
def means_test(
    *,
    treatment_mean: Mean,
    treatment_sd: Sd,
    treatment_subjects: Subjects,
    control_mean: Mean,
    control_sd: Sd,
    control_subjects: Subjects,
    test: Annotated[Literal["welch", "t", "z"], Field(description="welch, t or z.")] = "welch",
    hypothesis: Objective = "superiority",
    margin: Margin = None,
    higher_is_better: HigherIsBetter = True,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> MeansTest:
    """Two means compared, from their summaries; z above 0 favors the experimental arm."""
    null_margin = checked_margin(hypothesis, margin, sides)
    difference = treatment_mean - control_mean
    sizes = np.array([control_subjects, treatment_subjects], dtype=float)
    variances = np.array([control_sd, treatment_sd]) ** 2
    if (variances / sizes).sum() < 1e-150:
        raise InputError("treatment_sd and control_sd: cannot both be 0.")
    error, freedom = (student if test == "t" else welch)(sizes, variances)
    benefit = difference if higher_is_better else -difference
    shifted = null_margin - abs(benefit) if hypothesis == "equivalence" else null_margin + benefit
    return means_test_of(
        difference, shifted, error, None if test == "z" else freedom, sides, confidence
    )


def student(sizes: Floats, variances: Floats) -> tuple[float, float]:
    """The standard error of a difference with the variance pooled, and its degrees of freedom."""
    freedom = float(sizes.sum() - 2)
    return math.sqrt((sizes - 1) @ variances / freedom * (1 / sizes).sum()), freedom


def welch(sizes: Floats, variances: Floats) -> tuple[float, float]:
    """The standard error of a difference, and its degrees of freedom (Welch 1947)."""
    error, freedom = satterthwaite(sizes, variances)
    return float(error), float(freedom)


def satterthwaite(sizes: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Welch's standard error and degrees of freedom for many trials. Arms are the first axis."""
    parts = variances / sizes
    total = parts.sum(axis=0)
    return np.sqrt(total), 1 / ((parts / total) ** 2 / (sizes - 1)).sum(axis=0)


def means_test_of(
    estimate: float,
    shifted: float,
    error: float,
    freedom: float | None,
    sides: int = 1,
    confidence: float = 0.95,
) -> MeansTest:
    """The t test and interval of a difference in means.

    `shifted` is the benefit beyond the null. Without degrees of freedom the test is normal.
    """
    statistic = z = shifted / error
    critical = critical_z(confidence)
    if freedom is not None:
        z = float(normal_score(statistic, freedom)) + 0.0
        critical = -float(stdtrit(freedom, (1 - confidence) / 2))
    return MeansTest(
        estimate=estimate,
        standard_error=error,
        statistic=statistic,
        degrees_of_freedom=freedom,
        z=z,
        p_value=p_value_of(z, sides),
        interval=(estimate - critical * error, estimate + critical * error),
        information=1 / error**2,
    )


@checked
def blinded_difference(
    *,
    overall_variance: Annotated[Positive, Field(description="Of the arms lumped together.")],
    pooled_variance: Annotated[Positive, Field(description="Within the arms.")],
    treatment_subjects: Subjects,
    control_subjects: Subjects,
) -> BlindedDifference:
    """The size of the effect that two variances give away, which is why no open view has both."""
    total = treatment_subjects + control_subjects
    between = max(0, (total - 1) * overall_variance - (total - 2) * pooled_variance)
    return BlindedDifference(
        absolute_difference=math.sqrt(between * total / (treatment_subjects * control_subjects)),
        absolute_z=math.sqrt(between / pooled_variance),
    )
