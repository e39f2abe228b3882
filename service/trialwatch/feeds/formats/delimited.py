"""Delimited text. The header also settles the delimiter."""

import csv
import io

from trialwatch import limits
from trialwatch.errors import InputError
from trialwatch.feeds.formats.sheet import BLANKS, TITLE_ROWS, IsHeader, Sheet

_DELIMITERS = ",;\t|"


def read(text: str, file: str, is_header: IsHeader) -> Sheet:
    if not text.strip(BLANKS):
        raise InputError(f"{file}: is empty.")
    header_row, delimiter, start = _find_header(text, is_header)
    limits.check_shape(file, text.count("\n") - header_row, text.count(delimiter))
    lines = io.StringIO(text)
    lines.seek(start)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=True)
    header: list[str] = []
    numbers, rows, number = [], [], header_row - 1
    faults: list[tuple[int, int | None, str]] = []
    try:
        for number, raw in enumerate(reader, start=header_row):
            if not any(cells := [cell.strip(BLANKS) for cell in raw]):
                continue
            if not header:
                header = cells[: max(k for k, title in enumerate(cells) if title) + 1]
            elif len(cells) < len(header) or any(cells[len(header) :]):
                hint = "Is the file cut short" if len(cells) < len(header) else "Is a cell unquoted"
                cause = f"has {len(cells)} cells, but the header has {len(header)}. {hint}?"
                faults.append((number, None, cause))
            else:
                numbers.append(number)
                rows.append(cells)
    except csv.Error:
        faults.append((number + 1, None, "has a quotation mark out of place, or a huge cell."))
    columns = [*zip(*rows, strict=False)][: len(header)] or [()] * len(header)
    return Sheet(header_row, header, numbers, columns, faults)


def _find_header(text: str, is_header: IsHeader) -> tuple[int, str, int]:
    """Its row, its delimiter and its place in the text. Failing one, the first line's."""
    start, found = 0, []
    for number, line in enumerate(text[: 2**20].split("\n")[:TITLE_ROWS], start=1):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            if is_header(line.split(delimiter)):
                return number, delimiter, start
            if line.strip(BLANKS):
                found.append((number, delimiter, start))
        start += len(line) + 1
    return found[0] if found else (1, ",", 0)
