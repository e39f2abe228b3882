"""Adverse events. Every count is of subjects, however many events each had."""

from datetime import date

from trialwatch.views.base import View

CATEGORIES = {
    "any": "Any adverse event",
    "serious": "Serious",
    "severe": "Grade 3 or more",
    "deaths": "Deaths",
}


class Pooled(View):
    name: str
    subjects: int


class PooledSafety(View):
    categories: tuple[Pooled, ...]
    terms: tuple[Pooled, ...]  # the commonest


class ByArm(View):
    """`difference` is the experimental risk less the control's; `p_value` is for an excess."""

    name: str
    subjects: tuple[int, int]
    difference: float
    interval: tuple[float, float]
    p_value: float
    pooled: "ByArm | None" = None  # the same without regard to periods, if there are several


class SafetyByArm(View):
    as_of: date
    arms: tuple[str, ...]
    randomized: tuple[int, int]
    uncoded: int  # left out
    categories: tuple[ByArm, ...]
    terms: tuple[ByArm, ...]
    signals: tuple[str, ...]  # the categories whose rule is met
    by_period: bool = False  # the differences and p-values are stratified by period


class SafetyCheck(View):
    arms: tuple[SafetyByArm, ...]  # each experimental arm against the control
