"""A protocol's design, as its plan expects it to go: bounds, power, size and dates."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta

from trialstats.results import or_none
from trialwatch.designs import Design, design_of
from trialwatch.endpoints.accrual import PlannedAccrual
from trialwatch.planning import calendar_warnings
from trialwatch.planning.expected_analyses import expected_analyses, keys_for_dates
from trialwatch.planning.simulated_power import with_simulated_power
from trialwatch.protocol import Protocol
from trialwatch.views.plan import BoundScales, ExpectedAnalysis, PlannedLook, PlanView
from trialwatch.wording import counted


def plan_of(protocol: Protocol) -> PlanView:
    design = design_of(protocol)
    analyses = expected_analyses(design)
    plan = protocol.plan
    view = PlanView(
        trial=protocol.id,
        title=protocol.title,
        unit=design.trigger_endpoint.unit,
        method=design.method(),
        adapts=bool(protocol.randomization or protocol.reestimation),
        subjects=plan.subjects,
        enrollment_days=plan.enrollment_days,
        ends_on=plan.ends_on,
        analyses=analyses,
        hypotheses=tuple(design.planned_hypotheses(analyses)),
        decision_table=design.decision_table(),
        dates_need=keys_for_dates(design),
        warnings=tuple(calendar_warnings.of_analyses(design, analyses)) if analyses else (),
    )
    if view.hypotheses:
        view = view.model_copy(update={"warnings": (*view.warnings, *design.warnings())})
    else:
        view = _with_one_endpoint(view, design.expecting(analyses))
    return with_simulated_power(view, design)


def _with_one_endpoint(view: PlanView, design: Design) -> PlanView:
    """Return the view with the looks, the power and the size of a design's only endpoint."""
    accrual = None if view.dates_need else design.trigger_endpoint.planned_accrual()
    looks = tuple(_planned_looks(design, accrual, view.analyses))
    final_target = looks[-1].target
    power = design.planned_power()
    of_calendar = view.warnings
    if not view.analyses:
        of_calendar = tuple(_warnings_of_last_look(looks[-1], view, accrual))
    return view.model_copy(
        update={
            "looks": looks,
            "power": power.power,
            "needs_simulation": power.needs_simulation,
            "power_aimed_at": power.aimed_at,
            "events_needed": power.count_needed,
            "subjects_needed": subjects_needed(design.protocol, power.count_needed or final_target),
            "most_events": round(accrual.limit, 1) if accrual else None,
            "path": accrual.path(final_target) if accrual else (),
            "warnings": (*of_calendar, *_early_end(looks[-1], view), *power.warnings),
        }
    )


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


def _planned_looks(
    design: Design, accrual: PlannedAccrual | None, analyses: Sequence[ExpectedAnalysis]
) -> Iterator[PlannedLook]:
    start = design.protocol.plan.starts_on
    bounds = design.planned_bounds()
    scales = design.planned_scales()
    for k, (number, target) in enumerate(design.planned_counts().items()):
        day = None
        if analyses:
            day = analyses[number - 1].day
        elif accrual:
            day = accrual.day_of(target)
        efficacy = futility = harm = spent = None
        if bounds:
            efficacy, futility, harm, spent = or_none(
                [bounds.efficacy[k], bounds.futility[k], bounds.harm[k], bounds.cumulative_alpha[k]]
            )
        yield PlannedLook(
            number=number,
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


def _warnings_of_last_look(
    last: PlannedLook, view: PlanView, accrual: PlannedAccrual | None
) -> Iterator[str]:
    if accrual:
        yield from calendar_warnings.of_target(
            accrual, last.target, counted(last.target, view.unit)
        )
    yield from calendar_warnings.of_end(last.expected_on, view.ends_on)


def _early_end(last: PlannedLook, view: PlanView) -> Iterator[str]:
    """Yield a warning if the analyses of a protocol's [[looks]] end before their last."""
    later = [each for each in view.analyses[last.number :] if each.expected == "held"]
    if later:
        yield (
            f"Look {last.number} is expected to spend all the alpha and be final, before look "
            f"{later[0].number}. Check design.planned and the triggers."
        )
