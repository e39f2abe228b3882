"""Draws of each analysis's cutoff, from draws of the days on which its conditions hold.

The rules are those of `designs.triggers`, applied within each draw. Days count from the extract's
date, and one that never comes is infinite.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from trialstats.results import Flags, Floats
from trialwatch.views.forecast import AnalysesAhead
from trialwatch.views.triggers import Trigger


@dataclass(frozen=True)
class CutoffDraws:
    """One analysis's cutoff in each draw, and the limits that the other analyses put on it."""

    days: Floats
    not_before: Floats  # the analysis before it
    latest: date | None  # its own, or that of a later analysis
    superseded: Flags  # for one of a series: the analysis after the series comes first


def cutoffs(
    schedule: AnalysesAhead, conditions: Sequence[Sequence[Floats]], as_of: date
) -> list[CutoffDraws]:
    """Return the cutoff of each trigger ahead. `conditions` has the days of each one's own."""

    def every_draw(day: date) -> Floats:
        return np.full(len(conditions[0][0]), float((day - as_of).days))

    ahead = schedule.triggers
    not_before = every_draw(schedule.not_before or date.min)
    found = []
    for position, (trigger, own) in enumerate(zip(ahead, conditions, strict=True)):
        met = np.min(own, axis=0) if trigger.whichever == "earlier" else np.max(own, axis=0)
        latest = _latest(ahead[position:])
        if latest:
            met = np.minimum(met, every_draw(latest))
        is_agreed = position == 0 and schedule.agreed is not None
        days = np.maximum(met, not_before)
        if is_agreed and schedule.agreed:
            days = every_draw(schedule.agreed)
        found.append(CutoffDraws(days, not_before, latest, np.zeros(len(days), dtype=bool)))
        if is_agreed:
            not_before = days + (met > days)  # held early, it cannot stand for the next one too
        elif not trigger.in_series:
            not_before = days

    for position, trigger in enumerate(ahead):
        after = [k for k in range(position, len(ahead)) if not ahead[k].in_series]
        if trigger.in_series and after and not (position == 0 and schedule.agreed):
            found[position].superseded[:] = conditions[position][0] > found[after[0]].days
    return found


def _latest(triggers: Sequence[Trigger]) -> date | None:
    """Return the day past which the first of these triggers is not put off."""
    if triggers[0].in_series:
        return None
    return min((each.latest for each in triggers if each.latest), default=None)
