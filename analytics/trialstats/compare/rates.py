"""The `rates-test` calculator."""

import math
from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.optimize import brentq
from scipy.special import gammaln, softmax

from trialstats.arguments import Confidence, Count, Sides, Tally, checked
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

Events = Annotated[Tally, Field(description="The arm's subjects with the event.")]
Subjects = Annotated[Count, Field(description="The arm's subjects.")]


class RatesTest(Result):
    """`estimate` is experimental less control. With no variance, z is 0."""

    estimate: float
    z: float
    p_value: float
    interval: tuple[float, float]
    information: float | None


@checked
def rates_test(
    *,
    treatment_events: Events,
    treatment_subjects: Subjects,
    control_events: Events,
    control_subjects: Subjects,
    test: Annotated[Literal["score", "wald"], Field(description="score or wald.")] = "score",
    continuity_correction: Annotated[bool, Field(description="Yates's, in z alone.")] = False,
    hypothesis: Objective = "superiority",
    margin: Margin = None,
    higher_is_better: HigherIsBetter = True,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> RatesTest:
    """Two rates compared, from their counts; z above 0 favors the experimental arm.

    The score test is Farrington and Manning's (1990), which at no margin is Pearson's chi-square.
    Its interval holds every difference that it does not reject, and exists even with no events.
    """
    for arm, events, subjects in (
        ("treatment", treatment_events, treatment_subjects),
        ("control", control_events, control_subjects),
    ):
        if events > subjects:
            raise InputError(f"{arm}_events: must be at most {arm}_subjects, {subjects}.")
    null_margin = checked_margin(hypothesis, margin, sides)
    if null_margin >= 1:
        raise InputError("margin: must be less than 1.")
    if continuity_correction and (test != "score" or null_margin):
        raise InputError("continuity_correction: is only for the score test of superiority.")
    treated, control = treatment_events / treatment_subjects, control_events / control_subjects
    estimate = treated - control
    ratio = treatment_subjects / control_subjects

    def error(null: float) -> float:
        """The standard error of the difference, if its true value is `null`."""
        if test == "wald":
            a, b = np.asarray(treated), np.asarray(control)
        else:
            a, b = restricted_mle(treated, control, ratio, null)
        return math.sqrt(a * (1 - a) / treatment_subjects + b * (1 - b) / control_subjects)

    def z_against(sign: int) -> float:
        shifted = sign * estimate + null_margin
        if continuity_correction:
            step = (1 / treatment_subjects + 1 / control_subjects) / 2
            shifted = math.copysign(max(abs(shifted) - step, 0), shifted)
        return float(score_z(shifted, error(-sign * null_margin)))

    sign = 1 if higher_is_better else -1
    if hypothesis == "equivalence":
        z = min(z_against(1), z_against(-1))
        information = None
    else:
        z = z_against(sign)
        null_error = error(-sign * null_margin)
        information = 1 / null_error**2 if null_error else None
    critical = critical_z(confidence)
    if test == "score":
        interval = score_interval(estimate, error, critical)
    else:
        interval = estimate - critical * error(0), estimate + critical * error(0)
    return RatesTest(
        estimate=estimate,
        z=z,
        p_value=p_value_of(z, sides),
        interval=interval,
        information=information,
    )


def restricted_mle(
    treated: ArrayLike, control: ArrayLike, ratio: ArrayLike, difference: float
) -> tuple[Floats, Floats]:
    """The likeliest two rates that differ by `difference`. `ratio` is that of the arms' sizes."""
    p, q, s, x = np.asarray(treated), np.asarray(control), 1 / np.asarray(ratio), difference
    if x == 0:
        return (p + s * q) / (1 + s), (p + s * q) / (1 + s)
    # The root of Farrington and Manning's cubic, with its leading coefficient divided out.
    b = -(1 + s + p + s * q + x * (s + 2)) / (1 + s)
    c = (x**2 + x * (2 * p + s + 1) + p + s * q) / (1 + s)
    d = -p * x * (1 + x) / (1 + s)
    v = b**3 / 27 - b * c / 6 + d / 2
    u = np.where(v < 0, -1, 1) * np.sqrt(np.maximum(b**2 / 9 - c / 3, 1e-100))
    rate = 2 * u * np.cos((np.pi + np.arccos(np.clip(v / u**3, -1, 1))) / 3) - b / 3
    rate = np.clip(rate, max(x, 0), min(1 + x, 1))
    return rate, np.clip(rate - x, 0, 1)


def score_z(excess: Floats | float, error: Floats | float) -> Floats:
    """An excess over its standard error. It is 0 if all subjects fare alike, and both are 0."""
    return np.asarray(np.where(np.abs(excess) < 1e-14, 0, excess / np.maximum(error, 1e-14)))


def score_interval(
    estimate: float, error: Callable[[float], float], critical: float
) -> tuple[float, float]:
    """The differences within `critical` standard errors of the estimate, each by its own error."""

    def limit(end: float) -> float:
        def gap(null: float) -> float:
            return abs(estimate - null) - critical * error(null)

        near = estimate + 1e-11 * (end - estimate)
        return estimate if gap(near) >= 0 else brentq(gap, near, end, xtol=1e-12)

    return limit(-1.0), limit(1.0)


def fisher_p_value(treatment: tuple[int, int], control: tuple[int, int]) -> float:
    """Fisher's one-sided p-value for more events in the first arm. Each is (events, subjects)."""
    chances = null_events(treatment[0] + control[0], treatment[1], control[1])
    return min(float(chances[treatment[0] :].sum()), 1.0)


def null_events(total: int, treated: int, controls: int) -> Floats:
    """The chance that each count, from 0, of `total` events falls in the treated arm."""
    counts = np.arange(min(total, treated) + 1)
    cells = (counts, treated - counts, total - counts, controls - total + counts)
    return np.asarray(softmax(-gammaln(np.array(cells) + 1).sum(axis=0)))
