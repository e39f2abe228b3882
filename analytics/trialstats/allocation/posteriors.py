"""The arms' posteriors, each on an unbounded scale along which higher is better.

Parameters are shaped (..., arms, 1), and points broadcast against them. Each class has:

- `log_density`, which lacks its constant and is 0 at the mode;
- `cdf`, the distribution function;
- `landmarks`, the points at which the density has fallen about as far as the normal one has at
  `depths` standard deviations from its mode. Quadrature panels end there.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaln, expit, gammainc, gammaincc, gammaln, log_expit, stdtr

from trialstats.results import Floats

_UNDERFLOW = -600.0  # a logarithm below which a lower tail is the first term of its series


@dataclass(frozen=True)
class LogOdds:
    """The log odds of a rate that has a Beta(a, b) posterior."""

    a: Floats
    b: Floats

    def landmarks(self, depths: Floats) -> Floats:
        mode = np.log(self.a / self.b)
        width = np.sqrt(1 / self.a + 1 / self.b)
        return _find_landmarks(self.log_density, mode, width, depths)

    def log_density(self, x: Floats) -> Floats:
        a, b = self.a, self.b
        log_rate = log_expit(x)
        log_complement = log_rate - x
        return np.asarray(a * (log_rate + np.log1p(b / a)) + b * (log_complement + np.log1p(a / b)))

    def cdf(self, x: Floats) -> Floats:
        # Near 1 a rate has too few digits, so there the other tail is taken.
        high = x > 12
        a = np.where(high, self.b, self.a)
        b = np.where(high, self.a, self.b)
        x = np.where(high, -x, x)
        series = np.exp(np.minimum(a * x - np.log(a) - betaln(self.a, self.b), 0))
        tail = np.where(x < _UNDERFLOW, series, betainc(a, b, expit(x)))
        return np.where(high, 1 - tail, tail)


@dataclass(frozen=True)
class LogLifetime:
    """Minus the logarithm of a hazard that has a Gamma(shape, rate) posterior."""

    shape: Floats
    log_rate: Floats

    def landmarks(self, depths: Floats) -> Floats:
        mode = self.log_rate - np.log(self.shape)
        return _find_landmarks(self.log_density, mode, self.shape**-0.5, depths)

    def log_density(self, x: Floats) -> Floats:
        excess = np.minimum(self.log_rate - np.log(self.shape) - x, 100)
        return np.asarray(self.shape * (excess - np.expm1(excess)))

    def cdf(self, x: Floats) -> Floats:
        # This is the upper tail of a Gamma(shape, 1) variable, at the hazard times the rate.
        shape, log_point = np.broadcast_arrays(self.shape, np.minimum(self.log_rate - x, 100))
        # The first term of the series stays where the point underflows.
        probability = -np.expm1(np.minimum(shape * log_point - gammaln(self.shape + 1), 0))
        # Below the mean, the complement is as accurate and far quicker for a small shape.
        upper = log_point > np.log(shape + 1)
        lower = ~upper & (log_point > _UNDERFLOW)
        probability[upper] = gammaincc(shape[upper], np.exp(log_point[upper]))
        probability[lower] = 1 - gammainc(shape[lower], np.exp(log_point[lower]))
        return np.asarray(probability)


@dataclass(frozen=True)
class StudentMean:
    """A mean that has a Student t posterior, with `freedom` degrees of freedom."""

    center: Floats
    scale: Floats
    freedom: Floats

    def landmarks(self, depths: Floats) -> Floats:
        t_squared = self.freedom * np.expm1(np.minimum(depths**2 / self.freedom, 100))
        return np.asarray(self.center + self.scale * np.sign(depths) * np.sqrt(t_squared))

    def log_density(self, x: Floats) -> Floats:
        return np.asarray(-(self.freedom + 1) / 2 * np.log1p(self._t(x) ** 2 / self.freedom))

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(stdtr(self.freedom, self._t(x)))

    def _t(self, x: Floats) -> Floats:
        return np.asarray(np.clip((x - self.center) / self.scale, -1e150, 1e150))


Posterior = LogOdds | LogLifetime | StudentMean


def _find_landmarks(
    log_density: Callable[[Floats], Floats], mode: Floats, width: Floats, depths: Floats
) -> Floats:
    """The landmarks of a density, by bisection from those of its normal approximation."""
    normal_offset = width * depths
    log_stretch = np.zeros(1)
    for step in 4 / 2.0 ** np.arange(11):
        too_far = log_density(mode + normal_offset * np.exp(log_stretch)) < -(depths**2) / 2
        log_stretch = log_stretch + np.where(too_far, -step, step)
    return np.asarray(mode + normal_offset * np.exp(log_stretch))
