"""A seamless trial's second stage, resized at the same conditional error (Denne 2001)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from trialstats.adaptive.arms.selection import SelectionDesign
from trialstats.results import Flags, Floats, Integers


@dataclass(frozen=True)
class SecondStage:
    """Each is shaped like z. `critical_z` is for the pooled z at the new size."""

    conditional_error: Floats
    planned_conditional_power: Floats
    futile: Flags
    subjects: Integers
    critical_z: Floats
    conditional_power: Floats


def second_stage(
    design: SelectionDesign,
    z: ArrayLike,
    *,
    max_subjects: int,
    power: float = 0.8,
    drift: ArrayLike | None = None,
    futility_power: float = 0.0,
    never_lower: bool = False,
) -> SecondStage:
    """For the selected arm's z. Sizes are of one experimental arm.

    `drift` is the assumed difference / (sd sqrt(1 + ratio)); by default, the interim estimate.
    """
    observed, first, planned = np.asarray(z, dtype=float), design.first, design.second
    score, needed, aim = observed * math.sqrt(first), design.required(observed), float(ndtri(power))
    assumed = score / first if drift is None else np.broadcast_to(np.asarray(drift), score.shape)

    def unmoved(size: Floats) -> Floats:
        """The conditional power as a z, were the planned bound kept."""
        gap = design.critical_z * np.sqrt(first + size) - score
        return np.asarray(assumed * np.sqrt(size) - gap / np.sqrt(size))

    as_planned = ndtr(assumed * math.sqrt(planned) - needed)
    futile = (assumed <= 0) | (as_planned < futility_power)
    pace, cap = np.maximum(assumed, 1e-100), np.full(score.shape, float(max_subjects))
    size = np.clip(np.ceil((np.maximum(needed + aim, 0) / pace) ** 2 - 1e-9), planned, cap)
    if never_lower:
        # With the planned bound, the power can rise, fall and rise again; any peak precedes `bend`.
        bend = np.floor((design.critical_z * first / (2 * pace)) ** (2 / 3) - first)
        peak = _first(lambda n: unmoved(n + 1) < unmoved(n), size, np.clip(bend + 1, size, cap))
        size = _first(lambda n: unmoved(n) >= aim, size, np.where(unmoved(peak) >= aim, peak, cap))
    size = np.where(futile, planned, size)
    bound = (needed * np.sqrt(size) + score) / np.sqrt(first + size)
    lead = assumed * np.sqrt(size) - needed
    if never_lower:
        bound, lead = np.maximum(bound, design.critical_z), np.minimum(lead, unmoved(size))
    return SecondStage(ndtr(-needed), as_planned, futile, size.astype(np.int64), bound, ndtr(lead))


def _first(holds: Callable[[Floats], Flags], low: Floats, high: Floats) -> Floats:
    """The least whole number from `low` at which a condition starts to hold, or else `high`."""
    while (low < high).any():
        middle = (low + high) // 2
        met = holds(middle) | (low >= high)
        low, high = np.where(met, low, middle + 1), np.where(met, middle, high)
    return low
