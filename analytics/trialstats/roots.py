"""Roots of functions that only rise."""

import math
from collections.abc import Callable

from scipy.optimize import brentq


def root_near(
    gap: Callable[[float], float], guess: float, step: float, reach: float
) -> float | None:
    """The root nearest to `guess`, by steps that grow from `step`. None beyond `reach`."""
    direction, near, tolerance = 1 if gap(guess) < 0 else -1, guess, step * 1e-9
    while abs(near - guess) < reach:
        far = near + direction * step
        if direction * gap(far) >= 0:
            return brentq(gap, near, far, xtol=tolerance)
        near, step = far, step * 1.6
    return None


def root_within(
    gap: Callable[[float], float], guess: float, step: float, low: float, high: float
) -> float:
    """The root nearest to `guess`, or else the end of the range that it lies beyond."""
    rises = gap(guess) < 0
    near, tolerance = guess, step * 1e-11
    while near != (high if rises else low):
        far = min(near + step, high) if rises else max(near - step, low)
        if math.isinf(far):
            return far
        if (gap(far) >= 0) if rises else (gap(far) <= 0):
            return brentq(gap, near, far, xtol=tolerance, maxiter=500)
        near, step = far, step * 2
    return near
