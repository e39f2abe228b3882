"""The sheet of text cells that every format is read into."""

import math
import string
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import compress
from typing import NamedTuple, Self

IsHeader = Callable[[Sequence[str]], bool]
TITLE_ROWS = 30  # the most that may stand above a header
BLANKS = string.whitespace + "\u00a0\u2007\u202f\u200b\u3000\ufeff"


class SheetFault(NamedTuple):
    """A row or a cell that could not be read. A cell matters only if its column is used."""

    row: int
    place: int | None  # of the column, or None for the whole row
    cause: str


@dataclass(frozen=True)
class Sheet:
    """A header and its columns of text.

    Rows are numbered as in a spreadsheet or, without a header row, from the first record.
    `day_zeros` has, by the place of a column, the day from which a bare number in it counts if
    it is a date. Only some formats say so.
    """

    header_row: int
    header: list[str]
    row_numbers: Sequence[int]
    columns: Sequence[Sequence[str]]
    faults: list[SheetFault] = field(default_factory=list)
    day_zeros: Mapping[int, date] = field(default_factory=dict)
    titles_by_row: Sequence[Iterable[str]] | None = None  # if a row may lack some, as in JSON
    is_workbook: bool = False

    @classmethod
    def of_columns(cls, columns: Mapping[str, Iterable[object]]) -> Self:
        cells = [[*map(text_of, values)] for values in columns.values()]
        numbers = range(1, max(map(len, cells), default=0) + 1)
        return cls(0, [*map(text_of, columns)], numbers, cells)

    def with_rows(self, kept: Sequence[bool]) -> Self:
        """Return the rows that are marked, under the numbers that they had."""
        numbers = [*compress(self.row_numbers, kept)]
        gone = set(self.row_numbers).difference(numbers)
        return replace(
            self,
            row_numbers=numbers,
            columns=[[*compress(cells, kept)] for cells in self.columns],
            faults=[fault for fault in self.faults if fault.row not in gone],
            titles_by_row=self.titles_by_row and [*compress(self.titles_by_row, kept)],
        )


def text_of(value: object) -> str:
    """Return a typed cell as it would be written in a CSV file."""
    if isinstance(value, str):
        text = value.strip(BLANKS)
        return text if text.isascii() else unicodedata.normalize("NFC", text)
    if isinstance(value, float | Decimal):
        if math.isfinite(value) and value == int(value):
            return str(int(value))
        return "" if math.isnan(value) else str(value)
    if isinstance(value, bytes):
        return text_of(value.decode(errors="replace"))
    if value is None:
        return ""
    return value.isoformat() if isinstance(value, date) else str(value)
