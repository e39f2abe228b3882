"""The audit trail as a table."""

from collections.abc import Sequence

from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.audit import TrailEntry
from trialwatch.wording import moment


def trail_table(entries: Sequence[TrailEntry], *, hashes: bool = False) -> Table:
    """Return a row for each entry. With `hashes`, it has the entry's hash and its exact time."""
    table = TableBuilder(entries)
    table.numeric("No.", lambda entry: str(entry.number))
    if hashes:
        table.text("When", lambda entry: entry.recorded_at.isoformat())
    else:
        table.text("When", lambda entry: moment(entry.recorded_at))
    table.text("Who", lambda entry: entry.actor)
    table.text("Action", lambda entry: entry.action)
    table.text("Detail", _detail_cell)
    if hashes:
        table.text("Hash", lambda entry: entry.hash)
    return table.build()


def _detail_cell(entry: TrailEntry) -> str:
    return ", ".join(f"{name} {value}" for name, value in entry.detail.items() if value is not None)
