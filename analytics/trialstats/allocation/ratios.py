"""From the outcomes so far to the next allocation probabilities, in batches.

The last axis is the arms, and the control comes first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trialstats.allocation.best import probability_best
from trialstats.allocation.rules import AllocationRule, Prior
from trialstats.compare.summaries import Summaries, quotient, shares
from trialstats.results import Flags, Floats


@dataclass(frozen=True)
class Allocation:
    """`adapted` is false, and the rule's own outputs mean nothing, where all weights were 1."""

    probabilities: Floats
    adapted: Flags
    z: Floats | None = None
    promising: Flags | None = None
    probability_best: Floats | None = None
    target: Floats | None = None


def allocate(
    arms: Summaries,
    is_open: ArrayLike,
    rule: AllocationRule,
    *,
    randomized: ArrayLike | None = None,
    z: ArrayLike = np.nan,
    higher_is_better: bool = True,
    control_share: float | None = None,
    min_probability: float = 0.0,
    burn_in: int = 0,
    rough: bool = False,
) -> Allocation:
    """The burn-in also lasts while the rule cannot use an arm's data.

    `z` replaces the acceleration rule's own statistic wherever it is not NaN. `rough` is for
    simulations: it finds the probability of being best much sooner, to about three decimals.
    """
    shape = arms.subjects.shape
    is_open = np.broadcast_to(np.asarray(is_open, dtype=bool), shape)
    competing = competitors(is_open, control_share)
    counts = np.asarray(arms.subjects if randomized is None else randomized, dtype=float)
    waiting = (is_open & (arms.subjects < burn_in)) | unusable(arms, is_open, rule, control_share)
    adapted = np.asarray(~waiting.any(axis=-1))
    statistics = promising = best = target = None
    if rule.threshold_z is not None:
        given = np.asarray(z, dtype=float)
        statistics = np.where(np.isnan(given), z_against_control(arms, higher_is_better), given)
        statistics[..., 0] = 0
        promising = competitors(is_open, 1) & (statistics > rule.threshold_z)
        weights = _accelerated(promising, rule.allocation_ratio or 1)
    elif rule.gamma is None:
        entered = competing | ~competing.any(axis=-1, keepdims=True)
        best = probability_best(
            arms, entered, rule.prior or Prior(), higher_is_better=higher_is_better, rough=rough
        )
        progress = counts.sum(axis=-1, keepdims=True) / (2 * (rule.max_subjects or 1))
        weights = _tempered(best, progress if rule.tempering is None else rule.tempering)
    else:
        target = _target(arms, is_open, rule.family == "rsihr", higher_is_better)
        weights = _biased_coin(competing * target, counts, rule.gamma)
    weights = np.where(competing, np.where(adapted[..., None], weights, 1), 0)
    probabilities = floored(weights, competing, 1 - (control_share or 0), min_probability)
    if control_share:
        probabilities[..., 0] = np.where(competing.any(axis=-1), control_share, 1)
    return Allocation(probabilities, adapted, statistics, promising, best, target)


def competitors(is_open: Flags, control_share: float | None) -> Flags:
    """The open arms, less the control if its share is fixed."""
    return is_open & (np.arange(is_open.shape[-1]) >= bool(control_share))


def unusable(
    arms: Summaries, is_open: Flags, rule: AllocationRule, control_share: float | None
) -> Flags:
    """The arms whose standard deviation the rule needs, and which have none."""
    if arms.endpoint != "continuous" or rule.family == "acceleration":
        return np.zeros_like(is_open)
    needed = is_open if rule.family == "neyman" else competitors(is_open, control_share)
    return needed & (arms.sd < 1e-150)


def floored(weights: Floats, competing: Flags, total: float, floor: float) -> Floats:
    """max(floor, L weight) for the competing arms, with L such that they sum to `total`."""
    pinned = np.zeros(weights.shape, dtype=bool)
    for _ in range(weights.shape[-1]):
        left = total - floor * pinned.sum(axis=-1, keepdims=True)
        probabilities = np.where(pinned, floor, left * shares(weights * ~pinned))
        if not (short := competing & (probabilities < floor)).any():
            break
        pinned |= short
    return np.asarray(competing * np.maximum(probabilities, floor))


def z_against_control(arms: Summaries, higher_is_better: bool) -> Floats:
    """Unstratified, above 0 for benefit, and 0 where it is undefined."""
    if arms.endpoint == "survival":
        seen = (arms.events > 0) & (arms.exposure > 0)
        events, exposure = (np.where(seen, each, 1) for each in (arms.events, arms.exposure))
        log_hazard = np.log(events) - np.log(exposure)
        z = (log_hazard[..., :1] - log_hazard) / np.sqrt(1 / events[..., :1] + 1 / events)
    else:
        seen, total = arms.subjects > 0, _with_control(arms.subjects)
        if arms.endpoint == "binary":
            rate = quotient(_with_control(arms.events), total)
            variance = rate * (1 - rate)
        else:
            variance = quotient(_with_control(arms.squares), total - 2)
        error = np.sqrt(variance * _with_control(quotient(1, arms.subjects)))
        z = quotient(arms.mean - arms.mean[..., :1], error)
    return np.where(seen & seen[..., :1], z * (1 if higher_is_better else -1) + 0.0, 0)


def _with_control(values: Floats) -> Floats:
    return values + values[..., :1]


def _accelerated(promising: Flags, ratio: float) -> Floats:
    """The promising arms share `ratio` places to the control's one (Garcia 2015)."""
    weights = shares(promising) * ratio
    weights[..., 0] = 1
    return np.where(promising.any(axis=-1, keepdims=True), weights, 1)


def _tempered(chances: Floats, exponent: Floats | float) -> Floats:
    """Relative to the largest, so that no exponent makes them all underflow."""
    return np.asarray(quotient(chances, chances.max(axis=-1, keepdims=True)) ** exponent)


def _target(arms: Summaries, is_open: Flags, rsihr: bool, higher_is_better: bool) -> Floats:
    """Neyman's allocation, or that of Rosenberger and others (2001)."""
    rate = (arms.events + 0.5) / (arms.subjects + 1)
    if rsihr:
        spread = np.sqrt(rate if higher_is_better else 1 - rate)
    elif arms.endpoint == "continuous":
        spread = arms.sd
    else:
        spread = np.sqrt(rate * (1 - rate) if arms.endpoint == "binary" else 1 / rate)
    spread = is_open * spread
    spread[..., 0] *= np.sqrt(np.maximum(is_open[..., 1:].sum(axis=-1), 1))
    return shares(spread)


def _biased_coin(target: Floats, counts: Floats, gamma: float) -> Floats:
    """The doubly adaptive coin of Hu and Zhang (2004)."""
    empty = (target > 0) & (counts == 0) & (gamma > 0)
    weights = target * _tempered(quotient(target, counts), gamma)
    return np.where(empty.any(axis=-1, keepdims=True), empty, weights)
