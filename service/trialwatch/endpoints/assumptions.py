"""A protocol's plan, in the terms of a forecast or a calculator."""

from datetime import date
from typing import Any

import pandas as pd

from trialstats.forecast import Enrollment, PlannedRates
from trialwatch.endpoints.course import dropout_hazard
from trialwatch.protocol import Protocol
from trialwatch.protocol.plan import PlanTable
from trialwatch.views.forecast import WhatIfChanges


def planned_rates(
    plan: PlanTable, *, event_hazard: float | None = None, outcome_days: int | None = None
) -> PlannedRates:
    return PlannedRates(
        event_hazard=event_hazard,
        outcome_days=outcome_days,
        dropout_hazard=dropout_hazard(plan),
        enrollment=plan.subjects / plan.enrollment_days
        if plan.subjects and plan.enrollment_days
        else None,
    )


def enrollment_of(
    plan: PlanTable, scenario: WhatIfChanges, subjects: pd.DataFrame, as_of: date
) -> Enrollment:
    randomized = subjects["randomized_on"].count()
    resumes_on = scenario.resumes_on or plan.enrollment_resumes_on
    if randomized == 0:
        resumes_on = resumes_on or plan.starts_on
    elif scenario.subjects and randomized >= (plan.subjects or 0):  # it is closed, and would reopen
        resumes_on = max(resumes_on or as_of, as_of)
    return Enrollment(speed=scenario.speed, resumes_on=resumes_on, sites=plan.sites)


def planned_test(protocol: Protocol) -> dict[str, Any]:
    design, table = protocol.sequential, protocol.reestimation
    return {
        "power": (table and table.power) or design.power or 0.9,
        "alpha": design.alpha,
        "sides": design.sides,
        "allocation_ratio": protocol.ratio[1] / protocol.ratio[0],
    }
