"""A table as CSV, in which no cell can be taken for a formula."""

import csv
import io
import re

from trialwatch.reports.tables import Table

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_STARTS_A_FORMULA = tuple("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")


def as_csv(table: Table, *, signed_numbers: bool = False) -> bytes:
    """Return the table as a file, with a byte-order mark, without which Excel misreads UTF-8.

    With `signed_numbers`, a cell such as -1.5 is left a number, for programs that read the data.
    """

    def harmless(cell: str) -> str:
        is_number = signed_numbers and _NUMBER.fullmatch(cell)
        return f"'{cell}" if cell.startswith(_STARTS_A_FORMULA) and not is_number else cell

    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(column.title for column in table.columns)
    for row in table.rows:
        writer.writerow(map(harmless, row))
    return text.getvalue().encode("utf-8-sig")
