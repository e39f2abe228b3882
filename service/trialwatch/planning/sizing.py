"""A protocol's design, as its plan expects it to go: bounds, power, size and dates."""

import math
from collections.abc import Iterator
from datetime import timedelta

from trialstats.results import or_none
from trialwatch.designs import Design, design_of
from trialwatch.endpoints.accrual import PlannedAccrual
from trialwatch.protocol import Protocol
from trialwatch.views.plan import BoundScales, PlannedLook, PlanView
from trialwatch.wording import counted, long_date


def plan_of(protocol: Protocol) -> PlanView:
    design = design_of(protocol)
    plan = protocol.plan
    final_target = design.table.looks[-1]
    accrual = design.trigger_endpoint.planned_accrual()
    power = design.planned_power()
    view = PlanView(
        trial=protocol.id,
        title=protocol.title,
        unit=design.trigger_endpoint.unit,
        method=design.method(),
        looks=tuple(_planned_looks(design, accrual)),
        power=power.power,
        needs_simulation=power.needs_simulation,
        adapts=bool(protocol.randomization or protocol.reestimation),
        power_aimed_at=power.aimed_at,
        events_needed=power.count_needed,
        subjects_needed=subjects_needed(protocol, power.count_needed or final_target),
        subjects=plan.subjects,
        enrollment_days=plan.enrollment_days,
        ends_on=plan.ends_on,
        most_events=round(accrual.limit, 1) if accrual else None,
        path=accrual.path(final_target) if accrual else (),
    )
    return view.model_copy(update={"warnings": (*_calendar_warnings(view), *power.warnings)})


def subjects_needed(protocol: Protocol, count: int) -> int | None:
    """Return the subjects who are expected to yield a count: for events, by the planned end."""
    plan = protocol.plan
    for_one = plan.model_copy(update={"subjects": 1, "enrollment_days": plan.enrollment_days or 1})
    endpoint = design_of(protocol.model_copy(update={"plan": for_one})).trigger_endpoint
    accrual = endpoint.planned_accrual()
    if accrual is None:
        return None
    yield_of_one = accrual.limit
    if endpoint.unit == "event":
        if not (plan.starts_on and plan.ends_on and plan.enrollment_days):
            return None
        yield_of_one = accrual.count((plan.ends_on - plan.starts_on).days)
    return math.ceil(count / yield_of_one - 1e-6) if yield_of_one > 1e-9 else None


def _planned_looks(design: Design, accrual: PlannedAccrual | None) -> Iterator[PlannedLook]:
    start = design.protocol.plan.starts_on
    bounds = design.planned_bounds()
    scales = design.planned_scales()
    for k, target in enumerate(design.table.looks):
        day = accrual.day_of(target) if accrual else None
        efficacy = futility = harm = spent = None
        if bounds:
            efficacy, futility, harm, spent = or_none(
                [bounds.efficacy[k], bounds.futility[k], bounds.harm[k], bounds.cumulative_alpha[k]]
            )
        yield PlannedLook(
            number=k + 1,
            target=target,
            day=day,
            expected_on=start + timedelta(round(day)) if day and start else None,
            randomized=round(accrual.enrolled(day)) if accrual and day else None,
            efficacy_z=efficacy,
            futility_z=futility,
            harm_z=harm,
            cumulative_alpha=spent,
            **dict(scales[k] if scales else BoundScales()),
        )


def _calendar_warnings(view: PlanView) -> Iterator[str]:
    last = view.looks[-1]
    target = counted(last.target, view.unit)
    if view.most_events is not None and last.day is None:
        yield (
            f"The plan can never be expected to reach {target}: its {view.subjects:,} subjects "
            f"yield {view.most_events:,.0f} at the most. Enroll more, follow them for longer, or "
            "lose fewer."
        )
    elif view.most_events and _is_near_the_limit(last.target, view.most_events, view.subjects or 1):
        yield (
            f"The plan may never reach {target}: its subjects are expected to yield "
            f"{view.most_events:,.0f} at the most, and chance could make that fewer."
        )
    if last.expected_on and view.ends_on and last.expected_on > view.ends_on:
        yield f"The last look is expected after the planned end, {long_date(view.ends_on)}."


def _is_near_the_limit(target: int, limit: float, subjects: int) -> bool:
    """Return whether a target is within the binomial noise of all that will ever come."""
    return target > limit - 1.645 * math.sqrt(limit * max(1 - limit / subjects, 0))
