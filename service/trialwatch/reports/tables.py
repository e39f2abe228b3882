"""A table of text, which the terminal, HTML, PDF and CSV each set in their own way."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Item = TypeVar("Item")


@dataclass(frozen=True)
class Column:
    """The heading of a column. A numeric column is aligned right."""

    title: str
    numeric: bool = False


def numeric(title: str) -> Column:
    """Return the heading of a column of numbers."""
    return Column(title, numeric=True)


@dataclass(init=False)
class Table:
    """Rows of cells under their columns. A column of text can be given by its title alone."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    kind: str = "table"

    def __init__(self, columns: Iterable[Column | str], rows: Sequence[Sequence[str]]) -> None:
        self.columns = [Column(each) if isinstance(each, str) else each for each in columns]
        self.rows = rows


class TableBuilder(Generic[Item]):
    """A table with a row for each item, built a column at a time, so that any can be left out.

    Each column is given by its title and a function that returns an item's cell.
    """

    def __init__(self, items: Iterable[Item]) -> None:
        self._items = list(items)
        self._columns: list[Column] = []
        self._rows: list[list[str]] = [[] for _ in self._items]

    def text(self, title: str, cell: Callable[[Item], str]) -> None:
        """Add a column of text."""
        self._add(Column(title), cell)

    def numeric(self, title: str, cell: Callable[[Item], str]) -> None:
        """Add a column of numbers."""
        self._add(numeric(title), cell)

    def build(self) -> Table:
        return Table(self._columns, self._rows)

    def _add(self, column: Column, cell: Callable[[Item], str]) -> None:
        self._columns.append(column)
        for row, item in zip(self._rows, self._items, strict=True):
            row.append(cell(item))


def without_repeats(table: Table) -> Table:
    """Return the table with its first cell left blank wherever the row above has the same."""
    rows = []
    above = None
    for first, *rest in table.rows:
        rows.append(["" if first == above else first, *rest])
        above = first
    return Table(table.columns, rows)
