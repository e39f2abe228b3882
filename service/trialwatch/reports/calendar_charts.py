"""The parts of charts that show a count over calendar time, such as events or enrollment."""

from datetime import date
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from trialstats.forecast.results import Dates, EventsByDate
from trialwatch.reports.canvas import BLUE, GRAY, INK
from trialwatch.views.forecast import DateForecast
from trialwatch.views.open import RunningTotal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NEVER = date(9000, 1, 1)  # off the edge of any chart
SHORTEST_AXIS_DAYS = 7


def as_days(*days: date) -> NDArray[np.datetime64]:
    """Return dates as an array that matplotlib can plot."""
    return np.array(days, dtype="datetime64[D]")


def draw_history(axes: "Axes", history: RunningTotal, span: tuple[date, date], label: str) -> None:
    """Draw a running total as steps, from 0 on the first day of `span` to its last day."""
    days = as_days(span[0], *history.days, span[1])
    length = (days[-1] - days[0]).astype(int)
    days[0] -= max(SHORTEST_AXIS_DAYS - length, 0)
    totals = [0, *history.totals]
    axes.step(days, [*totals, totals[-1]], where="post", color=INK, label=label)


def draw_events(
    axes: "Axes", history: RunningTotal, span: tuple[date, date], path: tuple[EventsByDate, ...]
) -> None:
    """Draw the events so far, and the fan of their forecast."""
    draw_history(axes, history, span, "Observed")
    if path:
        days = as_days(*(point.day for point in path))
        low, median, high = np.array([(point.low, point.median, point.high) for point in path]).T
        axes.plot(days, median, color=BLUE, linestyle="--", label="Forecast")
        axes.fill_between(days, low, high, color=BLUE, alpha=0.15, lw=0, label="90% interval")


def draw_target(axes: "Axes", target: int, label: str) -> None:
    """Draw a labeled line across the chart, at the height of a count to be reached."""
    axes.axhline(target, color=GRAY, linewidth=0.7, linestyle=":")
    axes.annotate(
        label,
        (0.01, target),
        xycoords=axes.get_yaxis_transform(),
        xytext=(0, 3),
        textcoords="offset points",
        color=GRAY,
    )


def draw_expected_date(axes: "Axes", target: int, dates: DateForecast | Dates, color: str) -> None:
    """Draw the median date of a target with its interval, which may run off the chart's edge."""
    if not (dates.median and dates.low):
        return
    limits = axes.get_xlim()
    ends = as_days(dates.low, dates.high or NEVER)
    axes.plot(ends, [target, target], color=color, marker="|")
    axes.plot(as_days(dates.median), target, "o", color=color, mfc="white")
    axes.set_xlim(limits)
