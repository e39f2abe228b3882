"""How the forecast has moved: each look's expected date, against the day it was forecast."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from trialwatch.reports.calendar_charts import NEVER, SHORTEST_AXIS_DAYS, as_days
from trialwatch.reports.canvas import BLUE, GRAY, INK, VERMILION, chart, date_ticks, legend_above
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.look_sentences import look_name
from trialwatch.views.looks import AnyLook, UpcomingLook
from trialwatch.views.open import TrialView
from trialwatch.views.report_context import EarlierForecast, ReportContext

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = ((BLUE, "-"), (VERMILION, "--"), (INK, "-."), (GRAY, ":"))  # of the last four looks


class Track(NamedTuple):
    """The past forecasts of one look, and its cutoff if it has been reached."""

    name: str
    forecasts: tuple[EarlierForecast, ...]
    cutoff: date | None


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    looks = [look for look in view.looks if not (look.trigger and look.trigger.in_series)]
    tracks = tuple(_track(look, context) for look in looks)
    if view.analysis_sets:  # a date that the calendar fixes has nothing to show
        tracks = tuple(
            track for track in tracks if any(each.low != each.high for each in track.forecasts)
        )
    days_forecast_on = {each.as_of for track in tracks for each in track.forecasts}
    if not view.randomized or len(days_forecast_on) < 2:
        return
    yield Text("heading", "How the forecast has moved")
    yield Chart(past_forecasts(tracks), "Each look's expected date over time")
    yield Text("note", "Bands are 90% intervals. A dot marks the day that a target was reached.")


def _track(look: AnyLook, context: ReportContext) -> Track:
    wanted = (None, look.trigger.key) if look.trigger else (look.target, None)
    past = [each for each in context.forecasts if (each.target, each.trigger) == wanted]
    cutoff = None if isinstance(look, UpcomingLook) else look.cutoff
    return Track(look_name(look), tuple(each for each in past if each.median), cutoff)


@chart(height=3.1)
def past_forecasts(axes: "Axes", tracks: tuple[Track, ...]) -> None:
    """Draw the date that each look was given, against the day of the forecast."""
    from matplotlib.dates import date2num

    for track, (color, dashes) in zip(tracks[-len(_STYLES) :], _STYLES, strict=False):
        forecasts = track.forecasts
        if not forecasts:
            continue
        days = as_days(*(each.as_of for each in forecasts))
        low = as_days(*(each.low or NEVER for each in forecasts))
        median = as_days(*(each.median or NEVER for each in forecasts))
        high = as_days(*(each.high or NEVER for each in forecasts))
        axes.plot(days, median, color=color, linestyle=dashes, label=track.name)
        axes.fill_between(days, low, high, color=color, alpha=0.1, lw=0)
        if track.cutoff:
            cutoff = as_days(track.cutoff)
            axes.plot(cutoff, cutoff, "o", color=color)

    # The upper ends of the intervals do not set the scale, since they may be never.
    past = [each for track in tracks for each in track.forecasts]
    in_view = [day for each in past for day in (each.low, each.median) if day]
    in_view += [track.cutoff for track in tracks if track.cutoff]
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
