"""The shares that were randomized, held against those that were ordered."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from scipy.stats import binom

from trialstats.allocation.blocks import smallest_block
from trialstats.compare.summaries import quotient, shares
from trialstats.results import Floats, Integers
from trialwatch.blinded.state import TrialState
from trialwatch.protocol.procedure import allocator_of
from trialwatch.unblinded import allocation
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.cut import DataCut
from trialwatch.unblinded.data_cuts import current_cut
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.allocation import AllocationPeriod, AllocationReview, AllocationUpdate

_FALSE_ALARM = 0.002  # for a system that follows, in the periods and again over all of them


def review(records: ClosedRecords, state: TrialState, book: CodeBook) -> AllocationReview | None:
    """None for a trial whose ratio has never been meant to change."""
    protocol, updates = state.protocol, records.updates()
    if not (protocol.randomization or updates):
        return None
    days = {a.update: a.effective_on for a in allocation.unrecorded_deliveries(records, protocol)}
    updates = [
        each.model_copy(update={"effective_on": each.effective_on or days.get(each.update)})
        for each in updates
    ]
    cut = current_cut(records, state, state.as_of, book).coded
    periods = _periods(cut, updates)
    aimed = [each for each in periods if each.target]
    counts, targets = (np.array([getattr(p, k) for p in aimed]) for k in ("randomized", "target"))
    return AllocationReview(
        **dict(updates[-1] if updates else allocation.current(records, protocol)),
        updates=tuple(updates),
        periods=periods,
        followed=all(p.followed for p in periods) and (not aimed or _plausible(counts, targets, 1)),
    )


def _periods(cut: DataCut, updates: Sequence[AllocationUpdate]) -> tuple[AllocationPeriod, ...]:
    # A first period whose ratio was amended had no one target.
    targets = (
        {} if cut.conduct.ratio_changes else {1: allocator_of(cut.protocol).initial_probabilities}
    )
    targets |= {each.period: np.array([*each.probabilities.values()]) for each in updates}
    numbers, found = np.unique(cut.numbered_periods), []
    for number in numbers.tolist():
        inside = cut.numbered_periods == number
        counts = np.bincount(cut.arms[inside], minlength=len(cut.protocol.arms))
        target, days = targets.get(number) if numbers[0] else None, cut.tally.entry_days[inside]
        found.append(
            AllocationPeriod(
                number=number,
                first_on=date.fromordinal(days.min()),
                last_on=date.fromordinal(days.max()),
                target=None if target is None else tuple(target),
                randomized=tuple(counts),
                followed=target is None or _plausible(counts[None], target[None], len(numbers)),
            )
        )
    return tuple(found)


def _plausible(counts: Integers, targets: Floats, tests: int) -> bool:
    """Whether periods' counts, added up, fit the probabilities or else their blocks.

    A sum over periods varies less than a binomial count at its mean share, so the test is cautious.
    """
    sizes, seen = counts.sum(axis=1), counts.sum(axis=0)

    def least_tail(chances: Floats) -> float:
        law = binom(sizes.sum(), quotient(sizes @ chances, sizes.sum()).clip(0, 1))
        return float(np.minimum(law.cdf(seen), law.sf(seen - 1)).min())

    tail = max(least_tail(targets), least_tail(shares(smallest_block(targets))))
    return 2 * tail * len(seen) * tests >= _FALSE_ALARM
