"""Stratified random draws, which have less Monte Carlo error than independent ones."""

import numpy as np
from numpy.random import Generator
from scipy.special import gammaincinv, ndtri

from trialstats.results import Floats, Integers


def uniforms(rng: Generator, *shape: int) -> Floats:
    """A Latin hypercube: along the last axis, one value falls in each equal slice of (0, 1)."""
    slices = rng.permuted(np.broadcast_to(np.arange(shape[-1]), shape), axis=-1)
    return ((slices + rng.random(shape)) / shape[-1]).clip(1e-12, 1 - 1e-12)


def normals(rng: Generator, *shape: int) -> Floats:
    return ndtri(uniforms(rng, *shape))


def gammas(rng: Generator, shape: float, count: int) -> Floats:
    return np.asarray(gammaincinv(shape, uniforms(rng, count)), dtype=float)


def share_out(log_weights: Floats, count: int) -> Integers:
    """Whole numbers that sum to `count`, in proportion to exp(log_weights)."""
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
    ends: Integers = np.rint(count * cumulative / cumulative[-1]).astype(np.int64)
    return np.diff(ends, prepend=0)
