"""Whether the randomization system follows its updates: the shares seen against those ordered."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from scipy.stats import binom

from trialstats.allocation.blocks import smallest_block
from trialstats.compare.summaries import quotient, shares
from trialstats.results import Floats, Integers
from trialwatch.blinded.state import TrialState
from trialwatch.designs.data_cut import CodeBook, DataCut
from trialwatch.unblinded import allocation
from trialwatch.unblinded.data_cuts import current_cut
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.allocation import AllocationPeriod, AllocationReview, IssuedUpdate

_FALSE_ALARM = 0.002  # for a system that follows, in the periods and again over all of them


def review_allocation(
    records: ClosedRecords, state: TrialState, book: CodeBook
) -> AllocationReview | None:
    """Return the review, or None for a trial whose ratio has never been meant to change."""
    protocol = state.protocol
    updates = records.updates()
    if not (protocol.randomization or updates):
        return None
    adoptions = allocation.unrecorded_deliveries(records, protocol)
    days = {adoption.update: adoption.effective_on for adoption in adoptions}
    updates = [
        each.model_copy(update={"effective_on": each.effective_on or days.get(each.update)})
        for each in updates
    ]
    periods = _periods(current_cut(records, state, state.as_of, book).coded, updates)
    latest = updates[-1] if updates else allocation.current(records, protocol)
    return AllocationReview(
        update=latest.update,
        period=latest.period,
        probabilities=latest.probabilities,
        block=latest.block,
        effective_on=latest.effective_on,
        updates=tuple(updates),
        periods=periods,
        followed=all(period.followed for period in periods) and _followed_overall(periods),
    )


def _periods(cut: DataCut, updates: Sequence[IssuedUpdate]) -> tuple[AllocationPeriod, ...]:
    targets = {}
    if not cut.allocation.ratio_changes:  # a first period whose ratio was amended had no one target
        targets[1] = shares(cut.protocol.ratio)
    targets |= {update.period: np.array([*update.probabilities.values()]) for update in updates}
    numbers = np.unique(cut.numbered_periods).tolist()
    if 0 in numbers:  # the codes number their periods otherwise than our updates do
        targets = {}
    periods = []
    for number in numbers:
        inside = cut.numbered_periods == number
        counts = np.bincount(cut.arms[inside], minlength=len(cut.protocol.arms))
        target = targets.get(number)
        days = cut.tally.entry_days[inside]
        periods.append(
            AllocationPeriod(
                number=number,
                first_on=date.fromordinal(days.min()),
                last_on=date.fromordinal(days.max()),
                target=None if target is None else tuple(target),
                randomized=tuple(counts),
                followed=target is None or _plausible(counts[None], target[None], len(numbers)),
            )
        )
    return tuple(periods)


def _followed_overall(periods: Sequence[AllocationPeriod]) -> bool:
    with_target = [period for period in periods if period.target]
    counts = np.array([period.randomized for period in with_target])
    targets = np.array([period.target for period in with_target])
    return not with_target or _plausible(counts, targets, tests=1)


def _plausible(counts: Integers, targets: Floats, tests: int) -> bool:
    """Return whether periods' counts, added up, fit the probabilities or else their blocks.

    A sum over periods varies less than a binomial count at its mean share, so the test is cautious.
    """
    by_period = counts.sum(axis=1)
    by_arm = counts.sum(axis=0)

    def least_tail(chances: Floats) -> float:
        law = binom(by_period.sum(), quotient(by_period @ chances, by_period.sum()).clip(0, 1))
        return float(np.minimum(law.cdf(by_arm), law.sf(by_arm - 1)).min())

    tail = max(least_tail(targets), least_tail(shares(smallest_block(targets))))
    return 2 * tail * len(by_arm) * tests >= _FALSE_ALARM
