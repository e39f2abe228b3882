"""What the looks of a hierarchical endpoint count, in the terms of a simpler endpoint.

That endpoint does the counting and the forecasts. It is never compared between arms.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from trialstats.forecast import PlannedRates
from trialwatch.endpoints.data import EndpointTally
from trialwatch.endpoints.endpoint import Endpoint
from trialwatch.endpoints.outcomes.continuous import Continuous, ContinuousTable
from trialwatch.endpoints.survival.endpoint import Survival, SurvivalTable
from trialwatch.feeds.columns import FOLLOW_UP_DATES


def first_events(hierarchy: Endpoint, timed: Sequence[Endpoint]) -> Endpoint:
    """Return the time to an event in any of the components that are times."""
    caps = [each.table.max_follow_up_days or math.inf for each in timed]
    table = SurvivalTable(
        kind="survival",
        max_follow_up_days=None if max(caps) == math.inf else int(max(caps)),
        found_at_visits=any(each.table.found_at_visits for each in timed),
    )
    return Survival(table, hierarchy.protocol, name=hierarchy.name).assuming(_planned(timed))


def _planned(timed: Sequence[Endpoint]) -> dict[str, float | None]:
    """Return what the plan expects of the first event, if the components' times are independent."""
    included = {name for each in timed for name in each.table.includes}
    control = treated = 0.0
    for each in timed:
        plan = each.protocol.plan
        if each.name in included:
            continue
        if plan.control_median_days is None:
            return {"control_median_days": None, "hazard_ratio": None}
        control += 1 / plan.control_median_days
        treated += (plan.hazard_ratio or 1) / plan.control_median_days
    return {"control_median_days": 1 / control, "hazard_ratio": treated / control}


class _Completion(Continuous):
    """An outcome that no subject can miss."""

    def _planned_rates(self) -> PlannedRates:
        return super()._planned_rates().model_copy(update={"outcome_is_certain": True})


def completions(hierarchy: Endpoint, days: int) -> Endpoint:
    """Return an outcome that every subject has on the last day of follow-up."""
    table = ContinuousTable(kind="continuous", outcome_days=days)
    counted = _Completion(table, hierarchy.protocol, name=hierarchy.name)
    return counted.assuming({"dropout_per_year": 0.0})


def as_completions(subjects: pd.DataFrame, days: int) -> pd.DataFrame:
    """Return the subjects with that outcome's date, which neither death nor dropout moves."""
    randomized_on = subjects["randomized_on"]
    dates = subjects.columns.intersection([*FOLLOW_UP_DATES, "pending_on", "unreported_on"])
    blank = {column: subjects[column].where(randomized_on.isna()) for column in dates}
    return subjects.assign(**blank).assign(outcome_on=randomized_on + np.timedelta64(days - 1, "D"))


def tally_of_completions(leading: EndpointTally, days: int, cutoff: date) -> EndpointTally:
    """Return who has reached the last day, with the dropouts of the leading component."""
    last_days = leading.entry_days + days - 1
    completed = last_days <= cutoff.toordinal()
    is_short = leading.days_on_study < days
    return replace(
        leading,
        information_days=np.sort(last_days[completed]),
        counted=completed,
        dropped_out=leading.dropped_out & is_short,
        on_study=leading.on_study & is_short,
        had_event=np.zeros_like(completed),
        had_competing_event=np.zeros_like(completed),
        days_on_study=np.minimum(leading.days_on_study, days),
        outcomes=None,
    )
