"""Whether a set of sequences is uniform, and balanced for carryover."""

from collections.abc import Sequence

import numpy as np

from trialstats.results import Integers, Result


class SequenceBalance(Result):
    """How evenly the sequences spread the treatments. Counts are of subjects.

    A design is uniform on periods if each period gives every treatment equally often, and uniform
    on sequences if each sequence does. It is `balanced` if every treatment directly follows every
    other one equally often, and `strongly_balanced` if it follows itself as often too.
    `by_period` has a row for each treatment. In `followed_by`, row i counts what comes directly
    after treatment i.
    """

    uniform_on_periods: bool
    uniform_on_sequences: bool
    latin_square: bool
    balanced: bool
    strongly_balanced: bool
    by_period: tuple[tuple[int, ...], ...]
    followed_by: tuple[tuple[int, ...], ...]


def balance_of(sequences: Integers, subjects: Sequence[int], treatments: int) -> SequenceBalance:
    """The balance of sequences, which are rows of treatments that count from 0."""
    given = (sequences[:, :, None] == np.arange(treatments)).astype(np.int64)
    by_sequence = given.sum(axis=1)
    by_period = np.einsum("s,spt->tp", subjects, given)
    followed_by = np.einsum("s,spt,spu->tu", subjects, given[:, :-1], given[:, 1:])
    by_others = followed_by[~np.eye(treatments, dtype=bool)]
    return SequenceBalance(
        uniform_on_periods=bool(np.ptp(by_period) == 0),
        uniform_on_sequences=bool(np.ptp(by_sequence) == 0),
        latin_square=bool((by_sequence == 1).all() and (given.sum(axis=0) == 1).all()),
        balanced=bool(by_others.all() and np.ptp(by_others) == 0),
        strongly_balanced=bool(np.ptp(followed_by) == 0),
        by_period=by_period.tolist(),
        followed_by=followed_by.tolist(),
    )
