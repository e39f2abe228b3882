"""A protocol's design, as the plan expects it to go."""

import math
from collections.abc import Iterator
from datetime import timedelta

from trialstats.results import or_none
from trialstats.roots import root_near
from trialwatch.blinded import stage_sizes
from trialwatch.blinded.power import drift_for, power_at
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.course import Course, path
from trialwatch.protocol import Protocol
from trialwatch.protocol.adaptations import INEXACT_LEVEL
from trialwatch.protocol.procedure import at_counts, procedure_of
from trialwatch.unblinded.analysts import analyst_of
from trialwatch.views.plan import PlannedLook, PlanView
from trialwatch.wording import counted, long_date, percent

_AIM = 0.9  # where the design states no power


def plan_of(protocol: Protocol) -> PlanView:
    endpoint, plan, last = endpoint_of(protocol), protocol.plan, protocol.design.looks[-1]
    course, power, aim, needed = endpoint.planned_course(), None, None, None
    if protocol.is_sequential:
        power, aim = power_at(protocol, last), protocol.sequential.power or _AIM
        needed = count_needed(protocol, aim)
    view = PlanView(
        trial=protocol.id,
        title=protocol.title,
        unit=endpoint.unit,
        method=analyst_of(protocol).method(),
        looks=tuple(_looks(protocol, course)),
        power=power,
        needs_simulation=aim is not None and drift_for(protocol, aim) is None,
        adapts=bool(protocol.randomization or protocol.reestimation),
        power_aimed_at=aim,
        events_needed=needed,
        subjects_needed=subjects_needed(protocol, needed or last),
        subjects=plan.subjects,
        enrollment_days=plan.enrollment_days,
        ends_on=plan.ends_on,
        most_events=round(course.limit, 1) if course else None,
        path=path(course, last) if course else (),
    )
    warnings = (*_on_the_calendar(view), *(_on_the_power(protocol, view) if aim else ()))
    return view.model_copy(update={"warnings": warnings})


def _looks(protocol: Protocol, course: Course | None) -> Iterator[PlannedLook]:
    targets, start = protocol.design.looks, protocol.plan.starts_on
    limits = procedure_of(protocol).bounds(at_counts(targets)) if protocol.is_sequential else None
    names = ("efficacy_z", "futility_z", "harm_z", "cumulative_alpha")
    for k, target in enumerate(targets):
        day = course and course.day_of(target)
        bounds = or_none(each[k] for each in vars(limits).values()) if limits else ()
        yield PlannedLook(
            number=k + 1,
            target=target,
            day=day,
            expected_on=start + timedelta(round(day)) if day and start else None,
            randomized=round(course.enrolled(day)) if course and day else None,
            **dict(zip(names, bounds, strict=False)),
        )


def count_needed(protocol: Protocol, power: float) -> int | None:
    """The last look's, with the others in proportion. None if the plan expects no benefit."""
    endpoint, drift = endpoint_of(protocol), drift_for(protocol, power)
    if drift is None or endpoint.planned_drift(1) is None:
        return None
    found = root_near(lambda x: (endpoint.planned_drift(math.exp(x)) or 0) - drift, 5.0, 0.5, 15)
    return None if found is None else math.ceil(math.exp(found) - 1e-6)


def subjects_needed(protocol: Protocol, count: int) -> int | None:
    """Those who are expected to yield a count: for events, by the planned end."""
    plan = protocol.plan
    filled = {"subjects": 1, "enrollment_days": plan.enrollment_days or 1}
    endpoint = endpoint_of(protocol.model_copy(update={"plan": plan.model_copy(update=filled)}))
    if (course := endpoint.planned_course()) is None:
        return None
    each = course.limit
    if endpoint.unit == "event":
        if not (plan.starts_on and plan.ends_on and plan.enrollment_days):
            return None
        each = course.count((plan.ends_on - plan.starts_on).days)
    return math.ceil(count / each - 1e-6) if each > 1e-9 else None


def _on_the_calendar(view: PlanView) -> Iterator[str]:
    last = view.looks[-1]
    target = counted(last.target, view.unit)
    if view.most_events is not None and last.day is None:
        yield (
            f"The plan can never be expected to reach {target}: its {view.subjects:,} subjects "
            f"yield {view.most_events:,.0f} at the most. Enroll more, follow them for longer, or "
            "lose fewer."
        )
    elif view.most_events and _near(view):
        yield (
            f"The plan may never reach {target}: its subjects are expected to yield "
            f"{view.most_events:,.0f} at the most, and chance could make that fewer."
        )
    if last.expected_on and view.ends_on and last.expected_on > view.ends_on:
        yield f"The last look is expected after the planned end, {long_date(view.ends_on)}."


def _on_the_power(protocol: Protocol, view: PlanView) -> Iterator[str]:
    endpoint, aim = endpoint_of(protocol), protocol.sequential.power
    if protocol.weights_follow_data:
        yield INEXACT_LEVEL
    if small_stage := stage_sizes.planned_warning(protocol):
        yield small_stage
    if (spent := view.looks[-1].cumulative_alpha or 0) > 1.01 * protocol.sequential.alpha:
        yield f"The fixed bounds spend {spent:.3g}, which is more than alpha."
    planned = endpoint.design_estimate
    if planned is not None and endpoint.effect_of(planned) <= 0:
        yield "The planned effect is no benefit, so no size has the power. Check higher_is_better."
    elif aim and view.power is not None and view.power < aim - 0.005:
        yield f"The power is {percent(view.power)}, and the design states {percent(aim)}."


def _near(view: PlanView) -> bool:
    """Whether the last target is within the binomial noise of all that will ever come."""
    most, subjects = view.most_events or 0, view.subjects or 1
    return view.looks[-1].target > most - 1.645 * math.sqrt(most * max(1 - most / subjects, 0))
