"""Wins and losses over all pairs of subjects, counted without holding the pairs.

Opponents are taken a block at a time, with one bit each. In the order of an outcome, those whom a
subject beats come before some place, and those who beat the subject come after another. So each
set is one row of a table of running unions, and 64 pairs are settled in one operation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from trialstats.compare.risk_sets import Ties
from trialstats.results import Flags, Floats, Integers

BitSets = NDArray[np.uint64]  # a set of opponents in each row

_BLOCK = 512  # opponents at a time: few enough for the sets to stay in the processor's cache
_WORD = 64


@dataclass(frozen=True)
class RankedOutcome:
    """One outcome, on which a subject who can win beats one of a lower rank who can lose."""

    rank: Floats
    can_win: Flags
    can_lose: Flags

    @classmethod
    def of_times(cls, time: Floats, event: Flags, *, higher_is_better: bool = True) -> Self:
        """The earlier of two times tells only if it is an event. Censoring then comes after it."""
        ties = Ties.of(time, None)
        rank = np.empty(len(time))
        rank[ties.order] = ties.starts.searchsorted(np.arange(len(time)), side="right")
        rank = 2 * rank + ~event
        everyone = np.ones_like(event)
        return cls(rank, everyone, event) if higher_is_better else cls(-rank, event, everyone)

    @classmethod
    def of_values(cls, value: Floats, *, higher_is_better: bool = True) -> Self:
        """A value that is NaN is unknown, and ties with all."""
        known = ~np.isnan(value)
        return cls(np.where(known, value if higher_is_better else -value, 0), known, known)

    @property
    def is_unknown(self) -> Flags:
        return ~(self.can_win | self.can_lose)


@dataclass(frozen=True)
class PairCounts:
    """Each subject's wins and losses, by the opponents' arm, the deciding outcome and subject."""

    wins: Integers
    losses: Integers


def count_pairs(outcomes: Sequence[RankedOutcome], arms: Flags) -> PairCounts:
    """Compare every subject with every other. The first outcome that separates a pair decides."""
    wins = np.zeros((2, len(outcomes), len(arms)), dtype=np.int64)
    losses = np.zeros_like(wins)
    orders = [_Order.of(outcome) for outcome in outcomes]
    for arm, opponents in _blocks(arms):
        for level, (won, lost) in enumerate(_decided(orders, opponents)):
            wins[arm, level] += _sizes(won)
            losses[arm, level] += _sizes(lost)
    return PairCounts(wins, losses)


@dataclass(frozen=True)
class _Order:
    """The subjects from worst to best on one outcome. Each array has an item for each subject."""

    place: Integers
    beats_before: Integers  # the subject beats those before this place who can lose
    loses_from: Integers  # and loses to those from this place on who can win
    outcome: RankedOutcome

    @classmethod
    def of(cls, outcome: RankedOutcome) -> Self:
        order = np.argsort(outcome.rank)
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        ranks = outcome.rank[order]
        first_tied = ranks.searchsorted(ranks, side="left")[place]
        first_better = ranks.searchsorted(ranks, side="right")[place]
        beats_before = np.where(outcome.can_win, first_tied, 0)
        loses_from = np.where(outcome.can_lose, first_better, len(order))
        return cls(place, beats_before, loses_from, outcome)

    def against(self, opponents: Integers, bits: BitSets) -> tuple[BitSets, BitSets]:
        """The opponents whom each subject beats, and those who beat them, on this outcome alone."""
        places = self.place[opponents]
        opponents_before = np.bincount(places + 1, minlength=len(self.place) + 1).cumsum()
        worst = np.zeros((len(opponents) + 1, bits.shape[1]), dtype=np.uint64)
        np.bitwise_or.accumulate(bits[np.argsort(places)], out=worst[1:])
        beaten = worst & np.bitwise_or.reduce(bits[self.outcome.can_lose[opponents]])
        beating = (worst ^ worst[-1]) & np.bitwise_or.reduce(bits[self.outcome.can_win[opponents]])
        return (
            beaten.take(opponents_before[self.beats_before], axis=0),
            beating.take(opponents_before[self.loses_from], axis=0),
        )


def _blocks(arms: Flags) -> Iterator[tuple[int, Integers]]:
    """The subjects in blocks, each from one arm, with that arm."""
    for arm in (0, 1):
        members = np.flatnonzero(arms == arm)
        for start in range(0, len(members), _BLOCK):
            yield arm, members[start : start + _BLOCK]


def _decided(orders: Sequence[_Order], opponents: Integers) -> Iterator[tuple[BitSets, BitSets]]:
    """For each outcome in turn, the opponents against whom it gives a subject a win, and a loss."""
    bits = _own_bits(len(opponents))
    undecided = None
    for order in orders:
        won, lost = order.against(opponents, bits)
        if undecided is None:
            undecided = ~(won | lost)
        else:
            won &= undecided
            lost &= undecided
            undecided ^= won
            undecided ^= lost
        yield won, lost


def _own_bits(opponents: int) -> BitSets:
    """For each opponent, the set that holds them alone."""
    numbers = np.arange(opponents, dtype=np.uint64)
    bits = np.zeros((opponents, -(-opponents // _WORD)), dtype=np.uint64)
    bits[numbers, numbers // _WORD] = np.uint64(1) << numbers % _WORD
    return bits


def _sizes(sets: BitSets) -> Integers:
    # einsum sums short rows several times faster than sum does.
    sizes: Integers = np.einsum("ij->i", np.bitwise_count(sets).astype(np.int16))
    return sizes
