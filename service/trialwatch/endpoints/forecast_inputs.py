"""The forecast's prior and enrollment assumptions, taken from a protocol's plan."""

from collections.abc import Callable
from datetime import date

import pandas as pd

from trialstats.forecast import Enrollment, PlannedRates
from trialstats.forecast.results import EventForecast
from trialwatch.endpoints.forecast_notes import explained
from trialwatch.protocol.plan import PlanTable
from trialwatch.views.forecast import Forecast, Unit, WhatIfChanges


def forecast_as_planned(
    forecast: Callable[..., EventForecast],
    plan: PlanTable,
    changes: WhatIfChanges,
    subjects: pd.DataFrame,
    as_of: date,
    unit: Unit,
) -> Forecast:
    """Return a forecast at the plan's size, enrollment and deadline, or as a what-if has them."""
    size = changes.subjects or plan.subjects
    enrollment = enrollment_of(plan, changes, subjects, as_of)
    result = forecast(
        max_subjects=size,
        enrollment=enrollment,
        deadline=changes.by or plan.ends_on,
        probability=changes.probability,
    )
    return explained(result, size, changes.speed, unit, enrollment.ends_on)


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
        dropout_hazard=plan.dropout_hazard + (plan.competing_hazard if event_hazard else 0),
        enrollment=subjects_a_day,
    )


def enrollment_of(
    plan: PlanTable, changes: WhatIfChanges, subjects: pd.DataFrame, as_of: date
) -> Enrollment:
    """Return what the forecast is to assume of enrollment from now on."""
    randomized = subjects["randomized_on"].count()
    resumes_on = changes.resumes_on or plan.enrollment_resumes_on
    is_closed = randomized >= (plan.subjects or 0) or _has_ended(plan, as_of)
    if randomized == 0:
        resumes_on = resumes_on or plan.starts_on
    elif changes.subjects and is_closed:  # it would reopen
        resumes_on = max(resumes_on or as_of, as_of)
    ends_on = None if changes.subjects else plan.enrollment_ends_on
    return Enrollment(speed=changes.speed, resumes_on=resumes_on, sites=plan.sites, ends_on=ends_on)


def final_size(plan: PlanTable, as_of: date) -> int | None:
    """Return the size that a backtest is to assume, or None for that of the data."""
    return None if _has_ended(plan, as_of) else plan.subjects


def _has_ended(plan: PlanTable, as_of: date) -> bool:
    return plan.enrollment_ends_on is not None and plan.enrollment_ends_on <= as_of
