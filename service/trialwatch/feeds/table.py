"""Delimited text as rows of trimmed strings. No message here repeats a cell."""

import csv
import io
import string
from collections.abc import Iterator
from dataclasses import dataclass

from trialstats.arguments import suggestion
from trialwatch.errors import InputError
from trialwatch.feeds.problems import Problems
from trialwatch.protocol.text import decode, folded

SUBJECT_ID = "subject_id"
_DELIMITERS = ",;\t|"
_TITLE_ROWS = 30
_LONGEST_ID = 200
_BLANKS = string.whitespace + "\u00a0\u2007\u202f\u200b\u3000\ufeff"


@dataclass(frozen=True)
class Table:
    header_row: int
    header: list[str]
    numbers: list[int]  # of the rows
    rows: list[list[str]]
    problems: Problems

    def column(self, name: str) -> list[str] | None:
        """A column's cells, whatever the case and spacing of its header."""
        places = [k for k, title in enumerate(self.header) if folded(title) == folded(name)]
        if len(places) > 1:
            self.problems.add(self.header_row, name, "there is more than one such column.")
        return [row[places[0]] for row in self.rows] if places else None

    def required(self, name: str) -> list[str]:
        cells = self.column(name)
        if cells is None:
            self.problems.add(self.header_row, name, "the header has no such column.")
        return cells or []

    def subject_ids(self, *, quote: bool) -> list[str]:
        """The subject ids, checked. `quote` allows a message to repeat one."""
        ids = self.required(SUBJECT_ID)
        first_rows: dict[str, int] = {}
        for row, id_ in zip(self.numbers, ids, strict=True):
            if not id_:
                self.problems.add(row, SUBJECT_ID, "is blank.")
            elif len(id_) > _LONGEST_ID or not id_.isprintable():
                cause = f"must be one line of at most {_LONGEST_ID} visible characters."
                self.problems.add(row, SUBJECT_ID, cause)
            elif (first := first_rows.setdefault(id_, row)) != row:
                cause = f"is a duplicate of the subject in row {first}. Give each subject one row."
                self.problems.add(row, SUBJECT_ID, f"{id_} {cause}" if quote else cause)
        return ids


def read_table(content: bytes, file: str) -> Table:
    """The header is the first row that has a `subject_id` cell; it also settles the delimiter."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{file}: is a workbook or an archive. Save the table as CSV.")
    text = decode(content, file, code_page="cp1252")
    header_row, delimiter = _find_header(text, file)
    problems = Problems(file)
    body = "\n" * (header_row - 1) + text.split("\n", header_row - 1)[-1]
    (_, header), *rows = _rows(body, delimiter, problems)
    while not header[-1]:
        header.pop()
    for number, cells in rows:
        if len(cells) < len(header) or any(cells[len(header) :]):
            hint = "Is the file cut short" if len(cells) < len(header) else "Is a cell unquoted"
            cause = f"has {len(cells)} cells, but the header has {len(header)}. {hint}?"
            problems.add(number, None, cause)
    problems.raise_if_any()
    return Table(header_row, header, [n for n, _ in rows], [cells for _, cells in rows], problems)


def _find_header(text: str, file: str) -> tuple[int, str]:
    if not text.strip(_BLANKS):
        raise InputError(f"{file}: is empty.")
    lines = text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS]
    for number, line in enumerate(lines, start=1):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            if folded(SUBJECT_ID) in map(folded, line.split(delimiter)):
                return number, delimiter
    cells = lines[0].split(max(_DELIMITERS, key=lines[0].count))
    near = [k for k, cell in enumerate(cells, start=1) if suggestion(cell, [SUBJECT_ID])]
    hint = f"Is column {near[0]} misspelled?" if near else "Is this a CSV file with a header?"
    raise InputError(f"{file}, row 1, {SUBJECT_ID}: the header has no such column. {hint}")


def _rows(text: str, delimiter: str, problems: Problems) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, with their numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            cells = [cell.strip(_BLANKS) for cell in cells]
            if any(cells):
                yield number, cells
    except csv.Error:
        problems.add(number + 1, None, "has a quotation mark out of place, or a huge cell.")
        problems.raise_if_any()
