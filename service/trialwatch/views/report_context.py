"""What a report or page sets beside a view: open facts that depend on the trial's past."""

from collections.abc import Mapping
from datetime import date, datetime

from trialwatch.views.base import View
from trialwatch.views.forecast import DateForecast


class EarlierForecast(DateForecast):
    """The date that a past forecast gave for one target, or for one trigger."""

    as_of: date
    target: int | None = None
    trigger: str | None = None  # its key


class ReportSummary(View):
    """What one report said, so that the next can say what has changed."""

    as_of: date | None
    snapshot: int | None
    randomized: int
    events: int
    dropouts: int
    last_look: int
    expected: tuple[tuple[int, date | None], ...]  # each target ahead, and its median
    expected_by_trigger: Mapping[str, date | None] = {}  # with [[looks]], by each one's key
    counts: Mapping[str, int] = {}  # with [[looks]], by hypothesis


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
