"""The arms' posteriors, each on an unbounded scale along which higher is better.

Parameters are shaped (..., arms, 1), and points broadcast against them. Densities lack their
constants, and their logarithms are 0 at the mode.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaln, expit, gammainc, gammaincc, gammaln, log_expit, stdtr

from trialstats.results import Floats

_UNDERFLOW = -600.0  # a logarithm below which a lower tail is the first term of its series


@dataclass(frozen=True)
class LogOdds:
    """Of a Beta(a, b) rate."""

    a: Floats
    b: Floats

    def landmarks(self, depths: Floats) -> Floats:
        mode, width = np.log(self.a / self.b), np.sqrt(1 / self.a + 1 / self.b)
        return _descents(self.log_density, mode, width, depths)

    def log_density(self, x: Floats) -> Floats:
        a, b = self.a, self.b
        rate = log_expit(x)
        return np.asarray(a * (rate + np.log1p(b / a)) + b * (rate - x + np.log1p(a / b)))

    def below(self, x: Floats) -> Floats:
        # Near 1 a rate has too few digits, so there the other tail is taken.
        high = x > 12
        a, b = np.where(high, self.b, self.a), np.where(high, self.a, self.b)
        x = np.where(high, -x, x)
        series = np.exp(np.minimum(a * x - np.log(a) - betaln(self.a, self.b), 0))
        tail = np.where(x < _UNDERFLOW, series, betainc(a, b, expit(x)))
        return np.where(high, 1 - tail, tail)


@dataclass(frozen=True)
class LogLifetime:
    """Minus the logarithm of a Gamma(shape, rate) hazard."""

    shape: Floats
    log_rate: Floats

    def landmarks(self, depths: Floats) -> Floats:
        mode = self.log_rate - np.log(self.shape)
        return _descents(self.log_density, mode, self.shape**-0.5, depths)

    def log_density(self, x: Floats) -> Floats:
        excess = np.minimum(self.log_rate - np.log(self.shape) - x, 100)
        return np.asarray(self.shape * (excess - np.expm1(excess)))

    def below(self, x: Floats) -> Floats:
        shape, scaled = np.broadcast_arrays(self.shape, np.minimum(self.log_rate - x, 100))
        chance = -np.expm1(np.minimum(shape * scaled - gammaln(self.shape + 1), 0))
        # Below the mean, the complement is as accurate and far quicker for a small shape.
        upper = scaled > np.log(shape + 1)
        lower = ~upper & (scaled > _UNDERFLOW)
        chance[upper] = gammaincc(shape[upper], np.exp(scaled[upper]))
        chance[lower] = 1 - gammainc(shape[lower], np.exp(scaled[lower]))
        return np.asarray(chance)


@dataclass(frozen=True)
class StudentMean:
    center: Floats
    scale: Floats
    freedom: Floats

    def landmarks(self, depths: Floats) -> Floats:
        spread = self.freedom * np.expm1(np.minimum(depths**2 / self.freedom, 100))
        return np.asarray(self.center + self.scale * np.sign(depths) * np.sqrt(spread))

    def log_density(self, x: Floats) -> Floats:
        return np.asarray(-(self.freedom + 1) / 2 * np.log1p(self._t(x) ** 2 / self.freedom))

    def below(self, x: Floats) -> Floats:
        return np.asarray(stdtr(self.freedom, self._t(x)))

    def _t(self, x: Floats) -> Floats:
        return np.asarray(np.clip((x - self.center) / self.scale, -1e150, 1e150))


Posterior = LogOdds | LogLifetime | StudentMean


def _descents(
    log_density: Callable[[Floats], Floats], mode: Floats, width: Floats, depths: Floats
) -> Floats:
    """Roughly where a density has fallen as far as the normal one has at `depths`."""
    reach, stretch = width * depths, np.zeros(1)
    for step in 4 / 2.0 ** np.arange(11):
        too_far = log_density(mode + reach * np.exp(stretch)) < -(depths**2) / 2
        stretch = stretch + np.where(too_far, -step, step)
    return np.asarray(mode + reach * np.exp(stretch))
