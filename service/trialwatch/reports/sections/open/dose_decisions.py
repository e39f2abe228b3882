"""The decision table of a dose-finding design. It follows from the protocol alone."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from trialwatch.reports.document import Block, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.early_phase import DecisionRow
from trialwatch.views.open import TrialView
from trialwatch.views.report_context import ReportContext

HOW_TO_READ = (
    "Count all the subjects evaluated at the current dose, and their toxicities. Between the "
    "counts to escalate and to de-escalate, the dose stays. It also stays if there is no open dose "
    "to move to. If the lowest dose is eliminated, the advice is to stop."
)


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    if view.decision_table:
        yield Text("heading", "Decision table")
        yield decisions_table(view.decision_table)
        yield Text("note", HOW_TO_READ)


def decisions_table(decisions: Sequence[DecisionRow]) -> Table:
    """Return the toxicities that call for each step. Sizes with the same counts share a row."""
    rows = []
    for counts, group in groupby(decisions, _count_cells):
        first, *others = (row.subjects for row in group)
        rows.append([f"{first} to {others[-1]}" if others else str(first), *counts])
    titles = ("Subjects at the dose", "Toxicities to escalate", "To de-escalate", "To eliminate")
    return Table(map(numeric, titles), rows)


def _count_cells(row: DecisionRow) -> tuple[str, str, str]:
    return (
        f"{row.escalate_at} or fewer" if row.escalate_at else "0",
        f"{row.deescalate_at} or more",
        "-" if row.eliminate_at is None else f"{row.eliminate_at} or more",
    )
