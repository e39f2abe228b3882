"""Independent estimates of one effect, and how far they disagree."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from trialstats.compare.effects import tested_effect
from trialstats.results import Floats


@dataclass(frozen=True)
class Studies:
    """Each study's estimate and its variance.

    `between` is always the variance of the true effects, tau squared.
    """

    estimates: Floats
    variances: Floats

    @property
    def freedom(self) -> int:
        return len(self.estimates) - 1

    def weights(self, between: float) -> Floats:
        return 1 / (self.variances + between)

    def mean(self, between: float) -> float:
        return float(self._anchor + self._shift(between))

    def q(self, between: float = 0.0) -> float:
        """Cochran's weighted sum of squares."""
        return float(self.weights(between) @ self._residuals(between) ** 2)

    def typical_variance(self) -> float:
        """The typical variance within a study (Higgins and Thompson 2002)."""
        return self.freedom / self._slope(0)

    def moment_between(self) -> float:
        """The moment estimate of tau squared (DerSimonian and Laird 1986)."""
        return max(0.0, (self.q() - self.freedom) / self._slope(0))

    def reml_between(self) -> float:
        """The restricted maximum likelihood estimate of tau squared.

        The restricted likelihood can have several maxima, so all are found and compared.
        """

        def deviance(between: float) -> float:
            weights = self.weights(between)
            return float(np.log(weights.sum()) - np.log(weights).sum() + self.q(between))

        def derivative(between: float) -> float:
            pulls = self.weights(between) * self._residuals(between)
            return self._slope(between) - float(pulls @ pulls)

        least = self.variances.min()
        most = 10 * (self.variances.max() + np.ptp(self.estimates) ** 2)
        grid = np.append(0, np.geomspace(least / 100, most, 400))
        rising = np.array([derivative(between) > 0 for between in grid])
        minima = [
            brentq(derivative, grid[k], grid[k + 1], xtol=grid[k + 1] * 1e-13)
            for k in np.flatnonzero(~rising[:-1] & rising[1:])
        ]
        return min([0.0, *minima], key=deviance)

    def egger_p_value(self) -> float | None:
        """The test of funnel asymmetry (Egger and others 1997). None if no line can be tested."""
        precision = self.variances**-0.5
        z = self._residuals(0) * precision
        centered = precision - precision.mean()
        if self.freedom < 2 or np.ptp(precision) <= 1e-10 * precision.max():
            return None
        slope = centered @ z / (centered @ centered)
        scatter = math.hypot(*(z - z.mean() - slope * centered))
        if scatter <= 1e-12 * np.abs(z).max():
            return None
        leverage = (precision**2).mean() / (centered @ centered)
        error = scatter * math.sqrt(leverage / (self.freedom - 1))
        intercept = z.mean() - slope * precision.mean()
        return tested_effect(intercept, error, self.freedom - 1, 0.95).p_value

    @property
    def _anchor(self) -> float:
        """The most precise study's estimate. Measuring from it keeps its residual unrounded."""
        return float(self.estimates[self.variances.argmin()])

    def _shift(self, between: float) -> float:
        """The weighted mean less the anchor."""
        return float(np.average(self.estimates - self._anchor, weights=self.weights(between)))

    def _residuals(self, between: float) -> Floats:
        return self.estimates - self._anchor - self._shift(between)

    def _slope(self, between: float) -> float:
        """sum(w) - sum(w^2) / sum(w), in a form where nothing cancels."""
        weights = self.weights(between)
        return float(2 * weights[1:] @ weights.cumsum()[:-1] / weights.sum())
