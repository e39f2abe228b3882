"""Roots of functions that only rise."""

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
