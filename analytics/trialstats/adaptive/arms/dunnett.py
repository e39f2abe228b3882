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
_TABLE = np.linspace(-12, 12, 1201)
_BEYOND = 1e6  # past this, the adjustment changes no probability


def correlation(allocation_ratio: float) -> float:
    """Between two arms' statistics, through the control that they share."""
    return allocation_ratio / (1 + allocation_ratio)


def dunnett_tail(z: ArrayLike, arms: int, rho: float) -> Floats:
    """The chance that the largest of `arms` null statistics exceeds z."""
    return np.asarray(ndtr(-dunnett_z(z, arms, rho)))


def dunnett_z(z: ArrayLike, arms: int, rho: float) -> Floats:
    """That chance as a single normal statistic, which keeps its digits in both tails.

    Large batches are read from a spline, to about ten decimals. NaN and infinities pass through.
    """
    adjusted = np.array(z, dtype=float)
    if arms == 1:
        return adjusted
    size = np.abs(adjusted)
    tabled = (size <= _TABLE[-1]) & (adjusted.size > len(_TABLE))
    if tabled.any():
        adjusted[tabled] = _spline(arms, rho)(adjusted[tabled])
    direct = ~tabled & (size < _BEYOND)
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
    return CubicSpline(_TABLE, _integrated(_TABLE, arms, rho))


def _integrated(z: Floats, arms: int, rho: float) -> Floats:
    """Over the shared term or the largest own term, whichever leaves the smoother integrand.

    The smaller tail is taken, on nodes that are centered where its integrand peaks.
    """
    shared, own = math.sqrt(rho), math.sqrt(1 - rho)
    z = z[:, None]
    upper = arms * log_ndtr(z) > math.log(0.5)
    upper |= z > 0.5 + own * math.sqrt(2 * math.log(arms))
    pull = np.where(upper, z, np.minimum(z, 0) / (own**2 + arms * rho))
    if rho < 0.5:
        x = pull * shared * np.where(upper, 1, arms) + _OFFSETS
        gap = (z - shared * x) / own
        none = arms * log_ndtr(gap)
        some = np.log(-np.expm1(np.minimum(none, -1e-300)))
        terms = np.where(upper, np.where(gap > 9, math.log(arms) + log_ndtr(-gap), some), none)
    else:
        x = pull * own + _OFFSETS
        gap = (z - own * x) / shared
        terms = math.log(arms) + (arms - 1) * log_ndtr(x) + log_ndtr(np.where(upper, -gap, gap))
    terms -= x**2 / 2
    peak = terms.max(axis=1, keepdims=True)
    area = np.exp(terms - peak).sum(axis=1, keepdims=True) * _STEP / math.sqrt(2 * math.pi)
    return np.asarray((np.where(upper, -1, 1) * ndtri_exp(peak + np.log(area)))[:, 0])
