"""Root finding for rising functions: step out from a guess until the sign changes, then refine.

The two searches differ in what they do when they find no root. `root_near` gives up and returns
None, for callers that then refuse the input. `root_within` returns the end of the range, for
callers to whom that end is an answer, as for a confidence limit. Their steps and tolerances differ
too, so one cannot replace the other without moving the last digits.
"""

import math
from collections.abc import Callable

from scipy.optimize import brentq


def root_near(
    gap: Callable[[float], float], guess: float, step: float, reach: float
) -> float | None:
    """The root of a rising function, or None if the search goes `reach` from `guess` without one.

    The steps start at `step` and grow. The last one may pass `reach`, so `gap` must be defined
    beyond it.
    """
    direction = 1 if gap(guess) < 0 else -1
    tolerance = step * 1e-9
    near = guess
    while abs(near - guess) < reach:
        far = near + direction * step
        if direction * gap(far) >= 0:
            return brentq(gap, near, far, xtol=tolerance)
        near = far
        step *= 1.6
    return None


def root_within(
    gap: Callable[[float], float], guess: float, step: float, low: float, high: float
) -> float:
    """The root of a rising function, or `low` or `high` if the root lies beyond that end.

    The steps from `guess` start at `step` and double, and never leave the range. Its ends may be
    infinite.
    """
    upward = gap(guess) < 0
    end = high if upward else low
    tolerance = step * 1e-11
    near = guess
    while near != end:
        far = min(near + step, high) if upward else max(near - step, low)
        if math.isinf(far):
            return far
        crossed = gap(far) >= 0 if upward else gap(far) <= 0
        if crossed:
            return brentq(gap, near, far, xtol=tolerance, maxiter=500)
        near = far
        step *= 2
    return near
