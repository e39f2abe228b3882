"""The charts of the open view."""

from datetime import date

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from trialwatch.reports.canvas import BLUE, GRAY, INK, calendar_axes, chart, legend_above
from trialwatch.views.closed import ClosedView
from trialwatch.views.open import OpenView, Series, UpcomingLook


@chart(height=3.9)
def events(axes: Axes, view: OpenView | ClosedView) -> None:
    """The events so far, the forecast's fan, and each look at its date."""
    _draw_history(axes, view, view.event_history, "Observed")
    if path := view.event_forecast:
        days = _days(*(point.day for point in path))
        low, median, high = np.array([(p.low, p.median, p.high) for p in path]).T
        axes.plot(days, median, color=BLUE, linestyle="--", label="Forecast")
        axes.fill_between(days, low, high, color=BLUE, alpha=0.15, lw=0, label="90% interval")
    right = axes.get_xlim()[1]
    for look in view.looks:
        _draw_level(axes, look.target, f"Look {look.number}: {look.target:,}")
        if not isinstance(look, UpcomingLook):
            axes.plot(_days(look.cutoff), look.events, "o", color=INK)
        elif look.forecast.median and look.forecast.low:
            ends = _days(look.forecast.low, look.forecast.high or date(9000, 1, 1))
            axes.plot(ends, [look.target] * 2, color=BLUE, marker="|", scalex=False)
            axes.plot(_days(look.forecast.median), look.target, "o", color=BLUE, mfc="white")
    axes.set_xlim(right=right)
    calendar_axes(axes, "Events, all arms together")
    legend_above(axes)


@chart(height=2.6)
def enrollment(axes: Axes, view: OpenView | ClosedView) -> None:
    _draw_history(axes, view, view.enrollment_history, "Randomized")
    if view.planned_subjects:
        _draw_level(axes, view.planned_subjects, f"Planned: {view.planned_subjects:,}")
    calendar_axes(axes, "Subjects randomized")


def _draw_history(axes: Axes, view: OpenView | ClosedView, series: Series, label: str) -> None:
    assert view.as_of
    days = _days(view.enrollment_history.days[0], *series.days, view.as_of)
    days[0] -= max(7 - (days[-1] - days[0]).astype(int), 0)  # an axis of a week at the least
    totals = [0, *series.totals]
    axes.step(days, [*totals, totals[-1]], where="post", color=INK, label=label)


def _draw_level(axes: Axes, level: int, label: str) -> None:
    axes.axhline(level, color=GRAY, linewidth=0.7, linestyle=":")
    axes.annotate(
        label,
        (0.01, level),
        xycoords=axes.get_yaxis_transform(),
        xytext=(0, 3),
        textcoords="offset points",
        color=GRAY,
    )


def _days(*days: date) -> NDArray[np.datetime64]:
    return np.array(days, dtype="datetime64[D]")
