"""The charts of the open view."""

from datetime import date
from itertools import cycle
from typing import NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from trialstats.forecast.results import Dates, EventsByDate, ModelComparison
from trialwatch.reports.canvas import (
    BLUE,
    GRAY,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    calendar_axes,
    chart,
    dates_on,
    legend_above,
)
from trialwatch.views.forecast import DateForecast
from trialwatch.views.looks import AnyLook, UpcomingLook
from trialwatch.views.open import PlannedProgress, RunningTotal
from trialwatch.views.report_context import EarlierForecast

_NEVER = date(9000, 1, 1)  # off the edge of any chart


class Mark(NamedTuple):
    """A look, as far as these charts need it."""

    name: str
    target: int
    reached: tuple[date, int] | None
    forecast: DateForecast

    @classmethod
    def of(cls, look: AnyLook) -> Self:
        if isinstance(look, UpcomingLook):
            return cls(f"Look {look.number}", look.target, None, look.forecast)
        return cls(f"Look {look.number}", look.target, (look.cutoff, look.events), DateForecast())


@chart(height=3.6)
def events(
    axes: Axes,
    history: RunningTotal,
    span: tuple[date, date],
    path: tuple[EventsByDate, ...],
    marks: tuple[Mark, ...],
    unit: str = "event",
    planned: tuple[tuple[date, float], ...] = (),
) -> None:
    """The events so far, the forecast's fan, and each look at its date."""
    _draw_history(axes, history, span, "Observed")
    if path:
        days = _days(*(point.day for point in path))
        low, median, high = np.array([(p.low, p.median, p.high) for p in path]).T
        axes.plot(days, median, color=BLUE, linestyle="--", label="Forecast")
        axes.fill_between(days, low, high, color=BLUE, alpha=0.15, lw=0, label="90% interval")
    if planned:
        expected_on, counts = zip(*planned, strict=True)
        limits = axes.get_xlim()
        axes.plot(
            _days(*expected_on), counts, color=VERMILION, linestyle="-.", lw=1.1, label="Plan"
        )
        axes.set_xlim(min(limits[0], axes.get_xlim()[0]), limits[1])
    for name, target, reached, forecast in marks:
        _draw_level(axes, target, f"{name}: {target:,}")
        if reached:
            axes.plot(_days(reached[0]), reached[1], "o", color=INK)
        else:
            _draw_interval(axes, target, forecast, BLUE)
    calendar_axes(axes, f"{unit.capitalize()}s, all arms together")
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
            axes.plot(days, median, color=color, linestyle=dashes, label=mark.name)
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
def enrollment(
    axes: Axes, history: RunningTotal, as_of: date, plan: PlannedProgress, last: Dates | None
) -> None:
    _draw_history(axes, history, (history.days[0], as_of), "Randomized")
    if plan.subjects:
        _draw_level(axes, plan.subjects, f"Planned: {plan.subjects:,}")
        if plan.enrollment_starts_on and plan.enrollment_ends_on:
            ends = _days(plan.enrollment_starts_on, plan.enrollment_ends_on)
            axes.plot(ends, [0, plan.subjects], color=BLUE, linestyle="--", label="Plan")
        if last and last.median:
            ends = _days(as_of, last.median)
            axes.plot(ends, [history.totals[-1], plan.subjects], ":", color=INK, label="Forecast")
            furthest = min(last.high or _NEVER, last.median + (last.median - as_of))
            axes.plot(_days(furthest), plan.subjects)  # to make room for the interval
            _draw_interval(axes, plan.subjects, last, INK)
    calendar_axes(axes, "Subjects")
    legend_above(axes)


@chart(height=3.3)
def models(axes: Axes, compared: ModelComparison) -> None:
    """Each family's curve against the Kaplan-Meier one, and on past the end of the data."""
    days, seen = compared.days, compared.kaplan_meier
    axes.step(days[: len(seen)], seen, where="post", color=INK, lw=2, label="Kaplan-Meier")
    colors = (GRAY, BLUE, GREEN, ORANGE, PURPLE, VERMILION)
    dashes = (":", "-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)))
    for model, color, style in zip(compared.models, colors, dashes, strict=False):
        axes.plot(days, model.event_free, color=color, linestyle=style, lw=1.1, label=model.name)
    axes.margins(x=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Days on study")
    axes.set_ylabel("Event-free, all arms together")
    legend_above(axes)


def _draw_interval(axes: Axes, level: int, dates: DateForecast | Dates, color: str) -> None:
    """It may run off the edge, which does not move for it."""
    if dates.median and dates.low:
        limits, ends = axes.get_xlim(), _days(dates.low, dates.high or _NEVER)
        axes.plot(ends, [level] * 2, color=color, marker="|")
        axes.plot(_days(dates.median), level, "o", color=color, mfc="white")
        axes.set_xlim(limits)


def _draw_history(axes: Axes, series: RunningTotal, span: tuple[date, date], label: str) -> None:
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
