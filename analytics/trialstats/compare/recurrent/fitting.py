"""What the two models of a rate ratio share: their result, and the search for their maximum."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trialstats.compare.regression import inverse_information
from trialstats.compare.significance import critical_z
from trialstats.results import Floats

_SEPARATED = 20  # a log rate ratio, past which the likelihood has no maximum
_LONGEST_STEP = 3

# From the coefficients to the log likelihood, its gradient and the information.
LogLikelihood = Callable[[Floats], tuple[float, Floats, Floats]]


@dataclass(frozen=True)
class RateRatioFit:
    """The log of the experimental arm's rate over the control's, and its standard error."""

    log_ratio: float
    standard_error: float
    dispersion: float | None = None

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The Wald interval of the rate ratio."""
        half_width = critical_z(confidence) * self.standard_error
        upper = min(self.log_ratio + half_width, 700)
        return math.exp(self.log_ratio - half_width), math.exp(upper)


def maximum_of(log_likelihood: LogLikelihood, start: Floats) -> Floats | None:
    """The coefficients at a concave likelihood's maximum, or None if the first has no estimate.

    Newton's method, halving any step that lowers the likelihood. If another coefficient runs off,
    as that of a level without events does, the rest are at the values that they approach.
    """
    coefficients = start
    value, gradient, information = log_likelihood(coefficients)
    for _ in range(100):
        covariance, estimable = inverse_information(information)
        if not estimable[0] or abs(coefficients[0]) > _SEPARATED:
            return None
        step = covariance @ gradient
        longest = np.abs(step).max()
        if longest < 1e-5:  # so the error after it is near 1e-10
            return np.asarray(coefficients + step)
        step *= min(1, _LONGEST_STEP / longest)
        lowest_allowed = value - 1e-10 * abs(value) - 1e-12
        value, gradient, information = log_likelihood(coefficients + step)
        while value < lowest_allowed:
            step /= 2
            value, gradient, information = log_likelihood(coefficients + step)
        coefficients = coefficients + step
    return None
