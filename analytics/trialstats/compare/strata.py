"""Means and rates compared within strata, from each subject's outcome.

A stratum weighs n0 n1 / (n0 + n1), and one that lacks an arm drops out. With a single stratum
these are the tests of `means-test` and `rates-test`.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from trialstats.compare import means, rates
from trialstats.compare.hypotheses import reach_of
from trialstats.results import Flags, Floats, Integers


@dataclass(frozen=True)
class Difference:
    """Experimental less control. What the data cannot tell is None."""

    estimate: float | None = None
    interval: tuple[float, float] | None = None
    z: float | None = None
    information: float | None = None


@dataclass(frozen=True)
class Cells:
    """The rows are the control and the experimental arm, and the columns the strata with both."""

    sizes: Floats
    means: Floats
    squares: Floats  # about the cell's mean

    @classmethod
    def of(cls, outcome: Floats, treated: Flags, stratum: Integers) -> Self:
        cell, count = 2 * stratum + treated, 2 * (int(stratum.max(initial=0)) + 1)
        sizes = np.bincount(cell, minlength=count)
        centers = np.bincount(cell, outcome, count) / np.maximum(sizes, 1)
        squares = np.bincount(cell, (outcome - centers[cell]) ** 2, count)
        tables = (
            np.array([sizes, centers, squares], dtype=float).reshape(3, -1, 2).transpose(0, 2, 1)
        )
        return cls(*tables[:, :, (tables[0] > 0).all(axis=0)])

    @property
    def weights(self) -> Floats:
        precision = 1 / (1 / self.sizes).sum(axis=0)
        return np.asarray(precision / precision.sum())

    @property
    def estimate(self) -> float:
        return float(self.weights @ (self.means[1] - self.means[0]))


def compare_means(cells: Cells, sign: int, margin: float, *, stratified: bool) -> Difference:
    """Welch's test or, stratified, the t test with the variance pooled within all cells."""
    if cells.sizes.size == 0:
        return Difference()
    freedom, squares = float((cells.sizes - 1).sum()), float(cells.squares.sum())
    # Equal outcomes leave a sum of squares that is only rounding.
    constant = squares <= 1e-24 * float((cells.sizes * cells.means**2).sum())
    if constant or (not stratified and cells.sizes.min() < 2):
        return Difference(cells.estimate)
    if stratified:
        error = math.sqrt(squares / freedom * (cells.weights**2 / cells.sizes).sum())
    else:
        error, freedom = means.welch(cells.sizes[:, 0], (cells.squares / (cells.sizes - 1))[:, 0])
    found = means.tested(cells.estimate, sign * cells.estimate + margin, error, freedom)
    return Difference(found.estimate, found.interval, found.z, found.information)


def compare_rates(cells: Cells, sign: int, margin: float, *, stratified: bool) -> Difference:
    """The score test. Stratified, it is that of Miettinen and Nurminen (1985)."""
    if cells.sizes.size == 0:
        return Difference()
    total, (control, treated) = cells.sizes.sum(axis=0), cells.means
    weights = cells.weights**2 * (total / (total - 1) if stratified else 1)

    def error(null: float) -> float:
        fitted = np.array(rates.restricted(treated, control, cells.sizes[1] / cells.sizes[0], null))
        return math.sqrt(weights @ (fitted * (1 - fitted) / cells.sizes[::-1]).sum(axis=0))

    estimate = min(max(cells.estimate, -1), 1)
    interval, at_null = rates.score_interval(estimate, error, reach_of(0.95)), error(-sign * margin)
    if at_null < 1e-12:
        return Difference(estimate, interval)
    return Difference(estimate, interval, (sign * estimate + margin) / at_null, 1 / at_null**2)
