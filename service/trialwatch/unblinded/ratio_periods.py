"""The periods that an amended ratio opens.

Nobody tells us on which day the randomization system changed over. A period begins on each day
that it may have, and, if the treatment codes rule all of those out, on the day that they point to.
That day depends on no outcome, so choosing it does not bias the test.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from trialstats.compare.summaries import shares
from trialstats.follow_up import day_numbers
from trialwatch.blinded.ratio_changes import AmendedRatio
from trialwatch.designs.data_cut import DataCut

_RULED_OUT = 3.0  # how far a day's log likelihood may be below the best: odds of about 20 to 1


def with_ratio_periods(cut: DataCut, amendments: Sequence[AmendedRatio]) -> DataCut:
    """Return the cut, with the days on which those periods begin."""
    if not amendments:
        return cut
    starts = {day for each in amendments for day in each.days}
    coded = cut.coded
    earliest = date.min
    for each in amendments:
        if len(each.before) == len(each.after) == len(cut.protocol.arms):
            earliest = _changeover(coded, each, earliest)
            starts.add(earliest)
    allocation = cut.allocation.model_copy(update={"ratio_changes": tuple(sorted(starts))})
    return replace(cut, allocation=allocation)


def _changeover(cut: DataCut, amendment: AmendedRatio, earliest: date) -> date:
    """Return the likeliest of the amendment's own days or, if that is ruled out, of all days."""
    days = day_numbers(cut.subjects, "randomized_on")
    inside = (days >= earliest.toordinal()) & (cut.numbered_periods == 1)
    order = np.argsort(days[inside], kind="stable")
    days = days[inside][order]
    arms = cut.arms[inside][order]
    # The log likelihood of a change just before each subject, and after the last, less a constant.
    log_ratios = np.log(shares(amendment.before) / shares(amendment.after))[arms]
    by_place = np.concatenate([[0], np.cumsum(log_ratios)])

    def likelihood(day: date) -> float:
        return float(by_place[days.searchsorted(day.toordinal())])

    stated = max(amendment.days, key=likelihood)
    if len(days) == 0:
        return stated
    candidates = [date.fromordinal(int(day)) for day in (*np.unique(days), days[-1] + 1)]
    best = max(candidates, key=likelihood)
    return best if likelihood(best) - likelihood(stated) > _RULED_OUT else stated
