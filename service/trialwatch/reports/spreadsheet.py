"""A table as CSV, in which no cell can be taken for a formula."""

import csv
import io

from trialwatch.views.grids import Grid

_STARTS_A_FORMULA = tuple("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")


def as_csv(grid: Grid) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(title for title, _ in grid.columns)
    for row in grid.rows:
        writer.writerow(f"'{cell}" if cell.startswith(_STARTS_A_FORMULA) else cell for cell in row)
    return text.getvalue().encode("utf-8-sig")
