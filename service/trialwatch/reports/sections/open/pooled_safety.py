"""Adverse events and deaths, all arms together."""

from collections.abc import Iterator
from datetime import date

from trialwatch.reports.document import Block, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.open import TrialView
from trialwatch.views.report_context import ReportContext
from trialwatch.views.safety import CATEGORIES, DatedPooledCount, PooledCount, PooledSafety
from trialwatch.wording import long_date, paragraph, percent

NOT_REPORTED = "not reported"


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    safety = view.safety
    if safety is None:
        return
    randomized = view.randomized if safety.randomized is None else safety.randomized
    yield Text("heading", dated_heading("Adverse events, all arms together", safety.as_of))
    yield _counts_table(safety, randomized)


def status_blocks(view: TrialView) -> Iterator[Block]:
    """Yield only the warnings of safety rules that the data cannot check."""
    yield Text("caution", paragraph(*view.safety_warnings))


def dated_heading(subject: str, as_of: date | None) -> str:
    """Return the heading of a table, with the date that its denominators are of."""
    if as_of is None:
        return subject
    return f"{dated(subject, as_of)}, for the subjects randomized by then"


def dated(name: str, as_of: date | None) -> str:
    """Return the name, followed by the date of its data if there is one."""
    return f"{name}, as of {long_date(as_of)}" if as_of else name


def _counts_table(safety: PooledSafety, randomized: int) -> Table:
    rows = [_row(CATEGORIES[count.name], count, randomized) for count in safety.categories]
    rows += [_row(count.name, count, randomized) for count in safety.terms]
    return Table(["Subjects with", numeric(f"Number (of {randomized:,})"), numeric("Share")], rows)


def _row(name: str, count: PooledCount, randomized: int) -> list[str]:
    if count.subjects is None:
        return [name, NOT_REPORTED, "-"]
    if isinstance(count, DatedPooledCount):
        number = f"{count.subjects:,} of {count.randomized:,}"
        return [dated(name, count.as_of), number, _share(count.subjects, count.randomized)]
    return [name, f"{count.subjects:,}", _share(count.subjects, randomized)]


def _share(subjects: int, randomized: int) -> str:
    return percent(subjects / randomized) if randomized else "-"
