"""Conditional power: the chance of crossing for efficacy later, at each look and since the last."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from trialwatch.reports import canvas
from trialwatch.reports.canvas import BLUE, GRAY, INK, VERMILION, chart
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.effects import scale_effect_axis
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.closed import ClosedView
from trialwatch.views.conditional_power import ConditionalPowerFigures, PowerCurve
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import AnalysisMethod
from trialwatch.wording import percent, planned_figure, plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Row(NamedTuple):
    """An arm's conditional power at a look, or at the latest check between looks."""

    when: str
    events: int
    arm: str
    power: ConditionalPowerFigures
    predictive: float | None = None


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    table = _power_table(view)
    if not table.rows:
        yield from _why_there_is_none(view)
        return
    yield Text("heading", "Conditional power")
    yield Text("paragraph", "The chance of crossing the efficacy bound at a later look.")
    look = view.latest_look
    if look:
        curves = tuple(
            (each.arm, each.power_curve) for each in look.comparisons if each.power_curve
        )
        if curves:
            svg = power(curves, view.method, look.number)
            yield Chart(svg, "Conditional power against the effect assumed from here on")
    yield table
    note = (
        "Later looks are taken at their targets, and a futility boundary is obeyed. Predictive "
        "power is the average over what the effect could be, given these data alone."
    )
    if view.method.arms_compete:
        note += " No allowance is made for other arms in later stages."
    yield Text("note", note)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    table = _power_table(view)
    if table.rows:
        yield Text("heading", "Conditional power")
        yield table
    else:
        yield from _why_there_is_none(view)


def _why_there_is_none(view: ClosedView) -> Iterator[Block]:
    why = view.method.why_no_conditional_power
    if why and view.projected:
        yield Text("heading", "Conditional power")
        yield Text("paragraph", f"There is no conditional power, because {why}.")


def _rows(view: ClosedView) -> Iterator[_Row]:
    for look, each in view.comparisons_by_look:
        if each.conditional_power:
            when = f"Look {look.number}"
            yield _Row(when, look.events, each.arm, each.conditional_power, each.predictive_power)
    check = view.power_check
    if check:
        for arm in check.arms:
            if arm.conditional_power and arm.hypothesis is None:
                yield _Row(str(check.as_of), check.events, arm.arm, arm.conditional_power)


def _power_table(view: ClosedView) -> Table:
    method = view.method
    if_planned = "If as planned"
    if method.design_estimate is not None:
        if_planned = f"If {planned_figure(method.design_estimate)}, as planned"
    if_null = "If at the margin" if method.has_margin else "If no effect"

    table = TableBuilder(_rows(view))
    table.text("At", lambda row: row.when)
    table.numeric(plural(view.unit), lambda row: f"{row.events:,}")
    if method.is_multi_arm:
        table.text("Arm", lambda row: row.arm)
    table.numeric("If the trend holds", lambda row: percent(row.power.under_trend))
    table.numeric(if_planned, lambda row: percent(row.power.under_design))
    table.numeric(if_null, lambda row: percent(row.power.under_null))
    table.numeric("Predictive", lambda row: percent(row.predictive))
    return table.build()


@chart(height=2.9)
def power(
    axes: "Axes", curves: tuple[tuple[str, PowerCurve], ...], method: AnalysisMethod, look: int
) -> None:
    """Draw each arm's conditional power against the effect assumed after a look."""
    if method.is_multi_arm:
        for arm, curve in curves:
            color, dashes, _ = canvas.arm_style(method.arms.index(arm))
            label = f"{canvas.arm_label(arm)} (estimate {curve.trend:.3g})"
            axes.plot(curve.estimates, curve.powers, dashes, color=color, label=label)
        _mark_effect(axes, "Planned", method.design_estimate, INK, "--")
    else:
        _, curve = curves[0]
        axes.plot(curve.estimates, curve.powers, color=INK)
        _mark_effect(axes, "Estimate", curve.trend, BLUE, "--")
        _mark_effect(axes, "Planned", method.design_estimate, VERMILION, "-.")
    null = "Margin" if method.has_margin else "No effect"
    _mark_effect(axes, null, method.null_estimate, GRAY, ":")
    scale_effect_axis(axes, method)
    axes.set_ylim(0, 1.03)
    canvas.percent_ticks(axes.yaxis)
    axes.set_xlabel(f"{method.measure.capitalize()} assumed after look {look}")
    axes.set_ylabel("Conditional power")
    canvas.legend_above(axes)


def _mark_effect(axes: "Axes", name: str, effect: float | None, color: str, dashes: str) -> None:
    if effect is not None:
        label = f"{name} ({effect:.3g})"
        axes.axvline(effect, color=color, linestyle=dashes, linewidth=1, label=label)
