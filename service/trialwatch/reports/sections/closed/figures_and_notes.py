"""What a test gives beside z and its estimate, and any rule that the data called for."""

from collections.abc import Iterator, Sequence

from trialwatch.reports.document import Block, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.closed import ClosedView
from trialwatch.views.estimates import ReportedFigure
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import Comparison
from trialwatch.wording import figure


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    blocks = list(status_blocks(view))
    if blocks and view.latest_look and view.latest_look.hypotheses:
        yield Text("heading", "Details of the tests")
    yield from blocks


def status_blocks(view: ClosedView) -> Iterator[Block]:
    look = view.latest_look
    if look is None:
        return
    method = view.method
    for comparison in look.comparisons:
        yield from _blocks(comparison, comparison.arm, look.number, named=method.is_multi_arm)
    for result in look.hypotheses:
        yield from _blocks(result, method.title_of(result.name), look.number, named=True)


def _blocks(comparison: Comparison, title: str, look: int, *, named: bool) -> Iterator[Block]:
    if comparison.figures:
        heading = f"{title}, at analysis {look}" if named else f"At analysis {look}"
        yield _table(heading, comparison.figures)
    for note in comparison.notes:
        yield Text("caution", f"{title}: {note}" if named else note)


def _table(heading: str, figures: Sequence[ReportedFigure]) -> Table:
    rows = [[each.title, _value_cell(each.value)] for each in figures]
    return Table([heading, numeric("Value")], rows)


def _value_cell(value: float | None) -> str:
    return f"{value:,}" if isinstance(value, int) else figure(value)
