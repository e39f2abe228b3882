"""Exact bounds on the vaccine arm's cases, and the chance of crossing them, by convolution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from trialstats.early_phase import binomial
from trialstats.early_phase.bayesian import exceeds
from trialstats.results import Floats
from trialstats.sequential.spending import Rule, SpendTo
from trialstats.vaccines.split import exact_z, posterior_probabilities

_ROUNDING = 1e-10  # relative: a probability that equals its limit is within it
_NEGLIGIBLE = 1e-40  # the probability of a path that is not followed


@dataclass(frozen=True)
class PosteriorCutoff:
    """In place of a bound: the posterior probability of efficacy must exceed `cutoff`."""

    prior: tuple[float, ...]
    cutoff: float


# A number is a bound on the z of the exact p-value.
SplitRule = Rule | PosteriorCutoff


@dataclass(frozen=True)
class SplitLook:
    """A look's bounds on the vaccine arm's cases. None is no bound."""

    cases: int  # in both arms
    efficacy: int | None  # the most that succeed
    futility: int | None = None  # the fewest that stop the trial without success


@dataclass(frozen=True)
class SplitPaths:
    """The trials that have not stopped, by their vaccine cases among all the `cases` so far."""

    share: float
    cases: int
    mass: Floats  # of each count from 0

    @classmethod
    def start(cls, share: float, cases: int = 0, vaccine_cases: int = 0) -> Self:
        mass = np.zeros(cases + 1)
        mass[vaccine_cases] = 1
        return cls(share, cases, mass)

    def advance(self, cases: int) -> Self:
        """The same trials, once they have that many cases."""
        step = binomial.mass(cases - self.cases, self.share)
        mass = np.zeros(cases + 1)
        so_far = np.flatnonzero(self.mass > _NEGLIGIBLE)
        if len(so_far):
            new = np.flatnonzero(step > _NEGLIGIBLE)
            mass[so_far[0] + new[0] : so_far[-1] + new[-1] + 1] = np.convolve(
                self.mass[so_far[0] : so_far[-1] + 1], step[new[0] : new[-1] + 1]
            )
        return type(self)(self.share, cases, mass)

    def stop(self, look: SplitLook) -> tuple[float, Self]:
        """The probability of success at a look, and the trials that go on from it."""
        mass = self.mass.copy()
        succeeding = 0 if look.efficacy is None else look.efficacy + 1
        success = float(mass[:succeeding].sum())
        mass[:succeeding] = 0
        if look.futility is not None:
            mass[look.futility :] = 0
        return success, type(self)(self.share, self.cases, mass)


def solve_split(
    cases: Sequence[int],
    null_share: float,
    efficacy: Sequence[SplitRule],
    futility_z: Sequence[float] | None = None,
    *,
    binding: bool = False,
) -> tuple[list[SplitLook], Floats]:
    """The bounds that follow one rule each a look, and the exact alpha spent by each look.

    What one look leaves unspent, since counts are whole, is there for the next.
    """
    paths = SplitPaths.start(null_share)
    looks = []
    cumulative = []
    spent = 0.0
    for k, count in enumerate(cases):
        paths = paths.advance(count)
        most = _most_that_succeed(paths, efficacy[k], spent)
        fewest = (
            None if futility_z is None else fewest_at_or_below(count, null_share, futility_z[k])
        )
        if fewest is not None and most is not None:
            fewest = max(fewest, most + 1)
        looks.append(SplitLook(count, most, fewest))
        alpha, paths = paths.stop(SplitLook(count, most, fewest if binding else None))
        spent += alpha
        cumulative.append(spent)
    return looks, np.array(cumulative)


def success_probability(paths: SplitPaths, looks: Sequence[SplitLook]) -> float:
    """The probability of crossing an efficacy bound at one of the looks ahead."""
    total = 0.0
    for look in looks:
        success, paths = paths.advance(look.cases).stop(look)
        total += success
    return min(total, 1.0)


def fewest_at_or_below(cases: int, share: float, z: float) -> int | None:
    """The fewest vaccine cases whose exact z is at or below a bound, if any count's is."""
    fewest = int((exact_z(cases, share) > z + _ROUNDING).sum())
    return fewest if fewest <= cases else None


def most_at_or_above(cases: int, share: float, z: float) -> int | None:
    """The most vaccine cases whose exact z is at or above a bound, if any count's is."""
    counts = int((exact_z(cases, share) >= z - _ROUNDING).sum())
    return counts - 1 if counts else None


def _most_that_succeed(paths: SplitPaths, rule: SplitRule, spent: float) -> int | None:
    if isinstance(rule, PosteriorCutoff):
        posterior = posterior_probabilities(paths.cases, paths.share, rule.prior)
        succeeds = exceeds(posterior, rule.cutoff)
    elif isinstance(rule, SpendTo):
        if rule.cumulative <= 0:
            return None
        succeeds = spent + np.cumsum(paths.mass) <= rule.cumulative * (1 + _ROUNDING)
        # A count too rare to be followed must still be rarer than a tiny alpha.
        if rule.cumulative < math.sqrt(_NEGLIGIBLE):
            succeeds &= np.cumsum(binomial.mass(paths.cases, paths.share)) <= rule.cumulative
    else:
        return most_at_or_above(paths.cases, paths.share, rule)
    return int(succeeds.sum()) - 1 if succeeds.any() else None
