"""How the forecast has moved: each look's expected date, against the day it was forecast."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from trialwatch.reports.calendar_charts import NEVER, SHORTEST_AXIS_DAYS, as_days
from trialwatch.reports.canvas import BLUE, GRAY, INK, VERMILION, chart, date_ticks, legend_above
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.sections.open.forecast import Mark
from trialwatch.views.open import TrialView
from trialwatch.views.report_context import EarlierForecast, ReportContext

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = ((BLUE, "-"), (VERMILION, "--"), (INK, "-."), (GRAY, ":"))  # of the last four looks


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    targets = {look.target for look in view.looks}
    past = tuple(each for each in context.forecasts if each.median and each.target in targets)
    days_forecast_on = {each.as_of for each in past}
    if not view.randomized or len(days_forecast_on) < 2:
        return
    marks = tuple(Mark.of(look) for look in view.looks if look.target)
    yield Text("heading", "How the forecast has moved")
    yield Chart(past_forecasts(past, marks), "Each look's expected date over time")
    yield Text("note", "Bands are 90% intervals. A dot marks the day that a target was reached.")


@chart(height=3.1)
def past_forecasts(
    axes: "Axes", past: tuple[EarlierForecast, ...], marks: tuple[Mark, ...]
) -> None:
    """Draw the date that each look was given, against the day of the forecast."""
    from matplotlib.dates import date2num

    for mark, (color, dashes) in zip(marks[-len(_STYLES) :], _STYLES, strict=False):
        forecasts = [each for each in past if each.target == mark.target]
        if not forecasts:
            continue
        days = as_days(*(each.as_of for each in forecasts))
        low = as_days(*(each.low or NEVER for each in forecasts))
        median = as_days(*(each.median or NEVER for each in forecasts))
        high = as_days(*(each.high or NEVER for each in forecasts))
        axes.plot(days, median, color=color, linestyle=dashes, label=mark.name)
        axes.fill_between(days, low, high, color=color, alpha=0.1, lw=0)
        if mark.reached:
            cutoff = as_days(mark.reached[0])
            axes.plot(cutoff, cutoff, "o", color=color)

    # The upper ends of the intervals do not set the scale, since they may be never.
    in_view = [day for each in past for day in (each.low, each.median) if day]
    in_view += [mark.reached[0] for mark in marks if mark.reached]
    first, last = date2num([min(in_view), max(in_view)])  # type: ignore[no-untyped-call]
    margin = max(last - first, 30)
    axes.set_ylim(first - 0.08 * margin, last + 0.3 * margin)
    left, right = axes.get_xlim()
    axes.set_xlim(min(left, right - SHORTEST_AXIS_DAYS), right)
    date_ticks(axes.xaxis)
    date_ticks(axes.yaxis)
    axes.set_xlabel("Day of the forecast")
    axes.set_ylabel("Expected cutoff")
    legend_above(axes)
