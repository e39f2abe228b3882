"""A design before its first subject, with its sentences and its table."""

from collections.abc import Iterator
from datetime import date

from trialwatch.views.base import View
from trialwatch.views.forecast import Unit
from trialwatch.views.grids import Grid
from trialwatch.views.results import AnalysisMethod, ProjectedLook
from trialwatch.wording import counted, long_date, plural, z_value


class PlannedLook(ProjectedLook):
    """`day` counts from the first subject. It is None if the plan never gets there."""

    cumulative_alpha: float | None = None
    day: float | None
    expected_on: date | None
    randomized: int | None


class PlanView(View):
    """A figure is None if the plan lacks what it needs. With several arms, power is one arm's."""

    trial: str
    title: str | None
    unit: Unit
    method: AnalysisMethod
    looks: tuple[PlannedLook, ...]
    power: float | None
    needs_simulation: bool  # for its power
    adapts: bool  # the power is that of a trial in which nothing is changed
    power_aimed_at: float | None
    events_needed: int | None
    subjects_needed: int | None
    subjects: int | None
    enrollment_days: float | None
    ends_on: date | None
    most_events: float | None
    path: tuple[tuple[int, float], ...]
    warnings: tuple[str, ...] = ()


def answer(view: PlanView) -> Iterator[str]:
    last, method = view.looks[-1], view.method
    if view.power is not None:
        whose = "each arm's" if len(method.arms) > 2 else "the"
        yield (
            f"With {counted(last.target, view.unit)}, {whose} power is {view.power:.1%} at a "
            f"{method.measure} of {method.design_estimate:g}{', if nothing adapts' * view.adapts}."
        )
    elif method.by_rule:
        yield method.design
    elif view.needs_simulation:
        yield "The power of this design comes from `trialwatch simulate`."
    else:
        yield "The plan does not state its effect in full, so there is no power."
    if view.events_needed and view.power_aimed_at:
        needed = counted(view.events_needed, view.unit)
        yield f"A power of {100 * view.power_aimed_at:g}% needs {needed}."
    count = view.events_needed or last.target
    if view.subjects_needed and view.subjects_needed > count:
        by = f" by {long_date(view.ends_on)}" if view.ends_on and view.unit == "event" else ""
        planned = f"; {view.subjects:,} are planned" if view.subjects else ""
        yield f"To expect {count:,}{by} takes {view.subjects_needed:,} subjects{planned}."
    if last.expected_on:
        yield f"The last look is expected around {long_date(last.expected_on)}."
    if view.most_events is None:
        also = ", plan.control_median_days" * (view.unit == "event")
        yield f"Dates need plan.subjects{also} and plan.enrollment_days."


def looks(view: PlanView) -> Grid:
    method, timed, tested = view.method, view.most_events is not None, not view.method.by_rule

    def when(look: PlannedLook) -> list[str]:
        if look.day is None:
            return ["never", "-"]
        return [str(look.expected_on or f"day {look.day:,.0f}"), f"{look.randomized:,}"]

    rows = [
        [
            str(look.number),
            f"{look.target:,}",
            *[z_value(look.efficacy_z)] * tested,
            *[z_value(look.futility_z)] * method.has_futility,
            *[z_value(look.harm_z)] * method.has_harm,
            *[f"{look.cumulative_alpha or 0:.3g}"] * tested,
            *(when(look) if timed else ()),
        ]
        for look in view.looks
    ]
    shown = {">Bound": tested, ">Futility": method.has_futility, ">Harm": method.has_harm}
    shown |= {">Alpha spent": tested, "Expected": timed, ">Randomized": timed}
    return Grid([">Look", f">{plural(view.unit)}", *(name for name in shown if shown[name])], rows)
