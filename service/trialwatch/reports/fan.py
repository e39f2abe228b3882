"""The picture of a forecast that was made from a file, outside any trial."""

from datetime import date

from trialstats.follow_up import follow_up
from trialwatch.feeds import to_frame
from trialwatch.feeds.past import known_on
from trialwatch.reports import open_charts
from trialwatch.store.snapshots import Records
from trialwatch.views.forecast import Forecast
from trialwatch.views.open import RunningTotal


def fan(records: Records, cap: int | None, forecast: Forecast, format_: str) -> bytes:
    seen = follow_up(to_frame(known_on(records, forecast.as_of)), forecast.as_of, cap)
    began = date.fromordinal(int(seen.entry.min(initial=forecast.as_of.toordinal())))
    marks = tuple(
        open_charts.Mark("Target", target.events, None, target) for target in forecast.targets
    )
    history, span = RunningTotal.of(seen.event_days), (began, forecast.as_of)
    return open_charts.events.image(format_, history, span, forecast.path, marks)
