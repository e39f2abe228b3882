"""Each arm's Kaplan-Meier curve or cumulative incidence, thinned for drawing."""

from collections.abc import Sequence

import numpy as np

from trialstats.compare.product_limit import kaplan_meier_of
from trialstats.compare.survival.competing_risks import incidence_at
from trialstats.follow_up import FollowUp
from trialstats.results import Floats, Integers, or_none
from trialwatch.views.estimates import SurvivalCurve

_SPACINGS = (1, 7, 14, 30, 60, 90, 180, 365, 730, 1825)  # in days, between numbers at risk
_MOST_STEPS = 250


def curves_by_arm(
    followed: FollowUp, arms: Integers, names: Sequence[str], *, as_incidence: bool
) -> tuple[SurvivalCurve, ...]:
    marks = marked_days(followed.time)
    curves = []
    for arm in np.unique(arms):
        time = followed.time[arms == arm].astype(float)
        event = followed.event[arms == arm]
        competing = followed.competing[arms == arm]
        days = step_days(time[event | competing], time.max())
        competing_incidence: tuple[float, ...] = ()
        if as_incidence:
            event_free = or_none(1 - incidence_at(time, event, competing, days)[0])
            competing_incidence = tuple(incidence_at(time, competing, event, days)[0].round(5))
        else:
            event_free = kaplan_meier_of(time, event, days).survival
        curves.append(
            SurvivalCurve(
                arm=names[arm],
                days=tuple(days),
                event_free=tuple(round(share or 0, 5) for share in event_free),
                marks=tuple(marks),
                at_risk=kaplan_meier_of(time, event, marks).at_risk,
                competing_incidence=competing_incidence,
            )
        )
    return tuple(curves)


def marked_days(follow_up: Integers) -> Floats:
    """Return the days under which the numbers at risk are shown."""
    longest = int(follow_up.max(initial=1))
    spacing = next((days for days in _SPACINGS if longest < 8 * days), longest)
    return np.arange(0.0, longest + 1, spacing)


def step_days(event_times: Floats | Integers, longest: float) -> Floats:
    """Return the days on which a curve is drawn: its ends, and its steps or some of them."""
    days = np.unique([0.0, *event_times, longest])
    kept = np.linspace(0, len(days) - 1, min(len(days), _MOST_STEPS)).round().astype(int)
    return np.asarray(days[kept])
