"""The picture of a plan: its bounds, and its calendar."""

import numpy as np
from matplotlib.axes import Axes

from trialwatch.reports.canvas import BLUE, GRAY, INK, chart, legend_above
from trialwatch.reports.closed_charts import draw_bounds
from trialwatch.views.plan import PlanView
from trialwatch.wording import plural


@chart(height=3.8)
def plan(axes: Axes, view: PlanView) -> None:
    timed, beside = bool(view.path), axes
    if not view.method.by_rule:
        if timed:
            grid = axes.figure.add_gridspec(1, 2, width_ratios=[2, 3])
            axes.set_subplotspec(grid[0])
            beside = axes.figure.add_subplot(grid[1])
        targets = [look.target for look in view.looks]
        draw_bounds(axes, view.looks, targets, len(targets), view.unit)
        legend_above(axes, columns=2)
    if timed:
        _draw_calendar(beside, view)


def _draw_calendar(axes: Axes, view: PlanView) -> None:
    assert view.subjects
    assert view.enrollment_days
    days, counts = np.array(view.path).T
    ends = np.array([0, min(view.enrollment_days, days[-1]), days[-1]])
    enrolled = view.subjects * np.minimum(ends / view.enrollment_days, 1)
    axes.plot(ends, enrolled, "--", color=BLUE, label="Randomized")
    axes.plot(days, counts, color=INK, label=plural(view.unit))
    for look in view.looks:
        if look.day is None:
            axes.axhline(look.target, color=GRAY, linewidth=0.7, linestyle=":")
            place, words = (days[-1], look.target), f"Look {look.number}: never"
        else:
            axes.plot(look.day, look.target, "o", color=INK)
            place, words = (look.day, look.target), f"Look {look.number}"
            words += f"\n{look.expected_on:%b %Y}" if look.expected_on else ""
        if len(view.looks) <= 6 or look is view.looks[-1]:
            axes.annotate(words, place, xytext=(5, -3), textcoords="offset points", va="top")
    axes.set_xlim(0, days[-1] * 1.22 + 1)
    axes.set_ylim(bottom=0)
    axes.set_xlabel("Days from the first subject")
    axes.set_ylabel("Expected, all arms together")
    legend_above(axes)
