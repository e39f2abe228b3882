"""The distribution of the largest of a few correlated standard normal variables.

By Plackett's (1954) identity, the derivative of a normal probability in one correlation is that
pair's density times the probability of the others given the pair. Integrating it from independence
to the given matrix draws nothing at random, and meets a singular matrix only at the path's end.
"""

import functools
import itertools

import numpy as np
from scipy.special import ndtr

from trialstats.quadrature import crowded_rule
from trialstats.results import Floats, Integers

MOST_VARIABLES = 6  # the work grows some 300-fold with each two more
_NODES = 20
_LEAST_VARIANCE = 1e-15


def chance_of_exceeding(limit: float, correlation: Floats) -> float:
    """P(the largest variable > limit), to about 1e-6, and to four digits far into the tail."""
    count = len(correlation)
    single = float(ndtr(-limit))
    if_independent = single * float(np.sum(ndtr(limit) ** np.arange(count)))
    chance = if_independent - float(_gain_from_correlation(np.full(count, limit), correlation))
    return min(max(chance, single), count * single, 1.0)


def _gain_from_correlation(limits: Floats, correlation: Floats) -> Floats:
    """P(all are below their limits), less the same under independence.

    The last axes are the variables, and any before them are separate problems.
    """
    count = limits.shape[-1]
    if count < 2:
        return np.zeros(limits.shape[:-1])
    orders = _each_pair_first(count)
    remaining, weights = crowded_rule(_NODES)  # crowded at the end of the path
    remaining = remaining[:, None, None]

    # Two axes are added: the pair, and the point on the path.
    target = correlation[..., orders[:, :, None], orders[:, None, :]]
    covariance = (1 - remaining) * target[..., None, :, :] + remaining * np.eye(count)
    limits = limits[..., orders][..., None, :]
    first_density, limits, covariance = _given_the_first(limits, covariance)
    second_density, limits, covariance = _given_the_first(limits, covariance)
    slope = first_density * second_density * _chance_all_below(limits, covariance)
    return np.asarray(((slope @ weights) * target[..., 0, 1]).sum(axis=-1))


def _chance_all_below(limits: Floats, covariance: Floats) -> Floats:
    """P(all are below their limits), for variables of mean 0. It is 1 if there are none."""
    spread = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1).clip(min=_LEAST_VARIANCE))
    correlation = (covariance / spread[..., None] / spread[..., None, :]).clip(-1, 1)
    limits = limits / spread
    return np.asarray(ndtr(limits).prod(axis=-1) + _gain_from_correlation(limits, correlation))


def _given_the_first(limits: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """The first variable's density at its limit, and the others' limits and covariance given it."""
    variance = covariance[..., 0, 0].clip(min=_LEAST_VARIANCE)
    density = np.exp(-(limits[..., 0] ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    slopes = covariance[..., 1:, 0] / variance[..., None]
    return (
        density,
        limits[..., 1:] - slopes * limits[..., :1],
        covariance[..., 1:, 1:] - slopes[..., None] * covariance[..., :1, 1:],
    )


@functools.cache
def _each_pair_first(count: int) -> Integers:
    """For each pair of variables, an order of them all that starts with that pair."""
    pairs = itertools.combinations(range(count), 2)
    return np.array([[*pair, *(k for k in range(count) if k not in pair)] for pair in pairs])
