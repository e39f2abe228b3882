"""The delay between an event and its report.

Long delays are underrepresented, since they have not ended yet, and an extract shows only that a
report came since the extract before. So the estimate is Turnbull's (1976), for data that are
truncated and known only to an interval.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from trialstats.results import Floats, Integers

_EDGES = np.unique(np.append(0, np.rint(1.4 ** np.arange(32))))
_FEWEST_LATE = 3  # events that were late, before any delay is allowed for
# Few events are old enough to show the longest delays. So a log-normal prior, worth this many
# events, fills in the tail. It is fitted to the late ones, and widened since they are truncated.
_PRIOR_EVENTS, _PRIOR_WIDENING = 3, 1.3


@dataclass(frozen=True)
class DelayDistribution:
    """The reporting delay, as the chance of each whole number of days from 0 up."""

    chances: Floats

    @classmethod
    def estimate(cls, least: Integers, most: Integers, longest_possible: Integers) -> Self | None:
        """Turnbull's estimate, or None if too few events were reported late.

        Each event's delay is from `least` to `most` days. Had it been above `longest_possible`, the
        event would not be known yet.
        """
        if (least > 0).sum() < _FEWEST_LATE:
            return None
        reach = int(longest_possible.max()) + 1
        edges = np.append(_EDGES[: _EDGES.searchsorted(reach)], reach)
        widths = np.diff(edges)

        def share_below(days: Integers) -> Floats:
            return np.asarray(((days[:, None] - edges[:-1]) / widths).clip(0, 1))

        # Each pair of limits is packed into one number, so that equal pairs are counted together.
        spans, span_counts = np.unique(least * 2**20 + most, return_counts=True)
        within = share_below(spans % 2**20 + 1) - share_below(spans // 2**20)
        limits, limit_counts = np.unique(longest_possible.clip(max=reach), return_counts=True)
        visible = share_below(limits + 1)
        center, upper = np.quantile(np.log((least + most)[least > 0] / 2), [0.5, ndtr(1)])
        spread = _PRIOR_WIDENING * max(upper - center, 0.1)
        prior = np.diff(ndtr((np.log(edges[1:]) - center) / spread), prepend=0)
        mass = prior + 0.01 * (edges[:-1] <= most[least > 0].max())
        mass /= mass.sum()
        for _ in range(300):
            reported = mass * (span_counts / (within @ mass + 1e-300) @ within)
            unreported = mass * (limit_counts / (visible @ mass + 1e-300) @ (1 - visible))
            before = mass
            mass = reported + unreported + _PRIOR_EVENTS * prior
            mass /= mass.sum()
            if np.abs(mass - before).max() < 2e-5:
                break
        return cls(np.repeat(mass / widths, widths.astype(np.int64)))

    @classmethod
    def between_visits(cls, silent_days: Integers) -> Self | None:
        """The wait for the next visit, which is distributed as the time since the last one is."""
        if not silent_days.any():
            return None
        return cls(np.bincount(silent_days) / len(silent_days))

    def quantile(self, level: float) -> int:
        return int(np.cumsum(self.chances).searchsorted(level - 1e-9))

    def share_older(self, days: Floats) -> Floats:
        """Of the events not reported yet, the share that are `days` old or more."""
        longer = (1 - np.cumsum(self.chances)).clip(min=0)
        older = np.cumsum(longer[::-1])[::-1]
        share: Floats = older / max(older[0], 1e-300)
        return np.interp(days, np.arange(len(share)), share, right=0)

    def spread(self, waiting: Floats, survival: Floats) -> Floats:
        """Subjects without a report, from their age today to the ages last known event-free.

        No report by age a means no event by a - d, for an unknown delay d. That is the same
        likelihood as a censoring at a - d, so each subject is shared out over its posterior.
        """
        chances = self.chances
        size = len(waiting)
        unreported = np.convolve(np.append(np.ones(len(chances)), survival), chances)
        share = waiting / unreported[len(chances) : len(chances) + size].clip(min=1e-12)
        return np.asarray(survival * np.convolve(share[::-1], chances)[:size][::-1])
