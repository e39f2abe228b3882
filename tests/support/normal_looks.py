"""Crossing probabilities from scipy's multivariate normal, to hold the recursion against."""

import numpy as np
from scipy.stats import multivariate_normal


def chance_below(bounds, correlation, mean=0, above=None):
    """The chance that every z is below its bound, and above any lower one."""
    return multivariate_normal.cdf(
        np.array(bounds) - mean,
        cov=correlation,
        lower_limit=None if above is None else np.array(above) - mean,
        abseps=1e-7,
        releps=1e-7,
        rng=0,
    )


def correlation_of(counts):
    return np.sqrt(np.minimum.outer(counts, counts) / np.maximum.outer(counts, counts))
