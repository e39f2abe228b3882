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
    """The re-estimated second stage. Each field is shaped like the interim z.

    `critical_z` is for the pooled z at the new size.
    """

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
    """The smallest second stage that has conditional power `power`, given the selected arm's z.

    Sizes are of one experimental arm. `drift` is the assumed difference / (sd sqrt(1 + ratio));
    by default, the interim estimate. With `never_lower`, the planned bound must be reached too.
    """
    interim_z = np.asarray(z, dtype=float)
    first_size = design.first_size
    planned_size = design.second_size
    score = interim_z * math.sqrt(first_size)
    required_z = design.required_z(interim_z)
    power_z = float(ndtri(power))
    if drift is None:
        assumed_drift = score / first_size
    else:
        assumed_drift = np.broadcast_to(np.asarray(drift), score.shape)

    def power_z_at_planned_bound(size: Floats) -> Floats:
        """The conditional power as a z, were the planned bound kept."""
        shortfall = design.critical_z * np.sqrt(first_size + size) - score
        return np.asarray(assumed_drift * np.sqrt(size) - shortfall / np.sqrt(size))

    def power_falls(size: Floats) -> Flags:
        return power_z_at_planned_bound(size + 1) < power_z_at_planned_bound(size)

    def has_power(size: Floats) -> Flags:
        return power_z_at_planned_bound(size) >= power_z

    planned_power = ndtr(assumed_drift * math.sqrt(planned_size) - required_z)
    futile = (assumed_drift <= 0) | (planned_power < futility_power)
    positive_drift = np.maximum(assumed_drift, 1e-100)
    largest = np.full(score.shape, float(max_subjects))
    exact_size = (np.maximum(required_z + power_z, 0) / positive_drift) ** 2
    size = np.clip(np.ceil(exact_size - 1e-9), planned_size, largest)
    if never_lower:
        # With the planned bound, the power can rise, fall and rise again; any peak precedes `bend`.
        total_at_bend = (design.critical_z * first_size / (2 * positive_drift)) ** (2 / 3)
        bend = np.floor(total_at_bend - first_size)
        peak = _first_size_where(power_falls, size, np.clip(bend + 1, size, largest))
        size = _first_size_where(has_power, size, np.where(has_power(peak), peak, largest))
    size = np.where(futile, planned_size, size)

    critical_z = (required_z * np.sqrt(size) + score) / np.sqrt(first_size + size)
    new_power_z = assumed_drift * np.sqrt(size) - required_z
    if never_lower:
        critical_z = np.maximum(critical_z, design.critical_z)
        new_power_z = np.minimum(new_power_z, power_z_at_planned_bound(size))
    return SecondStage(
        conditional_error=ndtr(-required_z),
        planned_conditional_power=planned_power,
        futile=futile,
        subjects=size.astype(np.int64),
        critical_z=critical_z,
        conditional_power=ndtr(new_power_z),
    )


def _first_size_where(holds: Callable[[Floats], Flags], low: Floats, high: Floats) -> Floats:
    """By bisection, the least whole number from `low` at which a condition holds, or `high`."""
    while (low < high).any():
        middle = (low + high) // 2
        met = holds(middle) | (low >= high)
        low = np.where(met, low, middle + 1)
        high = np.where(met, middle, high)
    return low
