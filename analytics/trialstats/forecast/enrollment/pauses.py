"""Pauses in enrollment, which say nothing of its pace and so are cut out of its clock."""

import math
from dataclasses import dataclass

import numpy as np

from trialstats.results import Floats, Integers

_SHORTEST = 21  # days
# A gap is judged by the days before it on which someone was randomized: at most and at least these.
_LOOKING_BACK = 20
_FEWEST = 8
_SURPRISE = math.log(1e4)  # a pause is a gap that the pace before it gives one chance in 10,000


@dataclass(frozen=True)
class WorkingDays:
    """Each subject's days since randomization, today included, less the pauses since."""

    days: Floats
    paused_for: int  # if a pause with no known end is going on


def without_pauses(days_enrolled: Integers, resumes_in: int | None) -> WorkingDays:
    """The days since randomization, with each pause shortened to the usual gap before it.

    `resumes_in` is the days until a declared pause ends; below 0 if that day is past.
    """
    if len(days_enrolled) == 0:
        return WorkingDays(np.empty(0), 0)
    # Days count, not subjects: where they come in batches, the gaps between are no pauses.
    distinct, place = np.unique(-days_enrolled, return_inverse=True)
    gaps = np.diff(distinct, append=0).astype(float)
    if resumes_in is not None and resumes_in > distinct[-1] + 1:  # a declared pause
        gaps[-1] = max(1 - resumes_in, 1)
    before = np.minimum(np.arange(len(gaps)), _LOOKING_BACK)
    span = (distinct - distinct[np.arange(len(gaps)) - before]).clip(min=1)
    surprise = before * np.log1p(gaps / span)
    paused = (before >= _FEWEST) & (gaps >= _SHORTEST) & (surprise > _SURPRISE)
    working_gaps = np.where(paused, span / before.clip(min=1), gaps)
    days = np.cumsum(working_gaps[::-1])[::-1][place]
    paused_for = int(gaps[-1] - 1) if paused[-1] else 0
    return WorkingDays(days, paused_for)
