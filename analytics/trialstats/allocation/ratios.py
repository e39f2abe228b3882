"""Response-adaptive allocation probabilities from the outcomes so far, for many trials at once.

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
class AdaptiveAllocation:
    """The next allocation probabilities, with the quantities that the rule derived them from.

    In the burn-in `adapted` is false, all weights are 1, and the rule's quantities mean nothing.
    """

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
) -> AdaptiveAllocation:
    """The allocation that a rule gives for the arms' outcomes so far.

    The burn-in also lasts while the rule cannot use an arm's data.

    `z` replaces the acceleration rule's own statistic wherever it is not NaN. `rough` is for
    simulations: it finds the probability of being best much sooner, to about three decimals.
    """
    is_open = np.broadcast_to(np.asarray(is_open, dtype=bool), arms.subjects.shape)
    competing = _competing_arms(is_open, control_competes=not control_share)
    counts = np.asarray(arms.subjects if randomized is None else randomized, dtype=float)
    in_burn_in = is_open & (arms.subjects < burn_in)
    waiting = in_burn_in | lacks_needed_sd(arms, is_open, rule, control_share)
    adapted = np.asarray(~waiting.any(axis=-1))

    arm_z = promising = best = target = None  # each belongs to one family of rules
    if rule.threshold_z is not None:  # acceleration
        given_z = np.asarray(z, dtype=float)
        arm_z = np.where(np.isnan(given_z), z_against_control(arms, higher_is_better), given_z)
        arm_z[..., 0] = 0
        promising = _competing_arms(is_open, control_competes=False) & (arm_z > rule.threshold_z)
        weights = _acceleration_weights(promising, rule.allocation_ratio or 1)
    elif rule.gamma is None:  # probability-best
        none_competes = ~competing.any(axis=-1, keepdims=True)
        best = probability_best(
            arms,
            competing | none_competes,
            rule.prior or Prior(),
            higher_is_better=higher_is_better,
            rough=rough,
        )
        # Without a stated exponent, it grows to 1/2 with the trial (Thall and Wathen 2007).
        growing_exponent = counts.sum(axis=-1, keepdims=True) / (2 * (rule.max_subjects or 1))
        weights = _tempered(best, growing_exponent if rule.tempering is None else rule.tempering)
    else:  # neyman or rsihr
        target = _optimal_shares(arms, is_open, rule, higher_is_better)
        weights = _biased_coin_weights(competing * target, counts, rule.gamma)

    weights = np.where(adapted[..., None], weights, 1)
    weights = np.where(competing, weights, 0)
    probabilities = floored(weights, competing, 1 - (control_share or 0), min_probability)
    if control_share:
        probabilities[..., 0] = np.where(competing.any(axis=-1), control_share, 1)
    return AdaptiveAllocation(
        probabilities, adapted, z=arm_z, promising=promising, probability_best=best, target=target
    )


def lacks_needed_sd(
    arms: Summaries, is_open: Flags, rule: AllocationRule, control_share: float | None
) -> Flags:
    """The arms whose standard deviation the rule needs, and which have none."""
    if arms.endpoint != "continuous" or rule.family == "acceleration":
        return np.zeros_like(is_open)
    if rule.family == "neyman":
        needed = is_open
    else:
        needed = _competing_arms(is_open, control_competes=not control_share)
    return needed & (arms.sd < 1e-150)


def floored(weights: Floats, competing: Flags, total: float, floor: float) -> Floats:
    """Probabilities that sum to `total` over the competing arms, with none of them below `floor`.

    Each is max(floor, L * weight), for the one L that gives that sum.
    """
    at_floor = np.zeros(weights.shape, dtype=bool)
    for _ in range(weights.shape[-1]):
        left = total - floor * at_floor.sum(axis=-1, keepdims=True)
        probabilities = np.where(at_floor, floor, left * shares(weights * ~at_floor))
        below_floor = competing & (probabilities < floor)
        if not below_floor.any():
            break
        at_floor |= below_floor
    return np.asarray(competing * np.maximum(probabilities, floor))


def z_against_control(arms: Summaries, higher_is_better: bool) -> Floats:
    """Each arm's unstratified z: above 0 for benefit, and 0 where it is undefined."""
    if arms.endpoint == "survival":
        has_data = (arms.events > 0) & (arms.exposure > 0)
        events = np.where(has_data, arms.events, 1)
        exposure = np.where(has_data, arms.exposure, 1)
        log_hazard = np.log(events) - np.log(exposure)
        z = (log_hazard[..., :1] - log_hazard) / np.sqrt(1 / events[..., :1] + 1 / events)
    else:
        has_data = arms.subjects > 0
        subjects_in_pair = _plus_control(arms.subjects)
        if arms.endpoint == "binary":
            pooled_rate = quotient(_plus_control(arms.events), subjects_in_pair)
            variance = pooled_rate * (1 - pooled_rate)
        else:
            variance = quotient(_plus_control(arms.squares), subjects_in_pair - 2)
        standard_error = np.sqrt(variance * _plus_control(quotient(1, arms.subjects)))
        z = quotient(arms.mean - arms.mean[..., :1], standard_error)
    benefit_z = (z if higher_is_better else -z) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return np.where(has_data & has_data[..., :1], benefit_z, 0)


def _competing_arms(is_open: Flags, *, control_competes: bool) -> Flags:
    """The open arms whose shares the rule sets. A control with a fixed share is not among them."""
    first_competitor = 0 if control_competes else 1
    return is_open & (np.arange(is_open.shape[-1]) >= first_competitor)


def _plus_control(values: Floats) -> Floats:
    return values + values[..., :1]


def _acceleration_weights(promising: Flags, ratio: float) -> Floats:
    """Weights by which the promising arms share `ratio` places to the control's one (Garcia 2015).

    If no arm is promising, all have the same weight.
    """
    weights = shares(promising) * ratio
    weights[..., 0] = 1
    return np.where(promising.any(axis=-1, keepdims=True), weights, 1)


def _tempered(values: Floats, exponent: Floats | float) -> Floats:
    """The values raised to a power, relative to the largest so that they cannot all underflow."""
    return np.asarray(quotient(values, values.max(axis=-1, keepdims=True)) ** exponent)


def _optimal_shares(
    arms: Summaries, is_open: Flags, rule: AllocationRule, higher_is_better: bool
) -> Floats:
    """Neyman's allocation, or that of Rosenberger and others (2001)."""
    rate = (arms.events + 0.5) / (arms.subjects + 1)
    if rule.family == "rsihr":
        weights = np.sqrt(rate if higher_is_better else 1 - rate)
    elif arms.endpoint == "continuous":
        weights = arms.sd
    elif arms.endpoint == "binary":
        weights = np.sqrt(rate * (1 - rate))
    else:
        weights = np.sqrt(1 / rate)
    weights = is_open * weights
    # The control serves every comparison, so it gets the square root of their number.
    comparisons = np.maximum(is_open[..., 1:].sum(axis=-1), 1)
    weights[..., 0] *= np.sqrt(comparisons)
    return shares(weights)


def _biased_coin_weights(target: Floats, counts: Floats, gamma: float) -> Floats:
    """The weights of the doubly adaptive biased coin (Hu and Zhang 2004).

    Arms that should have subjects and have none yet take all the weight.
    """
    still_empty = (target > 0) & (counts == 0) & (gamma > 0)
    weights = target * _tempered(quotient(target, counts), gamma)
    return np.where(still_empty.any(axis=-1, keepdims=True), still_empty, weights)
