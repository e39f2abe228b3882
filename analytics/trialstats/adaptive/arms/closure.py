"""The closure principle over combination tests (Bauer and Kieser 1999), in batches.

Statistics are shaped (..., stages, arms). Each comes from its stage's own subjects, and is NaN
where the arm is absent. A p-value travels as its normal statistic, so 1 is minus infinity.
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
class Closure:
    """`adjusted_z` is (..., stages, arms): the least combined z of the sets that hold the arm.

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
) -> Closure:
    """With the inverse normal combination. `efficacy_z` has the bounds of a two-arm trial.

    Both `timing`, which is the planned one, and `efficacy_z` may go on past the stages given.
    """
    stages = z.shape[-2]
    fractions = np.asarray(timing, dtype=float)[:stages]
    weights, bounds = (
        np.sqrt(np.diff(fractions, prepend=0)),
        np.atleast_1d(efficacy_z)[..., :stages],
    )
    least, fallen = np.full(z.shape, np.inf), np.ones(z.shape, dtype=bool)
    for members, staged in intersections(z, intersection, correlation(allocation_ratio)):
        lost = np.logical_or.accumulate(staged == -np.inf, axis=-1)
        sums = np.cumsum(weights * np.where(lost, 0, staged), axis=-1)
        combined = np.where(lost, -np.inf, sums / np.sqrt(fractions))
        crossed = (combined >= bounds - 1e-12) & (bounds < np.inf)
        least[..., members] = np.minimum(least[..., members], combined[..., None])
        fallen[..., members] &= np.logical_or.accumulate(crossed, axis=-1)[..., None]
    return Closure(least, np.where(fallen[..., -1, :], fallen.argmax(axis=-2) + 1, 0))


def closed_fisher_p_values(z: Floats, intersection: Intersection, rho: float) -> Floats:
    """By arm, the adjusted p-value of Fisher's product over all the stages."""
    largest = np.zeros(z[..., 0, :].shape)
    for members, staged in intersections(z, intersection, rho):
        total = np.where((staged == np.inf).any(axis=-1), np.inf, -2 * log_ndtr(-staged).sum(-1))
        p_value = np.asarray(chdtrc(2 * z.shape[-2], total))
        largest[..., members] = np.maximum(largest[..., members], p_value[..., None])
    return largest


def intersections(z: Floats, test: Intersection, rho: float) -> Iterator[tuple[Flags, Floats]]:
    """Every set of arms, that of all arms first, with its statistic at each stage."""
    arms = z.shape[-1]
    order = np.argsort(-z, axis=-1)  # best first, and the absent last
    ranked = np.take_along_axis(z, order, axis=-1)
    present = ~np.isnan(ranked)
    ranked = np.where(present, ranked, -np.inf)
    if test == "simes":
        log_p = log_ndtr(-ranked)
    else:
        table = np.stack([_as_best_of(ranked, m, test, rho) for m in range(1, arms + 1)], axis=-1)
        table = table.reshape(*z.shape[:-1], arms * arms)
    for code in range(2**arms - 1, 0, -1):
        members = (code >> np.arange(arms)) % 2 == 1
        inside = members[order] & present
        count = np.maximum(inside.sum(axis=-1, keepdims=True), 1)
        if test == "simes":
            scaled = log_p + np.log(count / np.maximum(inside.cumsum(axis=-1), 1))
            yield members, -ndtri_exp(scaled.min(axis=-1, where=inside, initial=0))
        else:
            place = inside.argmax(axis=-1, keepdims=True) * arms + count - 1
            best = np.take_along_axis(table, place, axis=-1)[..., 0]
            yield members, np.where(inside.any(axis=-1), best, -np.inf)


def _as_best_of(z: Floats, arms: int, test: Intersection, rho: float) -> Floats:
    if test == "dunnett" or arms == 1:
        return dunnett_z(z, arms, rho)
    bonferroni = -ndtri_exp(np.minimum(log_ndtr(-z) + np.log(arms), 0))
    if test == "bonferroni":
        return np.asarray(bonferroni)
    return np.where(z > 9, bonferroni, ndtri_exp(arms * log_ndtr(z)))
