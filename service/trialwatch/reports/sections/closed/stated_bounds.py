"""The bounds that the protocol states as p-values or estimates, beside what was observed."""

from collections.abc import Iterator
from typing import NamedTuple

from trialwatch.reports.document import Block, Text
from trialwatch.reports.effects import NOT_ESTIMABLE
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.closed import ClosedView
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import Comparison, StatedBound

_FEWEST_DIGITS = 3
_MOST_DIGITS = 8


class _Row(NamedTuple):
    look: int
    comparison: Comparison
    stated: StatedBound


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    rows = _rows(view)
    if not rows:
        return
    yield _table(rows, view)
    note = "These bounds are as the protocol states them."
    if any(row.stated.scale == "estimate" for row in rows):
        note += (
            f" One on the {view.method.measure} is crossed by the estimate itself. The z that is "
            "shown for it above is the one that goes with that estimate."
        )
    yield Text("note", note)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    rows = _rows(view)
    if rows:
        yield Text("heading", "Bounds as the protocol states them")
        yield _table(rows, view)


def stated_bound_phrase(stated: StatedBound) -> str:
    """Return a phrase such as "the hazard ratio is 1.04, against a bound of 1"."""
    if stated.observed is None:
        return (
            f"the {stated.name} has no finite estimate, and is beyond the bound of {stated.bound:g}"
        )
    return f"the {stated.name} is {observed_text(stated)}, against a bound of {stated.bound:g}"


def _rows(view: ClosedView) -> list[_Row]:
    return [
        _Row(look.number, comparison, stated)
        for look, comparison in view.comparisons_by_look
        for stated in comparison.stated_bounds
    ]


def _table(rows: list[_Row], view: ClosedView) -> Table:
    table = TableBuilder(rows)
    table.numeric("Look", lambda row: str(row.look))
    if view.method.is_multi_arm:
        table.text("Arm", lambda row: row.comparison.arm)
    table.text("Boundary", lambda row: row.stated.boundary)
    table.text("Stated as", lambda row: row.stated.name)
    table.numeric("Observed", lambda row: observed_text(row.stated))
    table.numeric("Bound", lambda row: f"{row.stated.bound:g}")
    table.text("Crossed", _crossed_cell)
    return table.build()


def _crossed_cell(row: _Row) -> str:
    return "yes" if row.stated.boundary in row.comparison.crossings else "no"


def observed_text(stated: StatedBound) -> str:
    """Return the arm's value, with enough digits to show on which side of the bound it is."""
    observed = stated.observed
    if observed is None:
        return NOT_ESTIMABLE
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS):
        rounded = float(f"{observed:.{digits}g}")
        if (rounded - stated.bound) * (observed - stated.bound) > 0:
            return f"{rounded:.{_MOST_DIGITS}g}"
    return f"{observed:.{_MOST_DIGITS}g}"
