"""A trial in which the arm that leads after the first stage goes on (Liu 2015, chapter 3)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import chdtri, log_ndtr, ndtr, ndtri, ndtri_exp

from trialstats.adaptive.arms.dunnett import correlation, dunnett_bound, dunnett_tail, dunnett_z
from trialstats.quadrature import normal_rule
from trialstats.results import Floats

SeamlessTest = Literal["pooled", "inverse-normal", "fisher", "separate"]

# Offsets of panel edges, which close in from both sides on a place where the integrand is steep.
_GRADED_EDGES = np.outer([-1, 1], 3.0 ** np.arange(-11, 0)).ravel()


@dataclass(frozen=True)
class SelectionDesign:
    """A two-stage design that selects the best arm, and tests it against the control at the end."""

    treatment_arms: int
    first_size: float  # the planned subjects of one experimental arm in the first stage
    second_size: float  # and in the second
    alpha: float = 0.025
    allocation_ratio: float = 1.0

    @cached_property
    def critical_z(self) -> float:
        """The bound on the selected arm's z of both stages pooled."""
        return dunnett_bound(self._single_test_z, self.treatment_arms, self._pooled_rho)

    def p_value(self, pooled_z: Floats | float) -> Floats:
        return dunnett_tail(pooled_z, self.treatment_arms, self._pooled_rho)

    def required_z(self, first_z: Floats, test: SeamlessTest = "pooled") -> Floats:
        """The z that the second stage's own data must exceed, after `first_z` in the first."""
        first_weight, second_weight = self._stage_weights
        if test == "pooled":
            return (self.critical_z - first_weight * first_z) / second_weight
        if test == "separate":
            return np.full_like(first_z, self._single_test_z)
        adjusted_z = dunnett_z(first_z, self.treatment_arms, self._rho)
        if test == "inverse-normal":
            return (self._single_test_z - first_weight * adjusted_z) / second_weight
        log_conditional_error = np.minimum(self._log_fisher_product - log_ndtr(-adjusted_z), 0)
        return np.asarray(-ndtri_exp(log_conditional_error))

    def selection_and_rejection(self, drifts: Floats, test: SeamlessTest) -> tuple[Floats, Floats]:
        """By arm, the probability of being selected, and that of being selected and rejected."""
        first_means = drifts * math.sqrt(self.first_size)
        selected = np.empty(len(drifts))
        rejected = np.empty(len(drifts))
        for drift in np.unique(drifts):
            alike = drifts == drift
            arm = int(np.argmax(alike))
            second_mean = drift * math.sqrt(self.second_size)
            # The integral is over the noise in this arm's first-stage z.
            steepest = self._steepest_z(second_mean, test) - first_means[arm]
            edges = [steepest, *(steepest + _GRADED_EDGES)]
            noise, weights = normal_rule(0, -math.inf, math.inf, edges)
            selection_mass = weights * self._probability_of_leading(arm, first_means, noise)
            conditional_power = ndtr(second_mean - self.required_z(first_means[arm] + noise, test))
            selected[alike] = selection_mass.sum()
            rejected[alike] = selection_mass @ conditional_power
        return selected.clip(max=1), rejected.clip(max=1)

    def _probability_of_leading(self, arm: int, first_means: Floats, noise: Floats) -> Floats:
        """The probability that an arm has the largest first-stage z, given the noise in its own.

        The lead depends only on the arms' own terms, and not on the control's that they share.
        This arm's own term is normal given its z.
        """
        own_sd = math.sqrt(1 - self._rho)
        residual, residual_weights = normal_rule(0, -math.inf, math.inf, ())
        own_term = own_sd * noise[:, None] + math.sqrt(self._rho) * residual
        rival_means, rival_counts = np.unique(np.delete(first_means, arm), return_counts=True)
        beats_all = np.ones_like(own_term)
        for rival_mean, count in zip(rival_means, rival_counts, strict=True):
            beats_all *= ndtr(own_term + (first_means[arm] - rival_mean) / own_sd) ** count
        return beats_all @ residual_weights

    def _steepest_z(self, second_mean: float, test: SeamlessTest) -> float:
        """The first stage's z around which the probability of rejection changes fastest."""
        first_weight, second_weight = self._stage_weights
        if test == "pooled":
            return (self.critical_z - second_weight * second_mean) / first_weight
        if test == "fisher":
            adjusted_z = -float(ndtri_exp(self._log_fisher_product))
        else:
            adjusted_z = (self._single_test_z - second_weight * second_mean) / first_weight
        return dunnett_bound(adjusted_z, self.treatment_arms, self._rho)

    @property
    def _rho(self) -> float:
        return correlation(self.allocation_ratio)

    @property
    def _pooled_rho(self) -> float:
        """The correlation of the arms' pooled statistics, if all share one second stage."""
        first_weight, _ = self._stage_weights
        return 1 - first_weight**2 * (1 - self._rho)

    @property
    def _stage_weights(self) -> tuple[float, float]:
        total = self.first_size + self.second_size
        return math.sqrt(self.first_size / total), math.sqrt(self.second_size / total)

    @property
    def _single_test_z(self) -> float:
        """The critical value of one comparison at one look."""
        return -float(ndtri(self.alpha))

    @property
    def _log_fisher_product(self) -> float:
        """The log of the largest product of two p-values at which Fisher's test rejects."""
        return -float(chdtri(4, self.alpha)) / 2
