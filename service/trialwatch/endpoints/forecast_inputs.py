"""The forecast's prior and enrollment assumptions, taken from a protocol's plan."""

from datetime import date

import pandas as pd

from trialstats.forecast import Enrollment, PlannedRates
from trialwatch.protocol.plan import PlanTable
from trialwatch.views.forecast import WhatIfChanges


def planned_rates(
    plan: PlanTable, *, event_hazard: float | None = None, outcome_days: int | None = None
) -> PlannedRates:
    """Return the forecast's prior."""
    subjects_a_day = None
    if plan.subjects and plan.enrollment_days:
        subjects_a_day = plan.subjects / plan.enrollment_days
    return PlannedRates(
        event_hazard=event_hazard,
        outcome_days=outcome_days,
        dropout_hazard=plan.dropout_hazard,
        enrollment=subjects_a_day,
    )


def enrollment_of(
    plan: PlanTable, changes: WhatIfChanges, subjects: pd.DataFrame, as_of: date
) -> Enrollment:
    """Return what the forecast is to assume of enrollment from now on."""
    randomized = subjects["randomized_on"].count()
    resumes_on = changes.resumes_on or plan.enrollment_resumes_on
    if randomized == 0:
        resumes_on = resumes_on or plan.starts_on
    elif changes.subjects and randomized >= (plan.subjects or 0):  # it is closed, and would reopen
        resumes_on = max(resumes_on or as_of, as_of)
    return Enrollment(speed=changes.speed, resumes_on=resumes_on, sites=plan.sites)
