"""A design before its first subject: its sentences, its table of looks and its chart."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from trialwatch.reports import plan_by_simulation
from trialwatch.reports.canvas import BLUE, GRAY, INK, chart, legend_above
from trialwatch.reports.own_scales import OWN_SCALES
from trialwatch.reports.plan_by_triggers import calendar_sentences, hypotheses_sentence
from trialwatch.reports.sections.closed.efficacy import draw_bounds
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.plan import PlannedLook, PlanView
from trialwatch.views.results import AnalysisMethod
from trialwatch.wording import (
    counted,
    figure,
    listed,
    long_date,
    planned_figure,
    plural,
    with_article,
    z_value,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LOOKS_LABELED = 6  # with more, only the last is


def plan_sentences(view: PlanView) -> Iterator[str]:
    """Yield the plan's power, the size that it needs, and when it is expected to end."""
    if view.hypotheses:
        yield hypotheses_sentence(view)
        yield from plan_by_simulation.hypotheses_sentences(view)
        yield from calendar_sentences(view)
        return
    last_look = view.looks[-1]
    if view.simulated:
        yield from plan_by_simulation.one_endpoint_sentences(view, view.simulated)
    else:
        yield _power_sentence(view)
    if view.method.scale == "cases":
        yield _splits_sentence(view)
    if not view.simulated and view.events_needed and view.power_aimed_at:
        needed = counted(view.events_needed, view.unit)
        yield f"A power of {100 * view.power_aimed_at:g}% needs {needed}."
        if view.method.scale == "cases":
            yield "Exact power does not rise steadily, so a few more may have less."
    count = view.events_needed or last_look.target
    if not view.simulated and view.subjects_needed and view.subjects_needed != count:
        by = f" by {long_date(view.ends_on)}" if view.ends_on and view.unit == "event" else ""
        planned = f"; {view.subjects:,} are planned" if view.subjects else ""
        yield f"To expect {count:,}{by} takes {view.subjects_needed:,} subjects{planned}."
    if view.analyses:
        yield from calendar_sentences(view)
        return
    if last_look.expected_on:
        yield f"The last look is expected around {long_date(last_look.expected_on)}."
    if view.most_events is None:
        recur = view.method.measure == "rate ratio"
        key = "control_events_per_year" if recur else "control_median_days"
        of_events = f", plan.{key}" if view.unit == "event" else ""
        yield f"Dates need plan.subjects{of_events} and plan.enrollment_days."


def _power_sentence(view: PlanView) -> str:
    method = view.method
    if view.power is not None:
        size = counted(view.looks[-1].target, view.unit)
        whose = "each arm's" if method.is_multi_arm else "the"
        condition = ", if nothing adapts" if view.adapts else ""
        return (
            f"With {size}, {whose} power is {view.power:.1%} at "
            f"{with_article(method.measure)} of "
            f"{planned_figure(method.design_estimate)}{condition}."
        )
    if method.by_rule:
        return method.design
    if view.why_not_simulated:
        return f"The power comes only from simulation. {view.why_not_simulated}"
    if view.needs_simulation:
        return "The power of this design comes from `trialwatch simulate`."
    return "The plan does not state its effect in full, so there is no power."


def _splits_sentence(view: PlanView) -> str:
    splits = [
        f"{look.efficacy_cases:,} of {look.target:,}"
        for look in view.looks
        if look.efficacy_cases is not None
    ]
    if not splits:
        return "No split of so few cases shows efficacy."
    return f"The efficacy bounds are at most {listed(splits)} cases in the vaccine arm."


def looks_table(view: PlanView) -> Table:
    """Return each look's target and bounds, and its date if the plan says enough for one."""
    method = view.method
    table = TableBuilder(view.looks)
    table.numeric("Look", lambda look: str(look.number))
    table.numeric(plural(view.unit), lambda look: f"{look.target:,}")
    if scale := OWN_SCALES.get(method.scale):
        scale.add_bound_columns(table, method, lambda look: look)
    elif not method.by_rule:
        _add_z_columns(table, method)
    if not method.by_rule and method.scale != "posterior":
        table.numeric("Alpha spent", lambda look: f"{look.cumulative_alpha or 0:.3g}")
    if view.most_events is not None and not view.analyses:
        table.text("Expected", _expected_cell)
        table.numeric("Randomized", _randomized_cell)
    return table.build()


def _add_z_columns(table: TableBuilder[PlannedLook], method: AnalysisMethod) -> None:
    table.numeric("Bound", lambda look: z_value(look.efficacy_z))
    if method.has_futility:
        table.numeric("Futility", lambda look: z_value(look.futility_z))
    if method.has_harm:
        table.numeric("Harm", lambda look: z_value(look.harm_z))


def scales_table(view: PlanView) -> Table:
    """Return each look's bounds as a p-value and as estimates. It has no rows without them."""
    looks = view.looks
    measure = view.method.measure.capitalize()
    sides = "two" if view.method.sides == 2 else "one"
    table = TableBuilder(looks if any(look.nominal_p for look in looks) else ())
    table.numeric("Look", lambda look: str(look.number))
    table.numeric(f"Nominal p, {sides}-sided", _nominal_p_cell)
    if any(look.efficacy_estimate is not None for look in looks):
        table.numeric(f"{measure} at the bound", lambda look: figure(look.efficacy_estimate))
    if any(look.futility_estimate is not None for look in looks):
        table.numeric("At futility", lambda look: figure(look.futility_estimate))
    if any(look.harm_estimate is not None for look in looks):
        table.numeric("At harm", lambda look: figure(look.harm_estimate))
    return table.build()


def scales_note(view: PlanView) -> str:
    """Return the caveat on the estimates of `scales_table`, if it has any."""
    if all(look.efficacy_estimate is None for look in view.looks):
        return ""
    if view.method.scale == "cases":
        return "Each bound is a number of cases in the vaccine arm."
    return (
        f"The {view.method.measure} at a bound on z is approximate. Each analysis gives the "
        "value for its own data."
    )


def _nominal_p_cell(look: PlannedLook) -> str:
    return "-" if look.nominal_p is None else f"{look.nominal_p:.3g}"


def _expected_cell(look: PlannedLook) -> str:
    if look.day is None:
        return "never"
    return str(look.expected_on or f"day {look.day:,.0f}")


def _randomized_cell(look: PlannedLook) -> str:
    return "-" if look.day is None else f"{look.randomized:,}"


@chart(height=3.8)
def plan(axes: "Axes", view: PlanView) -> None:
    """Draw the plan's bounds and its calendar, side by side if it has both."""
    # A test by stages may have no bound until its first stage is seen.
    bounds = [(look.efficacy_z, look.futility_z, look.harm_z) for look in view.looks]
    has_bounds = any(each != (None, None, None) for each in bounds)
    has_calendar = bool(view.path)
    calendar_axes = axes
    if has_bounds and has_calendar:
        grid = axes.figure.add_gridspec(1, 2, width_ratios=[2, 3])
        axes.set_subplotspec(grid[0])
        calendar_axes = axes.figure.add_subplot(grid[1])
    if has_bounds:
        targets = [look.target for look in view.looks]
        scale = OWN_SCALES.get(view.method.scale)
        draw_bounds(axes, view.looks, targets, len(targets), view.unit, scale)
        if scale:
            scale.label_axis(axes)
        legend_above(axes, columns=2)
    if has_calendar:
        _draw_calendar(calendar_axes, view)
    if not (has_bounds or has_calendar):
        axes.set_axis_off()
        note = "This plan has no bounds on z, and no expected dates."
        axes.figure.text(0.5, 0.5, note, ha="center")


def _draw_calendar(axes: "Axes", view: PlanView) -> None:
    assert view.subjects
    assert view.enrollment_days
    days, counts = np.array(view.path).T
    corners = np.array([0, min(view.enrollment_days, days[-1]), days[-1]])
    enrolled = view.subjects * np.minimum(corners / view.enrollment_days, 1)
    if view.method.scale != "cases":  # a vaccine trial's subjects would dwarf its cases
        axes.plot(corners, enrolled, "--", color=BLUE, label="Randomized")
    axes.plot(days, counts, color=INK, label=plural(view.unit))
    for look in view.looks:
        label = f"Look {look.number}"
        if look.day is None:
            axes.axhline(look.target, color=GRAY, linewidth=0.7, linestyle=":")
            point = (days[-1], look.target)
            label += ": never"
        else:
            axes.plot(look.day, look.target, "o", color=INK)
            point = (look.day, look.target)
            if look.expected_on:
                label += f"\n{look.expected_on:%b %Y}"
        if len(view.looks) <= _MOST_LOOKS_LABELED or look is view.looks[-1]:
            axes.annotate(label, point, xytext=(5, -3), textcoords="offset points", va="top")
    axes.set_xlim(0, days[-1] * 1.22 + 1)
    axes.set_ylim(bottom=0)
    axes.set_xlabel("Days from the first subject")
    axes.set_ylabel("Expected, all arms together")
    legend_above(axes)
