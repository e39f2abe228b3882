"""The closure principle over combination tests (Bauer and Kieser 1999), in batches.

Statistics are shaped (..., stages, arms). Each comes from its stage's own subjects, and is NaN
where the arm is absent. A p-value is held as its normal statistic, so 1 is minus infinity.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, log_ndtr, ndtri_exp

from trialstats.adaptive.arms.dunnett import correlation, dunnett_z
from trialstats.results import Flags, Floats, Integers

Intersection = Literal["dunnett", "simes", "bonferroni", "sidak"]
MAX_CLOSED_ARMS = 12


@dataclass(frozen=True)
class ClosedTestResult:
    """Each arm's adjusted statistic, and the look at which it is rejected.

    `adjusted_z` is (..., stages, arms): the least combined z of the sets that hold the arm.
    `rejected_at` is (..., arms): the look, from 1, by which all those sets have crossed, or 0.
    A set stays rejected, so an arm can fall at a look where its `adjusted_z` is below the bound.
    """

    adjusted_z: Floats
    rejected_at: Integers


def closed_test(
    z: Floats,
    timing: ArrayLike,
    efficacy_z: ArrayLike = np.inf,
    *,
    intersection: Intersection = "dunnett",
    allocation_ratio: float = 1.0,
) -> ClosedTestResult:
    """Test every set of arms with the inverse normal combination of its stages.

    `efficacy_z` has the bounds of a two-arm trial. Both it and `timing`, which is the planned one,
    may go on past the stages given.
    """
    stages = z.shape[-2]
    fractions = np.asarray(timing, dtype=float)[:stages]
    weights = np.sqrt(np.diff(fractions, prepend=0))
    bounds = np.atleast_1d(efficacy_z)[..., :stages]
    adjusted_z = np.full(z.shape, np.inf)
    rejected = np.ones(z.shape, dtype=bool)
    for members, set_z in intersections(z, intersection, correlation(allocation_ratio)):
        # After a stage with a p-value of 1, the set's combined z stays at minus infinity.
        lost = np.logical_or.accumulate(set_z == -np.inf, axis=-1)
        weighted_sums = np.cumsum(weights * np.where(lost, 0, set_z), axis=-1)
        combined_z = np.where(lost, -np.inf, weighted_sums / np.sqrt(fractions))
        crossed = (combined_z >= bounds - 1e-12) & (bounds < np.inf)
        adjusted_z[..., members] = np.minimum(adjusted_z[..., members], combined_z[..., None])
        rejected[..., members] &= np.logical_or.accumulate(crossed, axis=-1)[..., None]
    rejected_at = np.where(rejected[..., -1, :], rejected.argmax(axis=-2) + 1, 0)
    return ClosedTestResult(adjusted_z, rejected_at)


def closed_fisher_p_values(z: Floats, intersection: Intersection, rho: float) -> Floats:
    """By arm, the adjusted p-value of Fisher's product over all the stages."""
    stages = z.shape[-2]
    adjusted_p = np.zeros(z[..., 0, :].shape)
    for members, set_z in intersections(z, intersection, rho):
        has_zero_p = (set_z == np.inf).any(axis=-1)
        chi_square = np.where(has_zero_p, np.inf, -2 * log_ndtr(-set_z).sum(axis=-1))
        set_p = np.asarray(chdtrc(2 * stages, chi_square))
        adjusted_p[..., members] = np.maximum(adjusted_p[..., members], set_p[..., None])
    return adjusted_p


def intersections(z: Floats, test: Intersection, rho: float) -> Iterator[tuple[Flags, Floats]]:
    """Every set of arms, that of all arms first, with its statistic at each stage."""
    arms = z.shape[-1]
    order = np.argsort(-z, axis=-1)  # best first, and the absent last
    ranked_z = np.take_along_axis(z, order, axis=-1)
    present = ~np.isnan(ranked_z)
    ranked_z = np.where(present, ranked_z, -np.inf)
    if test == "simes":
        log_p = log_ndtr(-ranked_z)
    else:
        # These tests need only a set's best arm and its size, so every such pair is tabled once.
        by_size = [_adjusted_as_best_of(ranked_z, size, test, rho) for size in range(1, arms + 1)]
        by_rank_and_size = np.stack(by_size, axis=-1).reshape(*z.shape[:-1], arms * arms)
    for bitmask in range(2**arms - 1, 0, -1):
        members = (bitmask >> np.arange(arms)) % 2 == 1
        in_set = members[order] & present
        set_size = np.maximum(in_set.sum(axis=-1, keepdims=True), 1)
        if test == "simes":
            rank_in_set = np.maximum(in_set.cumsum(axis=-1), 1)
            scaled_log_p = log_p + np.log(set_size / rank_in_set)
            yield members, -ndtri_exp(scaled_log_p.min(axis=-1, where=in_set, initial=0))
        else:
            best_rank = in_set.argmax(axis=-1, keepdims=True)
            entry = best_rank * arms + set_size - 1
            set_z = np.take_along_axis(by_rank_and_size, entry, axis=-1)[..., 0]
            yield members, np.where(in_set.any(axis=-1), set_z, -np.inf)


def _adjusted_as_best_of(z: Floats, arms: int, test: Intersection, rho: float) -> Floats:
    """Each z, adjusted for being the largest of that many arms."""
    if test == "dunnett" or arms == 1:
        return dunnett_z(z, arms, rho)
    bonferroni = -ndtri_exp(np.minimum(log_ndtr(-z) + np.log(arms), 0))
    if test == "bonferroni":
        return np.asarray(bonferroni)
    sidak = ndtri_exp(arms * log_ndtr(z))
    return np.where(z > 9, bonferroni, sidak)  # far in the tail, the two agree
