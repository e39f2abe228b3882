"""What every format is read into."""

import math
import string
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Self

IsHeader = Callable[[Sequence[str]], bool]
TITLE_ROWS = 30  # the most that may stand above a header
BLANKS = string.whitespace + "\u00a0\u2007\u202f\u200b\u3000\ufeff"


@dataclass(frozen=True)
class Sheet:
    """Rows are numbered as in a spreadsheet or, without a header row, from the first record.

    `day_zero` is the day from which a bare number in a date column counts, if the format says.
    """

    header_row: int
    header: list[str]
    numbers: Sequence[int]
    columns: Sequence[Sequence[str]]
    faults: list[tuple[int, int | None, str]] = field(default_factory=list)  # row, column, cause
    day_zero: date | None = None
    stated: Sequence[Iterable[str]] | None = None  # the titles that each row has, if not all

    @classmethod
    def of_columns(
        cls, columns: Mapping[str, Iterable[object]], day_zero: date | None = None
    ) -> Self:
        cells = [[*map(text_of, values)] for values in columns.values()]
        numbers = range(1, max(map(len, cells), default=0) + 1)
        return cls(0, [*map(text_of, columns)], numbers, cells, day_zero=day_zero)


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
