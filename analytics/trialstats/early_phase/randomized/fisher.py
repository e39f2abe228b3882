"""Fisher's exact test over two stages of a 1:1 trial (Jung and Sargent 2014).

Given a stage's total of responses, those of the treatment arm are hypergeometric under the null.
Tables have a row for each total and a column for each count of the treatment arm.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from trialstats.early_phase.binomial import log_choose, mass, tails
from trialstats.results import Flags, Floats, Integers


def rejects(p_value: Floats | float, alpha: float) -> Flags:
    """Whether a p-value is at most alpha, whatever the rounding."""
    return np.asarray(p_value <= alpha + 1e-12)


@dataclass(frozen=True)
class TwoStageFisher:
    """A two-stage design with Fisher's exact test, and its exact probabilities.

    Sizes are of one arm. The trial goes on if treatment leads by `difference` or more.
    """

    first: int
    second: int
    difference: int
    alpha: float

    def going_on(self, treatment_rate: float, control_rate: float) -> float:
        """The chance of going on to the second stage."""
        needed = np.arange(self.first + 1) + self.difference
        leads = tails(mass(self.first, treatment_rate)).take(needed, mode="clip")
        return min(float(mass(self.first, control_rate) @ leads), 1.0)

    def power(self, treatment_rate: float, control_rate: float, neglect: float = 1e-15) -> float:
        """The chance of rejecting, less at most `neglect`, since the rarest totals are left out."""
        first_totals, first_joint = _likely(self.first, treatment_rate, control_rate, neglect / 4)
        second_totals, second_joint = _likely(
            self.second, treatment_rate, control_rate, neglect / 4
        )
        critical = (~rejects(self._null_tails(first_totals, second_totals), self.alpha)).sum(
            axis=-1
        )
        places = np.arange(self.first + self.second + 2)[:, None] - np.arange(self.first + 1)
        later = tails(second_joint).take(places, axis=1, mode="clip")[
            np.arange(len(second_totals)), critical
        ]
        return min(
            float(np.einsum("ax,abx->", first_joint * self._passes(first_totals), later)), 1.0
        )

    def _passes(self, totals: Integers) -> Floats:
        """The first stage's table, with 1 where the trial goes on and else 0."""
        return (2 * np.arange(self.first + 1) - totals[:, None] >= self.difference).astype(float)

    def _null_tails(self, first_totals: Integers, second_totals: Integers) -> Floats:
        """The null chance of going on and of a count or more, by both totals and that count."""
        places = np.arange(self.first + self.second + 1) - np.arange(self.first + 1)[:, None]
        later = tails(_hypergeometric(self.second)[second_totals]).take(places, axis=1, mode="clip")
        first = _hypergeometric(self.first)[first_totals] * self._passes(first_totals)
        return np.asarray((first @ later).transpose(1, 0, 2))


@functools.lru_cache(maxsize=256)
def _hypergeometric(size: int) -> Floats:
    """The table of a stage's null probabilities, given its total."""
    ways = log_choose(size)
    return np.asarray(softmax(ways + _of_control(ways, -np.inf), axis=1))


@functools.lru_cache(maxsize=512)
def _likely(size: int, treatment: float, control: float, tail: float) -> tuple[Integers, Floats]:
    """The totals that are in neither tail, and their rows of the joint law."""
    joint = mass(size, treatment) * _of_control(mass(size, control), 0)
    chances = joint.sum(axis=1)
    totals = np.flatnonzero((chances.cumsum() > tail) & (tails(chances)[:-1] > tail))
    return totals, joint[totals]


def _of_control(values: Floats, impossible: float) -> Floats:
    """Values that are indexed by the control arm's count, laid out as a table."""
    counts = np.arange(2 * len(values) - 1)[:, None] - np.arange(len(values))
    return np.pad(values, 1, constant_values=impossible).take(counts + 1, mode="clip")
