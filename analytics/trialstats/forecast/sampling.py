"""Quasi-random draws, whose Monte Carlo error is several times below that of random ones."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from trialstats.results import Floats

DRAWS = 2039  # a prime

# A rank-1 lattice, built component by component (Sloan and Reztsov 2002) with weights 0.5 * 0.8^j.
# Its first coordinate, left out here, is the draw's number: so any run of draws is evenly spread.
_GENERATOR = (
    *(462, 711, 140, 398, 686, 1011, 738, 971, 800, 760, 385, 196),
    *(997, 346, 209, 624, 811, 235, 351, 772, 896, 822, 262),
)
_ROWS = 40
_NODES = np.linspace(-5, 5, 41)
_CHANCES = ndtr(_NODES)


@dataclass(frozen=True)
class Deviates:
    """Standard normals for each part of the forecast, with a column for each draw.

    The first rows are the most evenly spread, so give them what matters most.
    """

    hazard: Floats
    pace: Floats
    rest: Floats


@functools.lru_cache(maxsize=2)
def deviates(seed: int) -> Deviates:
    """The lattice under a random shift, as normals, with random ones for the rows that it lacks."""
    rng = np.random.default_rng(seed)
    shifts = rng.random((len(_GENERATOR), 1))
    lattice = (np.outer(_GENERATOR, np.arange(DRAWS)) / DRAWS + shifts) % 1
    even = ndtri((1 - np.abs(2 * lattice - 1)).clip(1e-6, 1 - 1e-6))  # the tent transform
    coordinates = (
        [3, 0, 2, 5, 8, 11, 14, 16, 18, 20, 22],  # for the hazard
        [1, 4, 6, 9, 12, 17, 19, 21],  # for the pace
        [10, 13, 15, 7],  # for the rest
    )
    sets = [
        np.vstack([even[rows], rng.standard_normal((_ROWS - len(rows), DRAWS))])
        for rows in coordinates
    ]
    for each in sets:
        each.setflags(write=False)
    return Deviates(*sets)


def gammas(shape: float, normals: Floats) -> Floats:
    """The gamma quantiles that match those of the normals."""
    from_nodes = np.cbrt(gammaincinv(shape, _CHANCES))  # nearly a straight line
    return np.asarray(np.interp(normals, _NODES, from_nodes) ** 3).clip(min=1e-12)


def correlated(covariance: Floats, importance: Floats, normals: Floats) -> Floats:
    """Normals of that covariance, in which the first rows move what is most important."""
    variances, directions = np.linalg.eigh(covariance * np.outer(importance, importance))
    directions = directions * np.where(directions.sum(axis=0) < 0, -1, 1)  # eigh leaves this open
    root = (directions * np.sqrt(variances.clip(min=0)))[:, ::-1] / importance[:, None]
    return np.asarray(root @ normals[: len(root)])


def quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    """The quantiles of weighted draws, along the last axis."""
    weighted = np.broadcast_to(weights, values.shape)
    return np.quantile(values, levels, axis=-1, weights=weighted, method="inverted_cdf")
