"""The recursive integration of Armitage, McPherson and Rowe (1969).

At information I the score S = Z sqrt(I) has independent normal increments, with mean
effect * step and variance step. The paths that have crossed no bound are carried from look to
look as masses on Gauss-Legendre nodes. A bound that does not exist is infinite.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from trialstats.quadrature import rule_over
from trialstats.results import Floats

_PANEL_NODES = 8
_REACH = 14.0  # standard deviations covered on a side that has no bound
_UNDERFLOW = 38.5  # standard deviations beyond which a normal density is 0 in floating point
_BLOCK = 256  # nodes moved at once, which bounds memory when looks are very close


@dataclass(frozen=True)
class Paths:
    """The trials still running at one look."""

    scores: Floats
    mass: Floats
    information: float
    effect: float
    origin: tuple[float, float]  # the score and information that all paths began from

    @classmethod
    def start(cls, effect: float, score: float = 0.0, information: float = 0.0) -> Self:
        return cls(np.array([score]), np.ones(1), information, effect, (score, information))

    def above(self, information: float, z: float) -> float:
        """The probability of reaching the next look, at `information`, with Z >= z."""
        step = information - self.information
        distance = self.scores + self.effect * step - z * math.sqrt(information)
        return float(self.mass @ ndtr(distance / math.sqrt(step)))

    def below(self, information: float, z: float) -> float:
        """The probability of reaching the next look with Z <= z."""
        return self._mirrored().above(information, -z)

    def upper_bound(self, information: float, probability: float) -> float:
        """The z for which `above` is `probability`.

        If too few paths are left for that, the answer is the bound that would hold had none
        stopped, which errs on the safe side.
        """
        if probability <= 0:
            return math.inf
        mean, sd = (value / math.sqrt(information) for value in self._marginal(information))
        unstopped = mean - sd * float(ndtri(probability))
        if probability >= self.mass.sum() * (1 - 1e-9) or probability < 1e-290:
            return unstopped

        def excess(z: float) -> float:
            return math.log(max(self.above(information, z), 1e-320) / probability)

        width = 0.5
        while excess(unstopped - width) < 0:
            width *= 2
        return brentq(excess, unstopped - width, unstopped + 0.01, xtol=1e-11)

    def lower_bound(self, information: float, probability: float) -> float:
        """The z for which `below` is `probability`."""
        return -self._mirrored().upper_bound(information, probability)

    def advance(self, information: float, lower: float, upper: float, following: float) -> Self:
        """The paths that pass the look at `information`; the one after is at `following`."""
        step = information - self.information
        mean, sd = self._marginal(information)

        def score_at(z: float) -> float:
            """A bound as a score, kept within the range where the density matters."""
            reach = _UNDERFLOW if math.isfinite(z) else _REACH
            return mean + sd * min(max((z * math.sqrt(information) - mean) / sd, -reach), reach)

        low, high = score_at(lower), score_at(upper)
        # The panels must resolve both the density that arrives and the kernel that leaves.
        scores, weights = _panels(low, high, 2 * math.sqrt(min(step, following - information)))
        density = _convolve(self.scores + self.effect * step, self.mass, math.sqrt(step), scores)
        return replace(self, scores=scores, mass=weights * density, information=information)

    def _marginal(self, information: float) -> tuple[float, float]:
        """The mean and standard deviation of the score, had no path stopped."""
        score, began = self.origin
        return score + self.effect * (information - began), math.sqrt(information - began)

    def _mirrored(self) -> Self:
        origin = (-self.origin[0], self.origin[1])
        return replace(self, scores=-self.scores, effect=-self.effect, origin=origin)


def exit_probabilities(
    paths: Paths, information: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """For each look, the probability of first crossing there: upward, and downward."""
    above, below = np.zeros((2, len(information)))
    for k, now in enumerate(information):
        above[k], below[k] = paths.above(now, upper[k]), paths.below(now, lower[k])
        if k + 1 < len(information):
            paths = paths.advance(now, lower[k], upper[k], information[k + 1])
    return above, below


def _panels(low: float, high: float, widest: float) -> tuple[Floats, Floats]:
    if high <= low:
        return np.empty(0), np.empty(0)
    count = math.ceil((high - low) / widest)
    return rule_over(low + (high - low) / count * np.arange(count + 1, dtype=float), _PANEL_NODES)


def _convolve(means: Floats, mass: Floats, sd: float, scores: Floats) -> Floats:
    """The density at `scores` of a mixture of normals. Both arrays are in ascending order."""
    density = np.empty(len(scores))
    for start in range(0, len(scores), _BLOCK):
        block = scores[start : start + _BLOCK]
        near = slice(*means.searchsorted([block[0] - _UNDERFLOW * sd, block[-1] + _UNDERFLOW * sd]))
        distance = (block[:, None] - means[near]) / sd
        density[start : start + _BLOCK] = np.exp(-0.5 * distance * distance) @ mass[near]
    return density / (sd * math.sqrt(2 * math.pi))
