"""Effects from two-by-two tables, with ratios on the log scale.

`tables` has a column for each study: the treatment arm's events and subjects, and the control's.
"""

import math
from typing import Literal

import numpy as np

from trialstats.errors import InputError
from trialstats.results import Floats

Measure = Literal["odds-ratio", "risk-ratio", "risk-difference"]


def study_effects(tables: Floats, measure: Measure) -> tuple[Floats, Floats]:
    """Estimates and variances. A study with an empty cell gets a half added to all four."""
    cells = _cells(tables)
    a, b, c, d = cells + 0.5 * (cells == 0).any(axis=0)
    n, m = a + b, c + d
    if measure == "odds-ratio":
        return np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d
    if measure == "risk-ratio":
        return np.log(a * m / (c * n)), b / (a * n) + d / (c * m)
    return a / n - c / m, a * b / n**3 + c * d / m**3


def peto_scores(tables: Floats) -> tuple[Floats, Floats]:
    """The treatment arm's events less those expected, and the variance (Yusuf and others 1985)."""
    a, n, c, m = tables
    total = n + m
    events = a + c
    return (a * m - c * n) / total, n * m * events * (total - events) / (total**2 * (total - 1))


def mantel_haenszel(tables: Floats, measure: Measure) -> tuple[float, float]:
    """The pooled estimate and its standard error.

    Robins, Breslow and Greenland (1986) for odds; Greenland and Robins (1985) for risks.
    """
    a, b, c, d = _cells(tables)
    n = a + b
    m = c + d
    total = a + b + c + d
    above, below = np.array([a * d, b * c] if measure == "odds-ratio" else [a * m, c * n]) / total
    r, s = above.sum(), below.sum()
    if r == 0 or s == 0:
        raise InputError(
            "pooling: with these empty cells the mantel-haenszel ratio is 0, infinite or "
            "undefined. Use inverse-variance."
        )
    if measure == "odds-ratio":
        agreeing = (a + d) / total
        variance = (agreeing / r + (1 - agreeing) / s) @ (above / r + below / s) / 2
    else:
        variance = ((a * d * n + b * c * m) / total**2).sum() / (r * s)
    return math.log(r / s), math.sqrt(variance)


def _cells(tables: Floats) -> Floats:
    """The treatment arm's subjects with and without the event, and then the control's."""
    a, n, c, m = tables
    return np.array([a, n - a, c, m - c])
