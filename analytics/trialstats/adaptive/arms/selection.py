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

_GRADED = np.outer([-1, 1], 3.0 ** np.arange(-11, 0)).ravel()  # panel ends around a steep place


@dataclass(frozen=True)
class SelectionDesign:
    """`first` and `second` are the planned subjects of an experimental arm in each stage."""

    treatment_arms: int
    first: float
    second: float
    alpha: float = 0.025
    allocation_ratio: float = 1.0

    @cached_property
    def critical_z(self) -> float:
        """For the selected arm's z of both stages pooled."""
        return dunnett_bound(self._single_z, self.treatment_arms, self._pooled_rho)

    def p_value(self, pooled_z: Floats | float) -> Floats:
        return dunnett_tail(pooled_z, self.treatment_arms, self._pooled_rho)

    def required(self, z: Floats, test: SeamlessTest = "pooled") -> Floats:
        """What the second stage's own statistic must exceed, after `z` in the first."""
        early, late = self._weights
        if test == "pooled":
            return (self.critical_z - early * z) / late
        if test == "separate":
            return np.full_like(z, self._single_z)
        adjusted = dunnett_z(z, self.treatment_arms, self._rho)
        if test == "inverse-normal":
            return (self._single_z - early * adjusted) / late
        return np.asarray(-ndtri_exp(np.minimum(self._log_product - log_ndtr(-adjusted), 0)))

    def chances(self, drifts: Floats, test: SeamlessTest) -> tuple[Floats, Floats]:
        """By arm, those of being selected, and of being selected and rejected."""
        means, own = drifts * math.sqrt(self.first), math.sqrt(1 - self._rho)
        hidden, hidden_weights = normal_rule(0, -math.inf, math.inf, ())
        selected, rejected = np.empty((2, len(drifts)))
        for drift in np.unique(drifts):
            arm, later = int(np.argmax(drifts == drift)), drift * math.sqrt(self.second)
            steep = self._steepest(later, test) - means[arm]
            noise, weights = normal_rule(0, -math.inf, math.inf, [steep, *(steep + _GRADED)])
            # The lead depends only on the arms' own terms, and this arm's is normal given its z.
            term = own * noise[:, None] + math.sqrt(self._rho) * hidden
            leads = np.ones_like(term)
            for rival, count in zip(
                *np.unique(np.delete(means, arm), return_counts=True), strict=True
            ):
                leads *= ndtr(term + (means[arm] - rival) / own) ** count
            density = weights * (leads @ hidden_weights)
            passes = ndtr(later - self.required(means[arm] + noise, test))
            selected[drifts == drift], rejected[drifts == drift] = density.sum(), density @ passes
        return selected.clip(max=1), rejected.clip(max=1)

    def _steepest(self, later: float, test: SeamlessTest) -> float:
        """The first stage's z around which the chance of rejection changes fastest."""
        early, late = self._weights
        if test == "pooled":
            return (self.critical_z - late * later) / early
        if test == "fisher":
            adjusted = -float(ndtri_exp(self._log_product))
        else:
            adjusted = (self._single_z - late * later) / early
        return dunnett_bound(adjusted, self.treatment_arms, self._rho)

    @property
    def _rho(self) -> float:
        return correlation(self.allocation_ratio)

    @property
    def _pooled_rho(self) -> float:
        return 1 - self._weights[0] ** 2 * (1 - self._rho)

    @property
    def _weights(self) -> tuple[float, float]:
        total = self.first + self.second
        return math.sqrt(self.first / total), math.sqrt(self.second / total)

    @property
    def _single_z(self) -> float:
        return -float(ndtri(self.alpha))

    @property
    def _log_product(self) -> float:
        """The largest product of two p-values at which Fisher's test rejects."""
        return -float(chdtri(4, self.alpha)) / 2
