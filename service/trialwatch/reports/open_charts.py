"""The charts of the open view."""

from datetime import date
from itertools import cycle
from typing import NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from numpy.typing import NDArray

from trialwatch.reports.canvas import (
    BLUE,
    GRAY,
    INK,
    VERMILION,
    calendar_axes,
    chart,
    dates_on,
    legend_above,
)
from trialwatch.views.background import EarlierForecast
from trialwatch.views.open import AnyLook, CountByDate, DateForecast, Planned, Series, UpcomingLook

_NEVER = date(9000, 1, 1)  # off the edge of any chart


class Mark(NamedTuple):
    """A look, as far as these charts need it."""

    number: int
    target: int
    reached: tuple[date, int] | None
    forecast: DateForecast

    @classmethod
    def of(cls, look: AnyLook) -> Self:
        if isinstance(look, UpcomingLook):
            return cls(look.number, look.target, None, look.forecast)
        return cls(look.number, look.target, (look.cutoff, look.events), DateForecast())


@chart(height=3.6)
def events(
    axes: Axes,
    history: Series,
    span: tuple[date, date],
    path: tuple[CountByDate, ...],
    marks: tuple[Mark, ...],
) -> None:
    """The events so far, the forecast's fan, and each look at its date."""
    _draw_history(axes, history, span, "Observed")
    if path:
        days = _days(*(point.day for point in path))
        low, median, high = np.array([(p.low, p.median, p.high) for p in path]).T
        axes.plot(days, median, color=BLUE, linestyle="--", label="Forecast")
        axes.fill_between(days, low, high, color=BLUE, alpha=0.15, lw=0, label="90% interval")
    limits = axes.get_xlim()
    for number, target, reached, forecast in marks:
        _draw_level(axes, target, f"Look {number}: {target:,}")
        if reached:
            axes.plot(_days(reached[0]), reached[1], "o", color=INK)
        elif forecast.median and forecast.low:
            ends = _days(forecast.low, forecast.high or _NEVER)
            axes.plot(ends, [target] * 2, color=BLUE, marker="|")
            axes.plot(_days(forecast.median), target, "o", color=BLUE, mfc="white")
    axes.set_xlim(limits)
    calendar_axes(axes, "Events, all arms together")
    legend_above(axes)


@chart(height=3.1)
def past_forecasts(axes: Axes, past: tuple[EarlierForecast, ...], marks: tuple[Mark, ...]) -> None:
    """The date that each look was given, against the day of the forecast."""
    styles = cycle([(BLUE, "-"), (VERMILION, "--"), (INK, "-."), (GRAY, ":")])
    for mark, (color, dashes) in zip(marks[-4:], styles, strict=False):
        if made := [each for each in past if each.target == mark.target]:
            days = _days(*(each.as_of for each in made))
            low, median, high = (
                _days(*(getattr(each, name) or _NEVER for each in made))
                for name in ("low", "median", "high")
            )
            axes.plot(days, median, color=color, linestyle=dashes, label=f"Look {mark.number}")
            axes.fill_between(days, low, high, color=color, alpha=0.1, lw=0)
            if mark.reached:
                axes.plot(_days(mark.reached[0]), _days(mark.reached[0]), "o", color=color)
    dated = [day for each in past for day in (each.low, each.median) if day]
    dated += [mark.reached[0] for mark in marks if mark.reached]
    first, last = date2num([min(dated), max(dated)])  # type: ignore[no-untyped-call]
    margin = max(last - first, 30)
    axes.set_ylim(first - 0.08 * margin, last + 0.3 * margin)
    left, right = axes.get_xlim()
    axes.set_xlim(min(left, right - 7), right)
    dates_on(axes.xaxis)
    dates_on(axes.yaxis)
    axes.set_xlabel("Day of the forecast")
    axes.set_ylabel("Expected cutoff")
    legend_above(axes)


@chart(height=2.6)
def enrollment(axes: Axes, history: Series, as_of: date, plan: Planned) -> None:
    _draw_history(axes, history, (history.days[0], as_of), "Randomized")
    if plan.subjects:
        _draw_level(axes, plan.subjects, f"Planned: {plan.subjects:,}")
        if plan.enrollment_starts_on and plan.enrollment_ends_on:
            ends = _days(plan.enrollment_starts_on, plan.enrollment_ends_on)
            axes.plot(ends, [0, plan.subjects], color=BLUE, linestyle="--", label="Plan")
    calendar_axes(axes, "Subjects")
    legend_above(axes)


def _draw_history(axes: Axes, series: Series, span: tuple[date, date], label: str) -> None:
    days = _days(span[0], *series.days, span[1])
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
