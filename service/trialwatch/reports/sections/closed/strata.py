"""The effect in each stratum at the latest look, as a forest plot for each arm."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from trialwatch.reports.canvas import BLUE, GRAY, INK, VERMILION, chart, label_rows, legend_above
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.effects import NOT_ESTIMABLE, EffectScale, scale_effect_axis
from trialwatch.views.closed import ClosedView
from trialwatch.views.estimates import EffectEstimate
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STRATA_DRAWN = 24  # the largest


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    look = view.latest_look
    if look is None or not look.by_arm:
        return
    for comparison in look.comparisons:
        overall = f"All, {comparison.arm}" if len(look.comparisons) > 1 else "All"
        yield from forest_blocks(comparison, overall, view.method)


def forest_blocks(comparison: Comparison, overall: str, scale: EffectScale) -> Iterator[Block]:
    """Yield the forest plot of a comparison that has strata. `overall` names its last row."""
    if not comparison.strata:
        return
    largest = sorted(comparison.strata, key=lambda each: -each.subjects)[:_STRATA_DRAWN]
    rows = [
        (f"{each.stratum} ({each.subjects:,})", each)
        for each in comparison.strata
        if each in largest
    ]
    yield Chart(forest((*rows, (overall, comparison)), scale), "The effect in each stratum")
    yield Text("note", "Strata differ by chance too. Their sizes are in brackets.")


@chart(height=1.0, per_row=0.24)
def forest(axes: "Axes", rows: tuple[tuple[str, EffectEstimate], ...], scale: EffectScale) -> None:
    """Draw each named effect with its interval. The last row is that of all subjects."""
    axes.axvline(scale.no_difference, color=GRAY, linewidth=0.8)
    if scale.has_margin:
        axes.axvline(scale.null_estimate, color=VERMILION, linestyle="--", lw=1, label="Margin")
        legend_above(axes)
    for row, (_, effect) in enumerate(rows):
        if effect.estimate is None or effect.interval is None:
            along_row = axes.get_yaxis_transform()
            axes.text(0.02, row, NOT_ESTIMABLE, transform=along_row, va="center", color=GRAY)
            continue
        is_overall = row == len(rows) - 1
        color = BLUE if is_overall else INK
        marker = "D" if is_overall else "s"
        axes.plot(np.array(effect.interval, dtype=float), [row, row], color=color, lw=1.2)
        axes.plot(effect.estimate, row, marker, color=color, markersize=5)
    label_rows(axes, [name for name, _ in rows])
    scale_effect_axis(axes, scale)
    better = "higher" if scale.higher_favors_treatment else "lower"
    axes.set_xlabel(f"{scale.measure.capitalize()}, with its 95% interval; {better} is benefit")
