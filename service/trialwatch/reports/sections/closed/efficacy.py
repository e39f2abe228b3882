"""Efficacy: the estimate, and the test statistic at each look against its bounds."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from trialwatch.reports.canvas import (
    BLUE,
    GRAY,
    INK,
    PURPLE,
    VERMILION,
    arm_style,
    chart,
    legend_above,
    shortened,
)
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.effects import NOT_ESTIMABLE, effect_text, percent_effect_text
from trialwatch.reports.own_scales import CASES, OWN_SCALES, POSTERIOR, OwnScale
from trialwatch.reports.sections.closed.hypotheses_by_analysis import recorded_tests_table
from trialwatch.reports.sections.open import early_phase
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.closed import ClosedView, ComparisonAtLook
from trialwatch.views.estimates import Crossing
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import (
    AnalysisMethod,
    ClosedLook,
    Comparison,
    CriticalValues,
    ProjectedLook,
)
from trialwatch.wording import plural, z_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUND_STYLES: list[tuple[Crossing, str, str]] = [  # the color and the marker
    ("efficacy", BLUE, "v"),
    ("futility", VERMILION, "^"),
    ("harm", PURPLE, "s"),
]
_MOST_LOOKS_NUMBERED = 8  # on the axis


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    if view.method.by_rule or view.method.hypotheses:
        return
    yield Text("heading", "Efficacy")
    latest = view.latest_look
    if latest and not latest.taken_elsewhere:
        for comparison in latest.comparisons:
            yield Text("paragraph", estimate_sentence(comparison, view.method))
    tested = tuple(look for look in view.done if look.was_tested)
    if tested or view.projected:
        scale = OWN_SCALES.get(view.method.scale)
        svg = boundaries(tested, view.projected, view.unit, view.method.scale)
        name = scale.name if scale else "test statistic"
        yield Chart(svg, f"The {name} at each look, against its bounds")
    if view.done:
        yield results_table(view)
    yield Text("note", _method_note(view))


def status_blocks(view: ClosedView) -> Iterator[Block]:
    if view.done and not view.method.hypotheses:
        yield results_table(view)


def estimate_sentence(comparison: Comparison, method: AnalysisMethod) -> str:
    """Return an arm's effect against the control, with its unadjusted interval."""
    lead = f"The {method.measure} of {comparison.arm} against {method.control} is"
    if comparison.estimate is None or comparison.interval is None:
        return f"{lead} {NOT_ESTIMABLE}."
    if method.scale == "cases":
        exact = "this exact 95% interval (Clopper-Pearson)"
        return f"{lead} {percent_effect_text(comparison)}; {exact} is not adjusted for the looks."
    return f"{lead} {effect_text(comparison)}; this 95% interval is not adjusted for the looks."


def _method_note(view: ClosedView) -> str:
    source = {"z": "z", "cases": "The result", "posterior": "The probability"}[view.method.scale]
    sentences = [f"{source} is from the {view.method.test}.", view.method.design]
    if view.projected:
        sentences.append("Hollow marks are the bounds of looks to come, if taken at their targets.")
    sentences.append("Nothing is tested between looks.")
    if view.method.is_multi_arm:
        sentences.append("The estimate of the arm that looks best is biased in its favor.")
    return " ".join(sentences)


def results_table(view: ClosedView) -> Table:
    """Return each arm's test at each look; for an early-phase design, what its rule said."""
    method = view.method
    if method.by_rule:
        return early_phase.analyses_table(view)
    if method.hypotheses:
        return recorded_tests_table(view, by_name=True)
    rows = view.comparisons_by_look
    outdated = {each.look for each in view.corrections}

    def look_cell(row: ComparisonAtLook) -> str:
        number = row.look.number
        return f"{number} (outdated)" if number in outdated else str(number)

    table = TableBuilder(rows)
    table.numeric("Look", look_cell)
    table.numeric(plural(view.unit), lambda row: f"{row.look.events:,}")
    if scale := OWN_SCALES.get(method.scale):
        _add_own_columns(table, view, scale)
    else:
        _add_z_columns(table, view)
    if method.scale != "posterior":
        table.numeric("Alpha spent", _alpha_spent_cell)
    table.text("Crossed", _crossed_cell)
    table.text(f"{method.measure.capitalize()} (95% CI)", lambda row: _effect_cell(row, method))
    return table.build()


def _add_own_columns(
    table: TableBuilder[ComparisonAtLook], view: ClosedView, scale: OwnScale
) -> None:
    table.numeric(scale.column, lambda row: scale.observed_text(row.look, row.comparison))
    scale.add_bound_columns(table, view.method, lambda row: row.look)
    posteriors = (row.comparison.posterior_probability for row in view.comparisons_by_look)
    if scale is CASES and any(each is not None for each in posteriors):
        table.numeric("Posterior", lambda row: POSTERIOR.observed_text(row.look, row.comparison))


def _add_z_columns(table: TableBuilder[ComparisonAtLook], view: ClosedView) -> None:
    method = view.method
    rows = view.comparisons_by_look
    if method.is_multi_arm:
        table.text("Arm", lambda row: row.comparison.arm)
    table.numeric("z", lambda row: z_value(row.comparison.z))
    if any(row.comparison.adjusted_z is not None for row in rows):
        table.numeric("Adjusted z", lambda row: z_value(row.comparison.adjusted_z))
    table.numeric("Bound", lambda row: z_value(row.look.efficacy_z))
    if method.has_futility:
        table.numeric("Futility", lambda row: _bound_cell(row, "futility"))
    if any(row.comparison.no_margin_z is not None for row in rows):
        table.numeric("z for harm", lambda row: z_value(row.comparison.no_margin_z))
    if method.has_harm:
        table.numeric("Harm", lambda row: _bound_cell(row, "harm"))


def _alpha_spent_cell(row: ComparisonAtLook) -> str:
    spent = row.look.cumulative_alpha
    return "-" if spent is None else f"{spent:.3g}"


def _bound_cell(row: ComparisonAtLook, boundary: Crossing) -> str:
    return z_value(row.look.bound_for(row.comparison, boundary))


def _crossed_cell(row: ComparisonAtLook) -> str:
    if row.look.taken_elsewhere:
        return "-"
    if row.comparison.crossings:
        return ", ".join(row.comparison.crossings)
    if row.comparison.dropped:
        return "dropped"
    return "no" if row.look.was_tested else "not tested"


def _effect_cell(row: ComparisonAtLook, method: AnalysisMethod) -> str:
    if row.look.taken_elsewhere:
        return "taken elsewhere"
    return (percent_effect_text if method.scale == "cases" else effect_text)(row.comparison)


@chart(height=3.4)
def boundaries(
    axes: "Axes",
    done: tuple[ClosedLook, ...],
    projected: tuple[ProjectedLook, ...],
    unit: str,
    scale_name: str = "z",
) -> None:
    """Draw z at each look, between the bounds. Hollow marks are the bounds of looks to come."""
    observed = [look.events for look in done]
    targets = [look.target for look in projected]
    scale = OWN_SCALES.get(scale_name)
    draw_bounds(axes, [*done, *projected], observed + targets, len(done), unit, scale)
    if scale:
        _draw_on_own_scale(axes, done, scale)
        scale.label_axis(axes)
    else:
        by_arm = list(zip(*(look.comparisons for look in done), strict=True))
        for index, comparisons in enumerate(by_arm, start=1):
            _draw_arm(axes, observed, comparisons, index, alone=len(by_arm) == 1)
    legend_above(axes)


def draw_bounds(
    axes: "Axes",
    looks: Sequence[ClosedLook | ProjectedLook],
    counts: Sequence[int],
    filled: int,
    unit: str,
    scale: OwnScale | None = None,
) -> None:
    """Draw each look's bounds at its count. The first `filled` looks have solid marks."""
    axes.axhline(0, color=GRAY, linewidth=0.7)
    bound_of = scale.drawn_bound if scale else CriticalValues.bound
    for boundary, color, marker in _BOUND_STYLES:
        bounds = np.array([bound_of(look, boundary) for look in looks], dtype=float)
        if not np.isnan(bounds).all():
            label = f"{boundary.capitalize()} bound"
            axes.plot(counts, bounds, f"{marker}--", color=color, mfc="white", lw=1)
            axes.plot(counts[:filled], bounds[:filled], marker, color=color, label=label)
    ticks = [f"{count:,}" for count in counts]
    if len(looks) <= _MOST_LOOKS_NUMBERED:
        ticks = [f"{tick}\nlook {look.number}" for tick, look in zip(ticks, looks, strict=True)]
    axes.set_xticks(counts, ticks)
    axes.margins(x=0.12, y=0.15)
    axes.set_xlabel(plural(unit))
    axes.set_ylabel("z (higher is better)")


def _draw_on_own_scale(axes: "Axes", done: Sequence[ClosedLook], scale: OwnScale) -> None:
    """Draw the only arm's results from look to look, with their values written out."""
    points = []
    for look in done:
        (found,) = look.comparisons
        height = scale.drawn_result(found)
        if height is not None:
            points.append((look.events, height))
            label = scale.observed_text(look, found) + (" crossed" if found.crossed else "")
            # On the side that is away from the efficacy bound.
            is_below = height <= (scale.drawn_bound(look, "efficacy") or 0)
            offset = (0, -15) if is_below else (0, 8)
            axes.annotate(label, points[-1], xytext=offset, textcoords="offset points", ha="center")
    if points:
        axes.plot(*zip(*points, strict=True), "o-", color=INK, label="Observed")


def _draw_arm(
    axes: "Axes", counts: list[int], comparisons: Sequence[Comparison], index: int, *, alone: bool
) -> None:
    """Draw one arm's z from look to look. If it is the only one, write out the values."""
    style = arm_style(index)
    arm = shortened(comparisons[0].arm)
    statistic = "z" if comparisons[0].adjusted_z is None else "adjusted z"
    z = np.array([_z_on_the_line(each) for each in comparisons], dtype=float)
    marker = "o" if alone else style.marker
    axes.plot(counts, z, ls=style.dashes, marker=marker, color=INK, label=f"{statistic}, {arm}")
    if alone:
        for count, value, comparison in zip(counts, z, comparisons, strict=True):
            if comparison.z is not None:
                _label_point(axes, count, value, comparison)
    z_for_harm = np.array([each.no_margin_z for each in comparisons], dtype=float)
    if not np.isnan(z_for_harm).all():
        label = f"z for harm, {arm}"
        axes.plot(counts, z_for_harm, ls=style.dashes, marker="x", color=PURPLE, label=label)


def _label_point(axes: "Axes", count: int, z: float, comparison: Comparison) -> None:
    label = f"{z:.2f}"
    only_harm_line_crossed = comparison.no_margin_z is not None and comparison.crossings == (
        "harm",
    )
    if comparison.crossed and not only_harm_line_crossed:
        label += " crossed"
    offset = (0, 8) if comparison.crossed == "efficacy" else (0, -15)
    axes.annotate(label, (count, z), xytext=offset, textcoords="offset points", ha="center")


def _z_on_the_line(comparison: Comparison) -> float | None:
    """Return the statistic on an arm's line. A test of harm against no difference has its own."""
    if comparison.crossed == "harm" and comparison.no_margin_z is not None:
        return comparison.z
    return comparison.held_against(comparison.crossed)
