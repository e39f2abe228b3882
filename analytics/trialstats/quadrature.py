"""Gauss-Legendre rules."""

import functools
from collections.abc import Iterable

import numpy as np

from trialstats.results import Floats


@functools.cache
def unit_rule(nodes: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2


@functools.cache
def crowded_rule(nodes: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1], crowded by x = y^4 for what is steep or infinite at 0."""
    points, weights = unit_rule(nodes)
    return points**4, 4 * points**3 * weights


def rule_over(edges: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Nodes and weights of a composite rule: `nodes` between each ascending edge and the next."""
    points, weights = unit_rule(nodes)
    widths = (edges[1:] - edges[:-1])[:, None]
    return (edges[:-1, None] + widths * points).ravel(), (widths * weights).ravel()


def normal_rule(
    mean: float, low: float, high: float, kinks: Iterable[float]
) -> tuple[Floats, Floats]:
    """Nodes and weights for the mean of a function of a normal variable with variance 1.

    It is taken between two limits that may be infinite. No panel straddles one of the function's
    `kinks`.
    """
    low, high = max(low, mean - 9), min(high, mean + 9)
    if high <= low:
        return np.empty(0), np.empty(0)
    inner = [kink for kink in kinks if low < kink < high]
    points, weights = rule_over(np.sort([*np.linspace(low, high, 25), *inner]), 12)
    return points, weights * np.exp(-((points - mean) ** 2) / 2) / np.sqrt(2 * np.pi)
