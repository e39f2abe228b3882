"""Two-arm tests as functions of the hypothesized effect, to invert for confidence intervals.

An *effect* is the benefit beyond the null hypothesis: a difference, or a log hazard ratio, signed
so that more is better and shifted by any margin. The test's own z is the one against an effect of
0. Only for a normal test with a known variance is an effect z / sqrt(information).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from trialstats.compare.by_period import normal_score, student_score
from trialstats.compare.cox import efron_terms
from trialstats.compare.logrank import moments_at
from trialstats.compare.risk_sets import RiskSets
from trialstats.compare.strata import StratumSummaries, mean_error, rate_error, rates_z_against
from trialstats.results import Floats
from trialstats.roots import root_near, root_within

_TOLERATED_DRIFT = 0.25  # in standard errors, which costs an interval under 1% of its coverage
_LARGEST_LOG_RATIO = 25.0  # a hazard ratio beyond this stands for 0 or infinity


class InvertibleTest(ABC):
    """A two-arm test on one set of data."""

    @abstractmethod
    def z_at(self, effect: float) -> float:
        """The z against that effect. It falls as the effect rises."""

    @abstractmethod
    def estimate_on(self, bound: float, share: float = 1.0) -> float | None:
        """The estimated effect at which z would equal a bound. None if no data could reach it.

        With `share`, it is for an analysis that had that part of this one's information.
        """

    @abstractmethod
    def effect_where(self, gap: Callable[[float], float]) -> float:
        """The root of a function that rises with the effect, or else the nearer possible effect."""

    def effect_at(self, z: float) -> float:
        """The effect against which the test gives that z: a limit of a confidence interval."""
        return self.effect_where(lambda effect: z - self.z_at(effect))

    def z_on(self, effect: float) -> float | None:
        """The z that goes with an estimated effect, which undoes `estimate_on`."""

        def gap(z: float) -> float:
            estimate = self.estimate_on(z)
            return math.copysign(1, z) if estimate is None else estimate - effect

        return root_near(gap, 0.0, 0.5, 1000)


@dataclass(frozen=True)
class WaldTest(InvertibleTest):
    """The test of an estimated effect that is normal, with a known standard error."""

    estimate: float
    standard_error: float

    def z_at(self, effect: float) -> float:
        return (self.estimate - effect) / self.standard_error

    def estimate_on(self, bound: float, share: float = 1.0) -> float | None:
        return bound * self.standard_error / math.sqrt(share)

    def effect_where(self, gap: Callable[[float], float]) -> float:
        return root_within(gap, self.estimate, self.standard_error, -math.inf, math.inf)


@dataclass(frozen=True)
class TTest(InvertibleTest):
    """The t test of a difference in means."""

    estimate: float
    standard_error: float
    degrees_of_freedom: float

    @classmethod
    def of(
        cls, cells: StratumSummaries, sign: int, margin: float, *, stratified: bool
    ) -> "TTest | None":
        """The test on these strata, or None if the data show no variance."""
        if cells.sizes.size == 0:
            return None
        error, freedom = mean_error(cells, stratified)
        if math.isnan(error):
            return None
        return cls(sign * float(cells.estimates) + margin, float(error), float(freedom))

    def z_at(self, effect: float) -> float:
        t = (self.estimate - effect) / self.standard_error
        return float(normal_score(t, self.degrees_of_freedom))

    def estimate_on(self, bound: float, share: float = 1.0) -> float | None:
        freedom = max((self.degrees_of_freedom + 2) * share - 2, 1)
        return student_score(bound, freedom) * self.standard_error / math.sqrt(share)

    def effect_where(self, gap: Callable[[float], float]) -> float:
        return root_within(gap, self.estimate, self.standard_error, -math.inf, math.inf)


@dataclass(frozen=True)
class ScoreTest(InvertibleTest):
    """The score test of a difference in rates.

    Its variance is that of the likeliest rates under each effect.
    """

    cells: StratumSummaries
    sign: int
    margin: float
    stratified: bool

    def z_at(self, effect: float) -> float:
        difference = self._difference(effect)
        return self.sign * float(rates_z_against(self.cells, difference, self.stratified))

    def estimate_on(self, bound: float, share: float = 1.0) -> float | None:
        error = float(rate_error(self.cells, self._difference(0), self.stratified))
        effect = bound * error / math.sqrt(share)
        return effect if error > 0 and abs(effect - self.margin) <= 1 else None

    def effect_where(self, gap: Callable[[float], float]) -> float:
        estimate = self.sign * float(self.cells.estimates) + self.margin
        step = 1 / math.sqrt(self.cells.sizes.sum())
        return root_within(gap, estimate, step, self.margin - 1, self.margin + 1)

    def _difference(self, effect: float) -> float:
        """The difference in rates, experimental less control, that an effect stands for."""
        return min(max(self.sign * (effect - self.margin), -1), 1)


@dataclass(frozen=True)
class LogRankTest(InvertibleTest):
    """The score test of the exact partial likelihood, with the lower hazard as the better one.

    `weights` has one for each column of the risk sets. The variance is multiplied by `inflation`.
    """

    sets: RiskSets
    margin: float = 1.0
    weights: Floats | float = 1.0
    inflation: float = 1.0

    @property
    def z(self) -> float | None:
        """The z against the null hypothesis, or None if there is no variance."""
        return self.z_at(0.0) if self._moments(0.0)[1] > 0 else None

    @property
    def information(self) -> float:
        """The square of the mean of z for each unit of effect, with no difference between arms."""
        variances = moments_at(self.sets, 1.0)[1]
        variance = self.inflation * float(np.sum(self.weights**2 * variances))
        return float(np.sum(self.weights * variances)) ** 2 / variance if variance else 0.0

    def z_at(self, effect: float) -> float:
        return self._z(*self._moments(effect))

    def estimate_on(self, bound: float, share: float = 1.0) -> float | None:
        """Cox's estimate at the bound, had events moved between the arms with the same at risk."""
        expected, variance = self._moments(0.0)
        needed = expected - bound * math.sqrt(variance / share)

        def excess(log_ratio: float) -> float:
            return self._efron_moments(math.exp(log_ratio))[0] - needed

        if not excess(-_LARGEST_LOG_RATIO) < 0 < excess(_LARGEST_LOG_RATIO):
            return None
        return math.log(self.margin) - brentq(excess, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)

    def for_hazard_ratios(self) -> "LogRankTest":
        """This test, unless ties are so heavy that its intervals would be for something else.

        With tied times the exact likelihood is about the odds of an event at each time. If events
        are found at visits, those are far from the hazards, and Efron's likelihood is not.
        """
        if (self.sets.deaths.sum(axis=0) == 1).all():
            return self
        tied = TiedLogRankTest(self.sets, self.margin, self.weights, self.inflation)
        estimate = self.effect_at(0.0)
        drifts = math.isfinite(estimate) and abs(tied.efron_z(estimate)) > _TOLERATED_DRIFT
        return tied if drifts else self

    def effect_where(self, gap: Callable[[float], float]) -> float:
        """The root, which is infinite if an arm without events leaves that side unbounded."""
        step = 2 / math.sqrt(self.sets.deaths.sum())
        effect = root_within(gap, 0.0, step, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)
        return effect if abs(effect) < _LARGEST_LOG_RATIO else math.copysign(math.inf, effect)

    def _z(self, expected: float, variance: float) -> float:
        observed = float(np.sum(self.weights * self.sets.deaths[1]))
        return (expected - observed) / math.sqrt(max(variance, 1e-300))

    def _moments(self, effect: float) -> tuple[float, float]:
        """The mean and variance of the experimental arm's weighted events."""
        means, variances = moments_at(self.sets, self.margin * math.exp(-effect))
        variance = self.inflation * np.sum(self.weights**2 * variances)
        return float(np.sum(self.weights * means)), float(variance)

    def _efron_moments(self, hazard_ratio: float) -> tuple[float, float]:
        """That mean and variance under Efron's (1977) likelihood, at a hazard ratio."""
        column, (control, experimental) = efron_terms(self.sets)
        weights = np.broadcast_to(self.weights, self.sets.times.shape)[column]
        weighted = experimental * hazard_ratio
        share = weighted / (weighted + control)
        variance = self.inflation * weights**2 @ (share * control / (weighted + control))
        return float(weights @ share), float(variance)


@dataclass(frozen=True)
class TiedLogRankTest(LogRankTest):
    """The log-rank test at the null, and Efron's score test away from it.

    The difference between the two at the null fades out in a straight line, slowly enough for z
    still to fall as the effect rises.
    """

    def z_at(self, effect: float) -> float:
        at_null = self.efron_z(0.0)
        z = self.efron_z(effect)
        difference = super().z_at(0.0) - at_null
        reach = max(2 * abs(difference), 1e-12)
        return z + difference * max(1 - abs(z - at_null) / reach, 0)

    def efron_z(self, effect: float) -> float:
        """The z of Efron's score test against that effect."""
        return self._z(*self._efron_moments(self.margin * math.exp(-effect)))
