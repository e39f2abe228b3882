"""The exhaustive search among two-stage rules (Simon 1989)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trialstats.early_phase.binomial import SLACK, above, best_power, mass, tails
from trialstats.early_phase.single_arm.design import MAX_SUBJECTS, SingleArmDesign
from trialstats.results import Floats, Integers


@dataclass(frozen=True)
class Candidate:
    """A design that meets alpha and the power, with its expected size."""

    design: SingleArmDesign
    expected: float  # subjects, as the search counts them


@dataclass(frozen=True)
class _FirstStageRules:
    """The rules for a first stage of one size that do not by themselves err too often.

    They are in ascending order of `going_on`, and so of expected size.
    """

    futile: Integers
    enough: Integers
    going_on: Floats


@dataclass(frozen=True)
class TwoStageSearch:
    """The search for the designs that meet an alpha and a power.

    With `efficacy_stop` the expected size is the mean of those at the two rates.
    """

    null_rate: float
    target_rate: float
    alpha: float
    power: float
    max_subjects: int
    efficacy_stop: bool

    def frontier(self) -> list[Candidate]:
        """Each size's best rule, if it beats every smaller one: minimax first, optimal last."""
        return list(self._improving(balanced=False))

    def balanced(self) -> Candidate | None:
        """The design of least expected size among those with two equal stages."""
        designs = list(self._improving(balanced=True))
        return designs[-1] if designs else None

    def single_stage(self) -> SingleArmDesign | None:
        """The smallest design with one stage, even if that is above `max_subjects`."""
        for size in range(1, MAX_SUBJECTS + 1):
            futile = int((tails(mass(size, self.null_rate))[1:] > self.alpha * SLACK).sum())
            if above(futile, size, self.target_rate) * SLACK >= self.power:
                return SingleArmDesign(subjects=(size,), futility_responses=(futile,))
        return None

    def _improving(self, *, balanced: bool) -> Iterator[Candidate]:
        """By rising size, each design whose expected size is below that of all before it."""
        least_expected = np.inf
        for size in range(2, self.max_subjects + 1, 2 if balanced else 1):
            null, target = self._masses[size]
            if best_power(null, target, self.alpha) < self.power:
                continue
            best = None
            first_sizes = [size // 2] if balanced else range(1, int(min(size, least_expected + 1)))
            for first in first_sizes:
                found = self._best_of(first, size, least_expected - 1e-10)
                if found:
                    best = found
                    least_expected = found.expected
            if best:
                yield best

    def _best_of(self, first: int, size: int, to_beat: float) -> Candidate | None:
        """The best design with these two sizes, if one has an expected size below `to_beat`."""
        rules = self._first_stage_rules[first]
        second = size - first
        count = rules.going_on.searchsorted((to_beat - first) / second)
        if not count:
            return None
        futile, enough = rules.futile[:count], rules.enough[:count]
        early = self._tails[first][:, enough]
        # At this cutoff alpha holds even with no futility stop, so no rule needs a higher one.
        spare = self.alpha * SLACK - early[0].max()
        low = int(futile.min())
        high = max(int((self._tails[size][0, 1:] > spare).sum()), int(futile.max()))
        # By rate, first-stage count and final cutoff: that count or more, and then a success.
        counts = np.arange(first, low, -1)
        cutoffs = np.arange(low, high + 1)
        later = self._tails[second].take(cutoffs + 1 - counts[:, None], axis=1, mode="clip")
        passing = np.zeros((2, len(counts) + 1, len(cutoffs)))
        np.cumsum(later * self._masses[first][:, :low:-1, None], axis=1, out=passing[:, 1:])
        wide, narrow = first - futile, first + 1 - enough
        errors = passing[0, wide] - passing[0, narrow] + early[0, :, None]
        place = np.maximum((errors[:, :-1] > self.alpha * SLACK).sum(axis=1), futile - low)
        powers = passing[1, wide, place] - passing[1, narrow, place] + early[1]
        fits = (powers * SLACK >= self.power) & (low + place < size)
        best = fits.argmax()
        if not fits[best]:
            return None
        stop = int(enough[best]) if enough[best] <= first else None
        design = SingleArmDesign(
            subjects=(first, size),
            futility_responses=(int(futile[best]), int(low + place[best])),
            efficacy_responses=(stop,) if self.efficacy_stop else None,
        )
        return Candidate(design, first + second * float(rules.going_on[best]))

    @cached_property
    def _masses(self) -> list[Floats]:
        """By size, the binomial probabilities at the null and at the target rate."""
        rates = self.null_rate, self.target_rate
        return [np.array([mass(n, rate) for rate in rates]) for n in range(self.max_subjects + 1)]

    @cached_property
    def _tails(self) -> list[Floats]:
        """By size, the chances of each count or more, at the null and at the target rate."""
        return [np.ascontiguousarray(tails(masses)) for masses in self._masses]

    @cached_property
    def _first_stage_rules(self) -> list[_FirstStageRules]:
        """By size, the first-stage rules that are worth trying."""
        by_size = []
        for size, (null, target) in enumerate(self._tails):
            stops = np.flatnonzero(null <= self.alpha * SLACK) if self.efficacy_stop else [size + 1]
            lows, highs = np.meshgrid(np.flatnonzero(target[1:] * SLACK >= self.power), stops)
            futile, enough = lows[lows + 2 <= highs], highs[lows + 2 <= highs]
            reach = (null + target) / 2 if self.efficacy_stop else null
            going_on = reach[futile + 1] - reach[enough]
            order = np.argsort(going_on, kind="stable")
            by_size.append(_FirstStageRules(futile[order], enough[order], going_on[order]))
        return by_size
