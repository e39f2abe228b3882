"""Means and rates compared within strata, from each subject's outcome.

A stratum weighs n0 n1 / (n0 + n1), and one that lacks an arm drops out. With a single stratum
these are the tests of `means-test` and `rates-test`.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from trialstats.compare import means, rates
from trialstats.compare.by_period import normal_score
from trialstats.compare.significance import critical_z
from trialstats.compare.summaries import Summaries, quotient, shares
from trialstats.results import Flags, Floats, Integers


@dataclass(frozen=True)
class ArmDifference:
    """An estimate of experimental less control, and its test. What the data cannot tell is None."""

    estimate: float | None = None
    interval: tuple[float, float] | None = None
    z: float | None = None
    information: float | None = None


@dataclass(frozen=True)
class StratumSummaries:
    """The size, mean and sum of squares of each cell: one arm in one stratum.

    The first axis is the control and the experimental arm, and the last the strata.

    Between them may be one for many trials, whose strata need not all have both arms.
    """

    sizes: Floats
    means: Floats
    squares: Floats  # about the cell's mean

    @classmethod
    def of(cls, outcome: Floats, treated: Flags, stratum: Integers) -> Self:
        """The cells from each subject's outcome, without the strata that lack an arm."""
        count = 2 * (int(stratum.max(initial=0)) + 1)
        found = Summaries.of_outcomes("continuous", outcome, 2 * stratum + treated, count)
        tables = np.array([found.subjects, found.mean, found.squares]).reshape(3, -1, 2)
        has_both_arms = (tables[0] > 0).all(axis=1)
        sizes, means, squares = tables[:, has_both_arms].transpose(0, 2, 1)
        return cls(sizes, means, squares)

    @property
    def used(self) -> Flags:
        """Whether each stratum has both arms."""
        return np.asarray((self.sizes > 0).all(axis=0))

    @property
    def weights(self) -> Floats:
        return shares(quotient(self.sizes.prod(axis=0), self.sizes.sum(axis=0)))

    @property
    def estimates(self) -> Floats:
        """The weighted difference in means of each trial; NaN if no stratum has both arms."""
        difference = (self.weights * (self.means[1] - self.means[0])).sum(axis=-1)
        return np.where(self.used.any(axis=-1), difference, np.nan)


def compare_means(
    cells: StratumSummaries, sign: int, margin: float, *, stratified: bool
) -> ArmDifference:
    """Welch's test or, stratified, the t test with the variance pooled within all cells."""
    if cells.sizes.size == 0:
        return ArmDifference()
    estimate = float(cells.estimates)
    error, freedom = map(float, mean_error(cells, stratified))
    if math.isnan(error):
        return ArmDifference(estimate)
    found = means.means_test_of(estimate, sign * estimate + margin, error, freedom)
    return ArmDifference(found.estimate, found.interval, found.z, found.information)


def means_z(cells: StratumSummaries, sign: int, margin: float, *, stratified: bool) -> Floats:
    """The z of `compare_means`, for many trials at once."""
    error, freedom = mean_error(cells, stratified)
    return normal_score((sign * cells.estimates + margin) / error, np.maximum(freedom, 1))


def compare_rates(
    cells: StratumSummaries, sign: int, margin: float, *, stratified: bool
) -> ArmDifference:
    """The score test. Stratified, it is that of Miettinen and Nurminen (1985)."""
    if cells.sizes.size == 0:
        return ArmDifference()

    def error(null: float) -> float:
        return float(rate_error(cells, null, stratified))

    estimate = min(max(float(cells.estimates), -1), 1)
    interval = rates.score_interval(estimate, error, critical_z(0.95))
    z = float(rates_z(cells, sign, margin, stratified=stratified))
    at_null = error(-sign * margin)
    return ArmDifference(estimate, interval, z, 1 / at_null**2 if at_null else None)


def stratified_exact_p_value(cells: StratumSummaries) -> float:
    """Fisher's one-sided p-value for an excess in the experimental arm, over the strata."""
    events = np.rint(cells.sizes * cells.means).astype(int)
    null_chances = np.ones(1)
    for (control, treated), total in zip(
        cells.sizes.T.astype(int), events.sum(axis=0), strict=True
    ):
        null_chances = np.convolve(null_chances, rates.null_events(total, treated, control))
    return min(float(null_chances[events[1].sum() :].sum()), 1.0)


def rates_z(cells: StratumSummaries, sign: int, margin: float, *, stratified: bool) -> Floats:
    """The z of `compare_rates`, for many trials at once. Adding 0.0 turns -0.0 into 0.0."""
    return sign * rates_z_against(cells, -sign * margin, stratified) + 0.0


def rates_z_against(cells: StratumSummaries, difference: float, stratified: bool) -> Floats:
    """The score statistic for a difference above the one given. NaN if no stratum has both arms."""
    return rates.score_z(cells.estimates - difference, rate_error(cells, difference, stratified))


def mean_error(cells: StratumSummaries, stratified: bool) -> tuple[Floats, Floats]:
    """The standard error of a difference in means, or NaN, and its degrees of freedom."""
    used = cells.used
    arms_and_strata = (0, -1)
    freedoms = used * (cells.sizes - 1)
    squares = used * cells.squares
    # Equal outcomes leave a sum of squares that is only rounding.
    no_variance = squares.sum(arms_and_strata) <= 1e-24 * (cells.sizes * cells.means**2).sum(
        arms_and_strata
    )
    if stratified:
        freedom = freedoms.sum(arms_and_strata)
        variance = quotient(squares.sum(arms_and_strata), freedom)
        variance *= quotient(cells.weights**2, cells.sizes).sum(arms_and_strata)
    else:
        sizes = cells.sizes[..., 0].clip(min=2)
        no_variance = no_variance | (freedoms[..., 0] < 1).any(axis=0)
        arm_variances = np.where(no_variance, 1, squares[..., 0] / (sizes - 1))
        error, freedom = means.satterthwaite(sizes, arm_variances)
        variance = error**2
    return np.where(no_variance, np.nan, np.sqrt(variance)), freedom


def rate_error(cells: StratumSummaries, null: float, stratified: bool) -> Floats:
    """The standard error of a difference in rates, if its true value is `null`."""
    sizes = cells.sizes.clip(min=1)
    control, treated = cells.means
    correction = sizes.sum(axis=0) / (sizes.sum(axis=0) - 1) if stratified else 1
    weights = cells.weights**2 * correction
    fitted = np.array(rates.restricted_mle(treated, control, sizes[1] / sizes[0], null))
    return np.asarray(np.sqrt((weights * fitted * (1 - fitted) / sizes[::-1]).sum((0, -1))))
