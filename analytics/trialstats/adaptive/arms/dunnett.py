"""The largest of several standard normal statistics with one correlation (Dunnett 1955)."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri_exp

from trialstats.results import Floats

_STEP = 0.1  # of the trapezoid rule, which converges geometrically for these integrands
_OFFSETS = np.arange(-90, 91) * _STEP
_SPLINE_KNOTS = np.linspace(-12, 12, 1201)
_BEYOND = 1e6  # past this, the adjustment changes no probability


def correlation(allocation_ratio: float) -> float:
    """The correlation of two arms' statistics, through the control that they share."""
    return allocation_ratio / (1 + allocation_ratio)


def dunnett_tail(z: ArrayLike, arms: int, rho: float) -> Floats:
    """The probability that the largest of `arms` null statistics exceeds z."""
    return np.asarray(ndtr(-dunnett_z(z, arms, rho)))


def dunnett_z(z: ArrayLike, arms: int, rho: float) -> Floats:
    """`dunnett_tail` as a single normal statistic, which keeps its digits in both tails.

    Large batches are read from a spline, to about ten decimals. NaN and infinities pass through.
    """
    adjusted = np.array(z, dtype=float)
    if arms == 1:
        return adjusted
    magnitude = np.abs(adjusted)
    from_spline = (magnitude <= _SPLINE_KNOTS[-1]) & (adjusted.size > len(_SPLINE_KNOTS))
    if from_spline.any():
        adjusted[from_spline] = _spline(arms, rho)(adjusted[from_spline])
    direct = ~from_spline & (magnitude < _BEYOND)
    adjusted[direct] = _integrated(adjusted[direct], arms, rho)
    return adjusted


def dunnett_bound(single_z: float, arms: int, rho: float) -> float:
    """The inverse of `dunnett_z`: the bound on the largest that has the level of `single_z`."""
    if arms == 1 or abs(single_z) > _BEYOND / 2:
        return single_z

    def gap(z: float) -> float:
        return float(dunnett_z(z, arms, rho)) - single_z

    return brentq(gap, single_z - 1, max(single_z, 0) + 6, xtol=1e-12)


@functools.lru_cache(maxsize=128)
def _spline(arms: int, rho: float) -> "CubicSpline[np.float64]":
    return CubicSpline(_SPLINE_KNOTS, _integrated(_SPLINE_KNOTS, arms, rho))


def _integrated(z: Floats, arms: int, rho: float) -> Floats:
    """`dunnett_z` by quadrature.

    Each statistic is a shared normal term plus one of its own. The integral is over the shared
    term or over the largest own term, whichever leaves the smoother integrand. The smaller tail
    is taken, on nodes that are centered where its integrand peaks.
    """
    shared_sd = math.sqrt(rho)
    own_sd = math.sqrt(1 - rho)
    z = z[:, None]
    upper_tail = arms * log_ndtr(z) > math.log(0.5)
    upper_tail |= z > 0.5 + own_sd * math.sqrt(2 * math.log(arms))
    center = np.where(upper_tail, z, np.minimum(z, 0) / (own_sd**2 + arms * rho))
    if rho < 0.5:
        nodes = center * shared_sd * np.where(upper_tail, 1, arms) + _OFFSETS
        own_limit = (z - shared_sd * nodes) / own_sd
        log_none_above = arms * log_ndtr(own_limit)
        log_some_above = np.log(-np.expm1(np.minimum(log_none_above, -1e-300)))
        log_bonferroni = math.log(arms) + log_ndtr(-own_limit)  # as good, far in the tail
        log_some_above = np.where(own_limit > 9, log_bonferroni, log_some_above)
        log_integrand = np.where(upper_tail, log_some_above, log_none_above)
    else:
        nodes = center * own_sd + _OFFSETS
        shared_limit = (z - own_sd * nodes) / shared_sd
        log_is_largest = math.log(arms) + (arms - 1) * log_ndtr(nodes)
        log_integrand = log_is_largest + log_ndtr(np.where(upper_tail, -shared_limit, shared_limit))
    log_integrand -= nodes**2 / 2
    log_peak = log_integrand.max(axis=1, keepdims=True)
    height = np.exp(log_integrand - log_peak).sum(axis=1, keepdims=True)
    log_tail = log_peak + np.log(height * _STEP / math.sqrt(2 * math.pi))
    return np.asarray((np.where(upper_tail, -1, 1) * ndtri_exp(log_tail))[:, 0])
