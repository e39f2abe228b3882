"""The clock by which alpha is spent, and the counts that are expected at the looks ahead."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

import numpy as np

from trialwatch.protocol.plan import PlanTable

# The observed information, the smaller of that and the planned, or the time on the calendar.
Spending = Literal["information", "smaller", "calendar"]

CALENDAR_NEEDS = "calendar needs plan.starts_on and plan.ends_on, between which alpha is spent."


def has_calendar(plan: PlanTable) -> bool:
    return bool(plan.starts_on and plan.ends_on and plan.starts_on < plan.ends_on)


def calendar_fraction(plan: PlanTable, day: date) -> float:
    """Return the share of the planned duration that has passed by a day, which may exceed 1."""
    assert plan.starts_on and plan.ends_on
    return (day - plan.starts_on) / (plan.ends_on - plan.starts_on)


def expected_counts(stated: Sequence[int | None], now: int, planned: int) -> list[int]:
    """Return a rising count for each look ahead, with those not stated evenly between the rest.

    The last is the planned maximum, unless it is stated. One that has been passed is not used.
    """
    known = {-1: now}
    for position, count in enumerate([*stated[:-1], stated[-1] or planned]):
        if count is not None and count > max(known.values()):
            known[position] = count
    counts: list[int] = []
    for between in np.interp(range(len(stated)), [*known], [*known.values()]):
        counts.append(max(round(between), (counts[-1] if counts else now) + 1))
    return counts


def calendar_keys(plan: PlanTable) -> dict[str, object]:
    """Return the keys on which spending by the calendar depends."""
    return {"plan.starts_on": plan.starts_on, "plan.ends_on": plan.ends_on}
