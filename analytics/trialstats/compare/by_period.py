"""An arm against its concurrent controls, period by period (Garcia 2015), in batches.

The last axis is the periods. One in which either arm has no subjects is left out.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, ndtri_exp, stdtr

from trialstats.compare.summaries import Summaries, quotient, shares
from trialstats.results import Flags, Floats
from trialstats.roots import root_within

Weighting = Literal["efficient", "sample-size"]


@dataclass(frozen=True)
class PeriodComparison:
    """An arm's comparison with the control in each period, and pooled over the periods.

    Estimates are treatment less control, and z above 0 is benefit.

    The first four fields are by period; an unused one has weight 0, and NaN for its estimate and z.
    The others are NaN where no period is used, or a continuous outcome shows no variance.
    """

    used: Flags
    weights: Floats
    period_estimates: Floats
    period_z: Floats
    estimate: Floats
    standard_error: Floats
    z: Floats


def stratified(
    control: Summaries,
    treatment: Summaries,
    *,
    weighting: Weighting = "efficient",
    sd: float | None = None,
    higher_is_better: bool = True,
) -> PeriodComparison:
    """The comparison stratified by period, for a binary or a continuous endpoint.

    A period that shows no variance has z = 0.
    """
    used = (control.subjects > 0) & (treatment.subjects > 0)
    total = used * (control.subjects + treatment.subjects)
    inverse_sizes = used * (quotient(1, control.subjects) + quotient(1, treatment.subjects))
    weights = shares(quotient(1, inverse_sizes) if weighting == "efficient" else total)
    difference = used * (treatment.mean - control.mean)
    if control.endpoint == "binary":
        rate = quotient(control.events + treatment.events, total)
        of_control = quotient(control.mean * (1 - control.mean), control.subjects)
        of_treatment = quotient(treatment.mean * (1 - treatment.mean), treatment.subjects)
        variance = of_control + of_treatment
        null_variance = rate * (1 - rate) * inverse_sizes * quotient(total, total - 1)
        period_z = quotient(difference, np.sqrt(null_variance))
    elif sd is not None:
        variance = null_variance = sd**2 * inverse_sizes
        period_z = quotient(difference, np.sqrt(variance))
    else:
        squares = used * (control.squares + treatment.squares)
        freedom = used * (total - 2)
        pooled = quotient(squares.sum(axis=-1), freedom.sum(axis=-1))
        variance = null_variance = np.where(pooled > 0, pooled, np.nan)[..., None] * inverse_sizes
        t = quotient(difference, np.sqrt(quotient(squares, freedom) * inverse_sizes))
        period_z = normal_score(t, np.maximum(freedom, 1))
    sign = 1 if higher_is_better else -1
    blank = np.where(used.any(axis=-1), 0, np.nan)  # added to a figure, NaN if no period is used
    estimate = (weights * difference).sum(axis=-1)
    error = np.sqrt((weights**2 * variance).sum(axis=-1)) + blank
    z = quotient(sign * estimate, np.sqrt((weights**2 * null_variance).sum(axis=-1)))
    # Adding 0.0 turns -0.0 into 0.0.
    return PeriodComparison(
        used=used,
        weights=weights,
        period_estimates=np.where(used, difference, np.nan),
        period_z=np.where(used, sign * period_z + 0.0, np.nan),
        estimate=estimate + blank,
        standard_error=error,
        z=np.where(np.isnan(error), np.nan, z + 0.0),
    )


def combination_z(period_z: Floats, timing: ArrayLike) -> Floats:
    """The inverse normal combination of the periods' z, under weights fixed in advance.

    A period whose z is NaN takes no place in `timing`.
    """
    used = ~np.isnan(period_z)
    steps = np.diff(np.asarray(timing), prepend=0)
    planned = used * steps[np.maximum(used.cumsum(axis=-1) - 1, 0)]
    combined = (np.sqrt(shares(planned)) * np.where(used, period_z, 0)).sum(axis=-1)
    return np.where(used.any(axis=-1), combined, np.nan)


def normal_score(t: Floats | float, freedom: Floats | float) -> Floats:
    """The z that has the tail probability of Student's t."""
    size = np.minimum(np.abs(t), 1e150)
    tail = stdtr(freedom, -size)
    far = np.maximum(size, 1)
    # Where the tail underflows, it is the density times Mills's ratio.
    beyond = (1 - freedom) / 2 * np.log1p(far**2 / freedom) - betaln(freedom / 2, 0.5)
    beyond -= np.log(far * np.sqrt(freedom))
    log_tail = np.where(tail > 1e-300, np.log(np.maximum(tail, 1e-300)), beyond)
    return np.asarray(-np.sign(t) * ndtri_exp(log_tail))


def student_score(z: float, freedom: float) -> float:
    """The inverse of `normal_score`: the t that has the tail probability of a normal z."""

    def gap(t: float) -> float:
        return float(normal_score(t, freedom)) - z

    return root_within(gap, z, 1.0, -math.inf, math.inf)
