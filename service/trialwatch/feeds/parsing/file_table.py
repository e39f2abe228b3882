"""A file's table, with its columns found under our names."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

from trialstats.arguments import suggestion
from trialwatch.feeds.columns import ALIASES, COMPETING_ON, SUBJECT_ID
from trialwatch.feeds.parsing.file_problems import FileProblems
from trialwatch.feeds.parsing.formats import read_sheet
from trialwatch.feeds.parsing.formats.sheet import Sheet
from trialwatch.feeds.receipt_remarks import ReceiptRemarks
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.protocol.text import folded
from trialwatch.store.subject_ids import id_key

File = tuple[bytes, str]  # the content, and the name by which messages call it

_LONGEST_ID = 200
_WRITTEN_AS_FLOAT = re.compile(r"\d+[.,]0+", re.ASCII)
_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}", re.ASCII)
MAPPING_HINT = (
    "If it has another title, map it with --column, or columns in the protocol's [feed] table."
)


@dataclass
class FileTable:
    """One file's rows, and a record of which columns were read. No message repeats a cell."""

    file: str
    sheet: Sheet
    reading: ReadingOptions
    problems: FileProblems
    used: dict[str, int] = field(default_factory=dict)  # the place of each column read so far
    # Titles that stand in for named endpoints' columns, as ADT does for os_ended_on.
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    # For named endpoints: each row's PARAMCD, and the one in whose rows alone a column is read.
    row_parameters: Sequence[str] | None = None
    column_parameters: Mapping[str, str] = field(default_factory=dict)
    other_parameters: Collection[str] = ()  # whose rows were left out

    @classmethod
    def read(cls, file: File, reading: ReadingOptions, problems: FileProblems) -> "FileTable":
        """Return the table of a file. Its header is the row that has a title for the subject id."""
        content, file_name = file
        id_titles = {folded(title) for title in (SUBJECT_ID, *_titles(SUBJECT_ID, reading))}

        def is_header(cells: Sequence[str]) -> bool:
            return not id_titles.isdisjoint(map(folded, cells))

        sheet = read_sheet(content, file_name, reading, is_header)
        return cls.of(sheet, file_name, reading, problems)

    @classmethod
    def of(
        cls, sheet: Sheet, file: str, reading: ReadingOptions, problems: FileProblems
    ) -> "FileTable":
        """Return the table of a sheet, or refuse one that has no column of subject ids."""
        table = cls(file, sheet, reading, problems)
        for row, place, cause in sheet.faults:
            if place is None:
                table.fault(row, None, cause)
        if not table.has(SUBJECT_ID):
            wanted = _titles(SUBJECT_ID, reading)[:1]
            near = [k for k, title in enumerate(sheet.header, 1) if suggestion(title, wanted)]
            hint = f"Is column {near[0]} misspelled? " if near else ""
            table.report_missing(SUBJECT_ID, hint + MAPPING_HINT)
            problems.raise_if_any()
        return table

    @property
    def remarks(self) -> ReceiptRemarks:
        return self.problems.remarks

    @property
    def row_numbers(self) -> Sequence[int]:
        return self.sheet.row_numbers

    def has(self, name: str) -> bool:
        """Return whether one of our columns is there, under any title that stands for it."""
        return bool(self._places(name))

    def has_title(self, title: str) -> bool:
        return bool(self._places_of(title))

    def title_of(self, name: str) -> str | None:
        """Return the title under which one of our columns is there, if it is."""
        places = self._places(name)
        return self.sheet.header[places[0]] if places else None

    def has_rows_of(self, parameter: str) -> bool:
        return parameter in (self.row_parameters or ())

    def in_rows_of(self, parameter: str | None, cells: Sequence[str]) -> Sequence[str]:
        """Return a column's cells, with blanks in the rows of other parameters."""
        if not parameter or self.row_parameters is None:
            return cells
        rows = zip(self.row_parameters, cells, strict=True)
        return [cell if code == parameter else "" for code, cell in rows]

    def was_read_from(self, name: str, title: str) -> bool:
        """Return whether one of our columns has been read from the column with that title."""
        return self.used.get(name) in self._places_of(title)

    def column(self, name: str) -> list[str] | None:
        """Return the cells of one of our columns, and note that it was read.

        The case and spacing of its title do not matter. A cell that means empty is "".
        """
        return self._cells(name, self._places(name))

    def column_or_blanks(self, name: str) -> list[str]:
        return self.column(name) or [""] * len(self.row_numbers)

    def column_titled(self, title: str) -> list[str] | None:
        """Return the cells of one of CDISC's columns, whatever else it is mapped to."""
        return self._cells(title, self._places_of(title))

    def peek(self, name: str) -> Sequence[str] | None:
        """Return a column's cells to check others by. It does not count as read."""
        places = self._places(name)
        return self._column_at(name, places[0]) if places else None

    def peek_titled(self, title: str) -> Sequence[str] | None:
        """Return the cells of one of CDISC's columns. It does not count as read."""
        places = self._places_of(title)
        if not places:
            return None
        return self._with_empty_marks_blank(title, self.sheet.columns[places[0]])

    def with_rows(self, kept: Sequence[bool], reason: str) -> "FileTable":
        """Return the rows that are marked. The receipt counts the others, under the reason."""
        if all(kept):
            return self
        self.remarks.left_out[reason] += kept.count(False)
        row_parameters = self.row_parameters and [*compress(self.row_parameters, kept)]
        return replace(self, sheet=self.sheet.with_rows(kept), row_parameters=row_parameters)

    def with_mapping(self, name: str, title: str) -> "FileTable":
        """Return this table, with one of our columns taken from that title."""
        mapping = ReadingOptions(columns={name: title})
        return replace(self, reading=self.reading.overridden_by(mapping))

    def row_has(self, position: int, name: str) -> bool:
        """Return whether a row has a column at all, be it blank.

        It can lack one only in JSON, or by being of another parameter.
        """
        parameter = self.column_parameters.get(name)
        if parameter and self.row_parameters and self.row_parameters[position] != parameter:
            return False
        if self.sheet.titles_by_row is None:
            return True
        title = self.sheet.header[self.used[name]]
        return title in map(str.strip, self.sheet.titles_by_row[position])

    def subject_ids(self, *, quote: bool, repeats: bool = False) -> list[str]:
        """Return each row's id, with "" for a faulty one.

        `quote` allows a message to repeat an id, and `repeats` a subject to have several rows
        of one parameter.
        """
        ids = self.column(SUBJECT_ID) or []
        if all(map(_WRITTEN_AS_FLOAT.fullmatch, ids)):
            ids = [re.split("[.,]", id_)[0] for id_ in ids]
        firsts: dict[str, tuple[int, str]] = {}
        first_rows: dict[tuple[str, str], int] = {}
        parameters = self.row_parameters or [""] * len(ids)
        for k, (row, id_) in enumerate(zip(self.row_numbers, ids, strict=True)):
            first_row, first_id = firsts.setdefault(id_key(id_), (row, id_))
            if parameters[k] and first_id == id_:
                first_row = first_rows.setdefault((id_, parameters[k]), row)
            if not id_:
                cause = "is blank."
            elif len(id_) > _LONGEST_ID or not id_.isprintable():
                cause = f"must be one line of at most {_LONGEST_ID} visible characters."
            elif first_id != id_ or (first_row != row and not repeats):
                cause = f"is a duplicate of the subject in row {first_row}"
                if first_id == id_ and parameters[k]:
                    cause += f". Give each subject one row of {parameters[k]}."
                elif first_id == id_:
                    cause += ". Give each subject one row."
                else:
                    cause += ", but for case or spacing. Give each subject one id."
                if quote:
                    cause = f"{id_} {cause}"
            else:
                continue
            self.fault(row, SUBJECT_ID, cause)
            ids[k] = ""
        return ids

    def fault(self, row: int, name: str | None, cause: str) -> None:
        """Report a fault of a row or a cell. The column is called by its title in the file."""
        title = self.sheet.header[self.used[name]] if name in self.used else name
        same = title and name and folded(title) == folded(name)
        if name in self.used and name in self.column_parameters and not same:
            title = f"{title} of {self.column_parameters[name]}"
        self.problems.add(self.file, row, name if same else title, cause)

    def report_missing(self, name: str, hint: str = MAPPING_HINT) -> None:
        title = self.reading.columns.get(name, name)
        self.fault(self.sheet.header_row, title, f"the header has no such column. {hint}".strip())

    def _cells(self, name: str, places: Sequence[int]) -> list[str] | None:
        if not places:
            return None
        if name not in self.used:
            self.used[name] = places[0]
            if len(places) > 1:
                self.fault(self.sheet.header_row, name, "there is more than one such column.")
            for row, place, cause in self.sheet.faults:
                if place == places[0] and self._is_read_in(row, name):
                    self.fault(row, name, cause)
        return self._with_empty_marks_blank(name, self._column_at(name, places[0]))

    def _is_read_in(self, row: int, name: str) -> bool:
        return name not in self.column_parameters or self.row_has(self.row_numbers.index(row), name)

    def _column_at(self, name: str, place: int) -> Sequence[str]:
        return self.in_rows_of(self.column_parameters.get(name), self.sheet.columns[place])

    def _with_empty_marks_blank(self, name: str, cells: Sequence[str]) -> list[str]:
        """Return the cells, with "" for each that means empty, such as NA."""
        marks = {without_decimal_zeros(mark).casefold() for mark in self.reading.empty}
        if name == SUBJECT_ID:  # subject 999 is no missing value
            marks = {mark for mark in marks if not mark.isdecimal()}
        distinct = set(cells)
        if any(mark[-1:].isdecimal() for mark in marks):
            empty = {cell for cell in distinct if without_decimal_zeros(cell).casefold() in marks}
        else:
            empty = {cell for cell in distinct if cell.casefold() in marks}
        if not empty:
            return list(cells)
        return ["" if cell in empty else cell for cell in cells]

    def _places(self, name: str) -> list[int]:
        """Return where one of our columns is, by the first of its titles that the header has."""
        if name in self.column_parameters and not self.has_rows_of(self.column_parameters[name]):
            return []
        if name in self.stand_ins:
            return self._places_of(self.stand_ins[name])
        for title in _titles(name, self.reading):
            if places := self._places_of(title):
                return places
        return []

    def _places_of(self, title: str) -> list[int]:
        wanted = folded(title)
        return [k for k, each in enumerate(self.sheet.header) if folded(each) == wanted]


def misspelled_ids(ids: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """Return, for each id that is a known one but for case or spacing, the known one."""
    unknown = {id_ for id_ in ids if id_ not in known}
    by_key = {id_key(id_): id_ for id_ in known} if unknown else {}
    return {id_: by_key[id_key(id_)] for id_ in unknown if id_key(id_) in by_key}


def without_decimal_zeros(cell: str) -> str:
    """Return a whole number that a program wrote as 1.0 as 1, and any other cell as it is."""
    whole = _WHOLE.fullmatch(cell)
    return whole[1] if whole else cell


def _titles(name: str, reading: ReadingOptions) -> Sequence[str]:
    """Return the titles that one of our columns may have, in order of preference.

    A title that is mapped to another of our names is not this one's.
    """
    taken = {folded(title) for title in reading.columns.values()}
    aliases = ALIASES.get(name, ())
    if name.endswith(f"_{COMPETING_ON}"):  # a named endpoint's
        aliases = tuple(name.removesuffix(COMPETING_ON) + each for each in ALIASES[COMPETING_ON])
    own = [title for title in (name, *aliases) if folded(title) not in taken]
    return [reading.columns[name], *own] if name in reading.columns else own
