"""A forecast that was made from a file, outside any trial: its sentences, tables and chart."""

from collections.abc import Iterator
from datetime import date

from trialstats.follow_up import follow_up
from trialstats.recurrent_follow_up import RecurrentFollowUp
from trialwatch.feeds import to_frame
from trialwatch.feeds.backdating import known_on
from trialwatch.feeds.listed_events import events_frame
from trialwatch.reports import expected_dates
from trialwatch.reports.document import Block, Text
from trialwatch.reports.sections.open.enrollment import last_subject_sentence
from trialwatch.reports.sections.open.forecast import Mark, events, planned_end_sentence
from trialwatch.reports.sections.open.forecast_models import models_table, sources_table
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.store.snapshots import Records
from trialwatch.views.forecast import Forecast
from trialwatch.views.open import RunningTotal
from trialwatch.wording import paragraph


def detail_blocks(forecast: Forecast, by: date | None, *, with_models: bool) -> Iterator[Block]:
    """Yield the targets' dates, their chances by the date `by`, and the assumptions."""
    yield _targets_table(forecast)
    for target in forecast.targets:
        yield Text("paragraph", expected_dates.deadline_sentence(target, by))
    yield Text(
        "paragraph", paragraph(last_subject_sentence(forecast), planned_end_sentence(forecast))
    )
    if with_models and forecast.models:
        yield models_table(forecast.models)
        yield sources_table((target.events, target) for target in forecast.targets)
    yield Text("note", paragraph(*forecast.assumptions))


def _targets_table(forecast: Forecast) -> Table:
    """Return the expected date of each number of events that was asked for."""
    table = TableBuilder(forecast.targets)
    table.numeric("Events", lambda target: f"{target.events:,}")
    table.text("Expected", expected_dates.median_cell)
    table.text("90% interval", expected_dates.interval_cell)
    table.numeric("Chance", expected_dates.chance_cell)
    return table.build()


def fan(records: Records, cap: int | None, forecast: Forecast, format_: str) -> bytes:
    """Return an image of the events so far, and the fan of the forecast from there."""
    subjects = to_frame(known_on(records, forecast.as_of))
    observed = follow_up(subjects, forecast.as_of, cap)
    recurrent = RecurrentFollowUp.of(subjects, events_frame(subjects), forecast.as_of, cap)
    began = date.fromordinal(int(observed.entry.min(initial=forecast.as_of.toordinal())))
    marks = tuple(Mark("Target", target.events, None, target) for target in forecast.targets)
    history = RunningTotal.of(max(observed.event_days, recurrent.event_days, key=len))
    return events.image(format_, history, (began, forecast.as_of), forecast.path, marks)
