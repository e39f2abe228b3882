"""What every format is read into."""

import math
import string
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import compress
from typing import Self

IsHeader = Callable[[Sequence[str]], bool]
TITLE_ROWS = 30  # the most that may stand above a header
BLANKS = string.whitespace + "\u00a0\u2007\u202f\u200b\u3000\ufeff"


@dataclass(frozen=True)
class Sheet:
    """Rows are numbered as in a spreadsheet or, without a header row, from the first record.

    `day_zeros` has, by the place of a column, the day from which a bare number in it counts if
    it is a date. Only some formats say so.
    """

    header_row: int
    header: list[str]
    numbers: Sequence[int]
    columns: Sequence[Sequence[str]]
    faults: list[tuple[int, int | None, str]] = field(default_factory=list)  # row, column, cause
    day_zeros: Mapping[int, date] = field(default_factory=dict)
    stated: Sequence[Iterable[str]] | None = None  # the titles that each row has, if not all
    is_workbook: bool = False

    @classmethod
    def of_columns(cls, columns: Mapping[str, Iterable[object]]) -> Self:
        cells = [[*map(text_of, values)] for values in columns.values()]
        numbers = range(1, max(map(len, cells), default=0) + 1)
        return cls(0, [*map(text_of, columns)], numbers, cells)

    def only(self, kept: Sequence[bool]) -> Self:
        """Return the rows that are marked, under the numbers that they had."""
        numbers = [*compress(self.numbers, kept)]
        gone = set(self.numbers).difference(numbers)
        return replace(
            self,
            numbers=numbers,
            columns=[[*compress(cells, kept)] for cells in self.columns],
            faults=[fault for fault in self.faults if fault[0] not in gone],
            stated=self.stated and [*compress(self.stated, kept)],
        )


def text_of(value: object) -> str:
    """A typed cell as it would be written in a CSV file."""
    if isinstance(value, str):
        text = value.strip(BLANKS)
        return text if text.isascii() else unicodedata.normalize("NFC", text)
    if isinstance(value, float | Decimal):
        whole = math.isfinite(value) and value == int(value)
        return "" if math.isnan(value) else str(int(value) if whole else value)
    if isinstance(value, bytes):
        return text_of(value.decode(errors="replace"))
    return "" if value is None else value.isoformat() if isinstance(value, date) else str(value)
