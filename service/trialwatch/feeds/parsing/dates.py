"""Parsing dates as people write them. The order of day and month is settled once a file."""

import calendar
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import get_args

from trialwatch.feeds.parsing.file_table import FileTable
from trialwatch.protocol.feed import DateOrder

FAULTY = "?"  # in place of a cell that could not be read, and whose fault is already reported
# A completed partial date is its day, and the first and last that it could be, joined by this.
PARTIAL_MARK = "~"
AFTER_ANY_DATE = "~"  # dates in ISO 8601 compare as text, and this sorts after them all

_Position = tuple[int, str]  # the row and the column of a cell

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:letters]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for letters in (3, 4, 9)
}
_TIME = (
    r"(?:(?:T|:|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[AP]M|Z|UTC|[+-]\d\d(?::?\d\d)?)?)?"
)
_UNKNOWN = r"(?:UNK?|UK|NK|XX|00|--?|\?\?)"


def _forms(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.IGNORECASE | re.ASCII) for pattern in patterns]


_UNAMBIGUOUS = _forms(
    r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)" + _TIME,
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)" + _TIME,
    r"(?P<day>\d\d?)\.?[-/ ]?(?P<month>[a-z]{3,9})\.?[-/ ]?(?P<year>\d{4}|\d\d)" + _TIME,
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})" + _TIME,
    r"(?P<year>\d{4})[-/ ](?P<month>[a-z]{3,9})[-/ ](?P<day>\d\d?)" + _TIME,
)
_PARTIAL = _forms(
    rf"(?P<year>\d{{4}})(?:[-/.](?P<month>\d\d?|{_UNKNOWN})(?:[-/.]?{_UNKNOWN})?)?",
    rf"(?:{_UNKNOWN}[-/. ]?)?(?P<month>[a-z]{{3,9}}|\d\d?(?=\D))[-/. ]?(?P<year>\d{{4}})",
)
(_NUMERIC,) = _forms(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)" + _TIME)
_DAY_COUNT = re.compile(r"(\d{1,5})(?:[.,]\d+)?", re.ASCII)
_CONVERTED = re.compile(r"\d{4}-\d\d-\d\d(?:[T ].*)?|\d{5}(?:[.,]\d+)?", re.ASCII)
# Excel counts days from 1900 and SAS from 1960. From 30000 on, a SAS count is 2042 or later.
_EXCEL_ZERO = date(1899, 12, 30)
_EXCEL_SERIALS = range(30_000, 70_000)
_SAFE_TO_QUOTE = re.compile(r"(?=(?:\D*\d){4})[\d\s:./T+-]{4,35}", re.ASCII)
_YEARS = range(1900, 2200)
# A year of two digits is at most so far after the extract's, and at most so far before that.
_YEARS_AHEAD = 1
_YEARS_BACK = 50
_FIRST_PART = {"dmy": "day", "mdy": "month", "ymd": "year"}


def read_dates(
    table: FileTable, columns: Mapping[str, Sequence[str]], today: date
) -> dict[str, list[str]]:
    """Return each column in ISO 8601. A time of day is dropped, not converted.

    A partial date that the protocol's rule completes keeps its range, for `clamp_partial_date`.
    """
    columns = {name: _with_days_counted(table, name, cells) for name, cells in columns.items()}
    positions = _first_positions(table, columns)
    parser = _DateParser(today.year)
    numeric = sorted(filter(_NUMERIC.fullmatch, positions), key=positions.__getitem__)
    order = table.reading.date_order or _settled_order(numeric, positions, parser, table)
    partial_rule = table.reading.partial_dates

    # Each distinct cell is parsed once.
    parsed = {"": ""}
    causes = {}
    for cell in positions.keys() - {""}:
        if order is None and _NUMERIC.fullmatch(cell):
            parsed[cell] = FAULTY
        elif day := parser.whole(cell, order or "dmy"):
            parsed[cell] = day.isoformat()
        elif partial_rule and (possible := _partial_date_range(cell)):
            parsed[cell] = _completed(*possible, partial_rule)
        else:
            parsed[cell] = FAULTY
            causes[cell] = _why_unreadable(cell)
    if causes:
        for column, cells in columns.items():
            for row, cell in zip(table.row_numbers, cells, strict=True):
                if cell in causes:
                    table.fault(row, column, causes[cell])
    if numeric:
        groups = [positions.keys(), *map(set, columns.values())]
        _check_spreadsheet_swaps(table, groups, parsed, positions)

    dates = {column: [parsed[cell] for cell in cells] for column, cells in columns.items()}
    if partial_rule:
        completed = sum(PARTIAL_MARK in day for days in dates.values() for day in days)
        if completed:
            note = f"Partial dates completed to the {partial_rule} day: {completed:,}."
            table.remarks.notes.append(note)
    return dates


def blank_if_partial(cells: Iterable[str]) -> list[str]:
    """Return the cells, with a blank for each year or month, such as 2024 or 2024-03."""
    return ["" if cell and _partial_date_range(cell) else cell for cell in cells]


def clamp_partial_date(value: str, earliest: str, latest: str) -> str:
    """Return a completed partial date, moved between two others as far as its range allows."""
    day, first_possible, last_possible = value.split(PARTIAL_MARK)
    wanted = min(max(day, earliest), latest)
    return min(max(wanted, first_possible), last_possible)


@dataclass(frozen=True)
class _DateParser:
    """Parses the dates in cells, under a given order of day and month."""

    this_year: int

    def whole(self, cell: str, order: DateOrder) -> date | None:
        """Return the date that a cell gives, or None if it is not a whole, real one."""
        if count := _DAY_COUNT.fullmatch(cell):
            serial = int(count[1])
            return _EXCEL_ZERO + timedelta(days=serial) if serial in _EXCEL_SERIALS else None
        if parts := _NUMERIC.fullmatch(cell):
            day, month, year = (parts[order.index(letter) + 1] for letter in "dmy")
        elif parts := _first_match(_UNAMBIGUOUS, cell):
            day, month, year = parts.group("day", "month", "year")
        else:
            return None
        full_year = int(year)
        if len(year) == 2:
            latest = self.this_year + _YEARS_AHEAD
            years_back = (latest - full_year) % 100
            if years_back > _YEARS_BACK:
                return None
            full_year = latest - years_back
        try:
            found = date(full_year, _MONTHS.get(month.lower()) or int(month), int(day))
        except ValueError:
            return None
        return found if found.year in _YEARS else None


def _first_positions(
    table: FileTable, columns: Mapping[str, Sequence[str]]
) -> dict[str, _Position]:
    """Return where each distinct cell is first found, column by column."""
    positions: dict[str, _Position] = {}
    # Backward, so that an earlier position overwrites a later one.
    for column, cells in reversed([*columns.items()]):
        positions |= {
            cell: (row, column)
            for row, cell in zip(table.row_numbers[::-1], cells[::-1], strict=True)
        }
    return positions


def _why_unreadable(cell: str) -> str:
    # A slipped column could put a treatment code here, so only digits are repeated.
    value = cell if _SAFE_TO_QUOTE.fullmatch(cell) else "this"
    if _partial_date_range(cell):
        mend = "To complete it, set partial_dates in the protocol's [feed] table."
    else:
        mend = "Write it as in 2024-01-31."
    return f"{value} is not a whole, real date. {mend}"


def _with_days_counted(table: FileTable, name: str, cells: Sequence[str]) -> Sequence[str]:
    """Return a column with its bare numbers as dates, if the format says what they count from."""
    zero = table.sheet.day_zeros.get(table.used.get(name, -1))
    if zero is None:
        return cells
    counts = filter(None, map(_DAY_COUNT.fullmatch, set(cells)))
    days = {count[0]: str(zero + timedelta(days=int(count[1]))) for count in counts}
    return [days.get(cell, cell) for cell in cells]


def _check_spreadsheet_swaps(
    table: FileTable,
    groups: Iterable[Collection[str]],
    parsed: Mapping[str, str],
    positions: Mapping[str, _Position],
) -> None:
    """Report dates that a spreadsheet set to the other order has converted where it could.

    It takes 03/06/2024 for 6 March and leaves 25/09/2024 as text. So no converted date has a day
    past the 12th, and every text has. `groups` are the cells of the file, and of each column.
    """
    for cells in groups:
        days = {cell: parsed[cell] for cell in cells if len(parsed[cell]) == len("2024-01-31")}
        texts = [cell for cell in days if _NUMERIC.fullmatch(cell)]
        converted = [cell for cell in days if _CONVERTED.fullmatch(cell)]
        swapped = [cell for cell in converted if _month(days[cell]) != _day(days[cell])]
        if not (texts and swapped):
            continue
        texts_are_past_12th = all(_day(days[cell]) > 12 for cell in texts)
        converted_are_not = all(_day(days[cell]) <= 12 for cell in converted)
        if texts_are_past_12th and converted_are_not:
            cell = min(swapped, key=positions.__getitem__)
            cause = (
                f"{days[cell]} may have its day and month swapped. Dates with a day past the "
                f"12th are text, such as {min(texts)}, and the others were converted, as Excel "
                "does when it expects the other order. Export the file again, and do not open it "
                "in Excel, or write every date as in 2024-01-31."
            )
            if table.sheet.is_workbook:
                table.fault(*positions[cell], cause)
            else:
                table.remarks.warnings.append(f"{table.file}, row {positions[cell][0]}: {cause}")
            return


def _month(iso_date: str) -> int:
    return int(iso_date[5:7])


def _day(iso_date: str) -> int:
    return int(iso_date[8:])


def _settled_order(
    cells: Sequence[str], positions: Mapping[str, _Position], parser: _DateParser, table: FileTable
) -> DateOrder | None:
    """Return the one order that every date fits, or report that two or none do."""
    orders: list[DateOrder] = [*get_args(DateOrder)]
    readings = {cell: {order: parser.whole(cell, order) for order in orders} for cell in cells}
    fitting = orders
    proof = ""  # the last cell that ruled an order out
    for cell in cells:
        own = [order for order, day in readings[cell].items() if day]
        if own and not set(own) & set(fitting):
            cause = (
                f"{cell} has the {_FIRST_PART[own[0]]} first, "
                f"but {proof} in row {positions[proof][0]} "
                f"has the {_FIRST_PART[fitting[0]]} first. Use one order."
            )
            table.fault(*positions[cell], cause)
            return None
        if own and not set(fitting) <= set(own):
            fitting = [order for order in fitting if order in own]
            proof = cell
    for cell in cells:
        if len({readings[cell][order] for order in fitting}) > 1:
            firsts = " or the ".join(_FIRST_PART[order] for order in fitting)
            cause = (
                f"{cell} could have the {firsts} first, "
                f"and no other date settles it. Pass --date-order {' or '.join(fitting)}, "
                "or set date_order in the protocol's [feed] table."
            )
            table.fault(*positions[cell], cause)
            return None
    return fitting[0]


def _partial_date_range(cell: str) -> tuple[date, date] | None:
    """Return the first and last day that a partial date could be, if the cell is one."""
    parts = _first_match(_PARTIAL, cell)
    if not parts or int(parts["year"]) not in _YEARS:
        return None
    year = int(parts["year"])
    name = parts["month"] or "00"
    if re.fullmatch(_UNKNOWN, name, re.IGNORECASE):
        return date(year, 1, 1), date(year, 12, 31)
    month = int(name) if name.isdecimal() else _MONTHS.get(name.lower(), 0)
    if not 1 <= month <= 12:
        return None
    return date(year, month, 1), date(year, month, calendar.monthrange(year, month)[1])


def _completed(first: date, last: date, rule: str) -> str:
    middle = first.replace(day=15) if first.month == last.month else first.replace(month=7)
    day = {"first": first, "middle": middle, "last": last}[rule]
    return PARTIAL_MARK.join(map(str, [day, first, last]))


def _first_match(forms: Iterable[re.Pattern[str]], cell: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(cell) for form in forms)), None)
