"""Safety by arm: adverse events and deaths in each arm against the control, and rules met."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from trialwatch.reports import canvas
from trialwatch.reports.canvas import BLUE, GRAY, INK, chart
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.sections.open import pooled_safety
from trialwatch.reports.sections.open.pooled_safety import NOT_REPORTED, dated, dated_heading
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.closed import ClosedView
from trialwatch.views.report_context import ReportContext
from trialwatch.views.safety import CATEGORIES, NotReported, RiskComparison, SafetyByArm
from trialwatch.wording import long_date, p_value, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DOT_STYLES = (("o", INK, "white"), ("^", BLUE, BLUE))  # marker, edge and fill; the control first


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    compared = [safety for safety in view.safety_by_arm if safety.categories]
    if not compared:
        return
    yield Text("heading", dated_heading("Safety by arm", compared[0].as_of))
    for safety in compared:
        rows = _chart_rows(safety)
        if rows:
            svg = adverse_events(rows, safety.arms, safety.randomized)
            yield Chart(svg, "The risk of adverse events in each arm, and the difference")
        yield _risks_table(safety)
    yield Text("note", " ".join(_notes(compared)))


def pooled_blocks_instead(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    """Yield the open report's table of all arms together, if there is none by arm."""
    if not any(safety.categories for safety in view.safety_by_arm):
        yield from pooled_safety.report_blocks(view, context)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    for safety in view.safety_by_arm:
        table = _risks_table(safety)
        if table.rows:
            yield Text("heading", dated_heading("Safety", safety.as_of))
            yield table


def signal_warnings(view: ClosedView) -> Iterator[str]:
    """Yield a sentence for each safety rule that is met."""
    for safety in view.safety_by_arm:
        for risk in safety.reported:
            if risk.name in safety.signals:
                yield signal_sentence(safety, risk)


def signal_sentence(safety: SafetyByArm, risk: RiskComparison) -> str:
    """Return that the rule on one category is met, with the counts and the p-value."""
    control, arm = safety.arms
    control_count, arm_count = risk.subjects
    control_size, arm_size = risk.randomized or safety.randomized
    p = p_value(risk.p_value)
    if risk.pooled:
        p += f" within periods, and {p_value(risk.pooled.p_value)} over them"
    return (
        f"A safety rule is met, as of {long_date(risk.as_of or safety.as_of)}. "
        f"{CATEGORIES[risk.name]}: {arm_count:,} of {arm_size:,} on {arm}, against "
        f"{control_count:,} of {control_size:,} on {control}; the one-sided "
        f"p-value, not adjusted for repeated checks, is {p}."
    )


def _notes(compared: list[SafetyByArm]) -> Iterator[str]:
    yield "Subjects are counted as randomized, and a death once, whichever source tells of it."
    yield "Intervals are not adjusted for their number, or for repeated checks."
    if any(len(safety.reported) < len(safety.categories) for safety in compared):
        yield "What is not reported is unknown: the data have no column that could show it."
    if compared[0].by_period:
        yield "Differences are within periods, so they leave out any that lacks one of the arms."
    if compared[0].uncoded:
        yield f"Left out for want of a code: {compared[0].uncoded:,}."


def _risks_table(safety: SafetyByArm) -> Table:
    rows = []
    for risk in safety.categories:
        if isinstance(risk, NotReported):
            rows.append([CATEGORIES[risk.name], NOT_REPORTED, NOT_REPORTED, "-"])
        else:
            rows.append([_category_name(risk), *_risk_cells(risk, safety)])
    for risk in _terms_by_difference(safety):
        rows.append([risk.name, *_risk_cells(risk, safety)])
    sizes = zip(safety.arms, safety.randomized, strict=True)
    arms = [numeric(f"{arm} (of {size:,})") for arm, size in sizes]
    return Table(["Subjects with", *arms, "Difference, in points (95% CI)"], rows)


def _risk_cells(risk: RiskComparison, safety: SafetyByArm) -> list[str]:
    """Return a cell for each arm, and one for their difference."""
    cells = []
    for count, size in zip(risk.subjects, risk.randomized or safety.randomized, strict=True):
        own_denominator = f" of {size:,}" if risk.randomized else ""
        cells.append(f"{count:,}{own_denominator} ({percent(count / size)})")
    low, high = risk.interval
    return [*cells, f"{100 * risk.difference:+.1f} ({100 * low:.1f} to {100 * high:.1f})"]


def _category_name(risk: RiskComparison) -> str:
    return dated(CATEGORIES[risk.name], risk.as_of)


def _terms_by_difference(safety: SafetyByArm) -> list[RiskComparison]:
    return sorted(safety.terms, key=lambda risk: -risk.difference)


def _chart_rows(safety: SafetyByArm) -> tuple[RiskComparison, ...]:
    """Return the categories that have a count, under their full names, and then the terms."""
    named = [risk.model_copy(update={"name": _category_name(risk)}) for risk in safety.reported]
    return (*named, *_terms_by_difference(safety))


@chart(height=1.2, per_row=0.24)
def adverse_events(
    axes: "Axes", rows: tuple[RiskComparison, ...], arms: tuple[str, ...], sizes: tuple[int, int]
) -> None:
    """Draw each arm's risk as a dot, and in a second panel their difference."""
    grid = axes.figure.add_gridspec(1, 2)
    axes.set_subplotspec(grid[0])
    differences = axes.figure.add_subplot(grid[1], sharey=axes)
    positions = range(len(rows))
    for index, (marker, color, fill) in enumerate(_DOT_STYLES):
        risks = [row.subjects[index] / (row.randomized or sizes)[index] for row in rows]
        label = canvas.arm_label(arms[index])
        axes.plot(risks, positions, marker, color=color, mfc=fill, label=label)
    low, high = np.array([row.interval for row in rows]).T
    differences.axvline(0, color=GRAY, linewidth=0.8)
    differences.hlines(positions, low, high, color=INK, linewidth=1.2)
    differences.plot([row.difference for row in rows], positions, "s", color=INK, markersize=4)
    canvas.label_rows(axes, [row.name for row in rows])
    differences.tick_params(labelleft=False, left=False)
    for panel, label in ((axes, "Subjects"), (differences, "Difference, with its 95% interval")):
        canvas.percent_ticks(panel.xaxis, decimals=0)
        panel.grid(axis="y", color="#e6e9ed")
        panel.set_xlabel(label)
    canvas.legend_above(axes)
