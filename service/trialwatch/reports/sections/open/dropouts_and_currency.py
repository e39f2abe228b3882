"""Dropouts and data currency: the dropout rate against the plan, and how recent the data are."""

from collections.abc import Iterator
from datetime import date

from trialwatch.reports.document import Block, Text
from trialwatch.reports.tables import Table
from trialwatch.views.open import TrialView
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted, long_date, percent


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    if not view.randomized:
        return
    yield Text("heading", "Dropouts and data currency")
    yield Text("paragraph", _dropout_rate_sentence(view))
    yield _currency_table(view, context.today)


def _dropout_rate_sentence(view: TrialView) -> str:
    rate = percent(view.dropout_per_year)
    so_far = f"{counted(view.dropouts, 'dropout')} so far, a rate of {rate} a year"
    if view.planned.dropout_per_year:
        return f"{so_far}; the plan assumed {percent(view.planned.dropout_per_year)}."
    return f"{so_far}."


def _currency_table(view: TrialView, today: date) -> Table:
    assert view.as_of
    extract = long_date(view.as_of)
    age = (today - view.as_of).days
    if age > 0:
        extract += f", {counted(age, 'day')} ago"

    currency = view.currency
    rows = [["Extract taken", extract]]
    if currency.last_randomized_on:
        rows.append(["Latest randomization", long_date(currency.last_randomized_on)])
    if currency.last_event_on:
        rows.append([f"Latest {view.unit}", long_date(currency.last_event_on)])
    rows.append(["Subjects on study", f"{currency.on_study:,}"])
    if currency.median_days_since_seen is not None:
        median = counted(currency.median_days_since_seen, "day")
        rows.append(["Median time since they were last seen", median])
    return Table(["Data currency", ""], rows)
