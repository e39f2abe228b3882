"""What a report or page sets beside a view: open facts that depend on the trial's past."""

from datetime import date, datetime

from trialwatch.views.base import View
from trialwatch.views.forecast import DateForecast


class EarlierForecast(DateForecast):
    """The date that a past forecast gave for one target."""

    as_of: date
    target: int


class ReportSummary(View):
    """What one report said, so that the next can say what has changed."""

    as_of: date | None
    snapshot: int | None
    randomized: int
    events: int
    dropouts: int
    last_look: int
    expected: tuple[tuple[int, date | None], ...]  # each target ahead, and its median


class ArchivedReport(ReportSummary):
    """A report in the archive: its number, its occasion and what it said."""

    number: int
    occasion: str
    archived_at: datetime


class ReportContext(View):
    """What a report needs beside its view: today, past forecasts, the last report, warnings."""

    today: date
    forecasts: tuple[EarlierForecast, ...]
    last_report: ArchivedReport | None
    attention: tuple[str, ...]
