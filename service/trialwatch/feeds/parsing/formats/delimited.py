"""CSV and other delimited text. The header also settles the delimiter."""

import csv
import io

from trialwatch import size_limits
from trialwatch.errors import InputError
from trialwatch.feeds.parsing.formats.sheet import BLANKS, TITLE_ROWS, IsHeader, Sheet, SheetFault

_DELIMITERS = ",;\t|"


def read(text: str, file: str, is_header: IsHeader) -> Sheet:
    if not text.strip(BLANKS):
        raise InputError(f"{file}: is empty.")
    header_row, delimiter, start = _find_header(text, is_header)
    size_limits.check_shape(file, text.count("\n") - header_row, text.count(delimiter))
    lines = io.StringIO(text)
    lines.seek(start)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=True)
    header: list[str] = []
    numbers = []
    rows = []
    number = header_row - 1
    faults: list[SheetFault] = []
    try:
        for number, raw in enumerate(reader, start=header_row):
            cells = [cell.strip(BLANKS) for cell in raw]
            if not any(cells):
                continue
            if not header:
                last_title = max(place for place, title in enumerate(cells) if title)
                header = cells[: last_title + 1]
            elif len(cells) < len(header) or any(cells[len(header) :]):
                hint = "Is the file cut short" if len(cells) < len(header) else "Is a cell unquoted"
                cause = f"has {len(cells)} cells, but the header has {len(header)}. {hint}?"
                faults.append(SheetFault(number, None, cause))
            else:
                numbers.append(number)
                rows.append(cells)
    except csv.Error:
        cause = "has a quotation mark out of place, or a huge cell."
        faults.append(SheetFault(number + 1, None, cause))
    columns = [*zip(*rows, strict=False)][: len(header)] or [()] * len(header)
    return Sheet(header_row, header, numbers, columns, faults)


def _find_header(text: str, is_header: IsHeader) -> tuple[int, str, int]:
    """Return the header's row, delimiter and place in the text, or else the first line's."""
    start = 0
    filled_lines = []
    for number, line in enumerate(text[: 2**20].split("\n")[:TITLE_ROWS], start=1):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            if is_header(line.split(delimiter)):
                return number, delimiter, start
            if line.strip(BLANKS):
                filled_lines.append((number, delimiter, start))
        start += len(line) + 1
    return filled_lines[0] if filled_lines else (1, ",", 0)
