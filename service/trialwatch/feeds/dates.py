"""Dates as people write them. The order of day and month is settled once for a whole file."""

import calendar
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import get_args

from trialwatch.feeds.table import FileTable
from trialwatch.protocol.feed import DateOrder

FAULTY = "?"  # in place of a cell that could not be read, and whose fault is already reported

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
_EXCEL_ZERO, _EXCEL_SERIALS = date(1899, 12, 30), range(30_000, 70_000)
_SAFE_TO_QUOTE = re.compile(r"(?=(?:\D*\d){4})[\d\s:./T+-]{4,35}", re.ASCII)
_YEARS = range(1900, 2200)
_YEARS_BACK, _YEARS_AHEAD = 50, 1  # what a year of two digits can be, from the extract's
_FIRSTS = {"dmy": "day", "mdy": "month", "ymd": "year"}


def read_dates(
    table: FileTable, columns: Mapping[str, Sequence[str]], today: date
) -> dict[str, list[str]]:
    """Each column in ISO 8601. A time of day is dropped, not converted.

    A partial date that the protocol's rule completes is marked by a trailing "~" and its span.
    """
    columns = {name: _with_days_counted(table, name, cells) for name, cells in columns.items()}
    places: dict[str, tuple[int, str]] = {}
    for column, cells in reversed([*columns.items()]):
        places |= {
            cell: (row, column)
            for row, cell in zip(table.sheet.numbers[::-1], cells[::-1], strict=True)
        }
    parser = _Parser(today.year)
    numeric = sorted(filter(_NUMERIC.fullmatch, places), key=places.__getitem__)
    order = table.reading.date_order or _settled_order(numeric, places, parser, table)

    parsed, causes = {"": ""}, {}
    for cell in places.keys() - {""}:
        if order is None and _NUMERIC.fullmatch(cell):
            parsed[cell] = FAULTY
        elif day := parser.whole(cell, order or "dmy"):
            parsed[cell] = day.isoformat()
        elif (span := _span(cell)) and table.reading.partial_dates:
            parsed[cell] = _completed(*span, table.reading.partial_dates)
        else:
            # A slipped column could put a treatment code here, so only digits are repeated.
            value = cell if _SAFE_TO_QUOTE.fullmatch(cell) else "this"
            mend = "Write it as in 2024-01-31."
            if span:
                mend = "To complete it, set partial_dates in the protocol's [feed] table."
            parsed[cell], causes[cell] = FAULTY, f"{value} is not a whole, real date. {mend}"
    for column, cells in columns.items() if causes else ():
        for row, cell in zip(table.sheet.numbers, cells, strict=True):
            if cell in causes:
                table.fault(row, column, causes[cell])
    if numeric:
        _check_conversion(table, [places.keys(), *map(set, columns.values())], parsed, places)
    found = {column: [parsed[cell] for cell in cells] for column, cells in columns.items()}
    if rule := table.reading.partial_dates:
        completed = sum("~" in day for days in found.values() for day in days)
        if completed:
            table.remarks.notes.append(f"Partial dates completed to the {rule} day: {completed:,}.")
    return found


def is_partial(cell: str) -> bool:
    """Return whether a cell is a year or a month, as 2024 and 2024-03 are."""
    return _span(cell) is not None


def within(value: str, earliest: str, latest: str) -> str:
    """A completed partial date, moved inside what the subject's other dates allow, if it can be."""
    day, first, last = value.split("~")
    return min(max(min(max(day, earliest), latest), first), last)


@dataclass(frozen=True)
class _Parser:
    this_year: int

    def whole(self, cell: str, order: DateOrder) -> date | None:
        if count := _DAY_COUNT.fullmatch(cell):
            serial = int(count[1])
            return _EXCEL_ZERO + timedelta(days=serial) if serial in _EXCEL_SERIALS else None
        if parts := _NUMERIC.fullmatch(cell):
            day, month, year = (parts[order.index(letter) + 1] for letter in "dmy")
        elif parts := _first_match(_UNAMBIGUOUS, cell):
            day, month, year = parts.group("day", "month", "year")
        else:
            return None
        number, latest = int(year), self.this_year + _YEARS_AHEAD
        if len(year) == 2 and (number := latest - (latest - number) % 100) < latest - _YEARS_BACK:
            return None
        try:
            found = date(number, _MONTHS.get(month.lower()) or int(month), int(day))
        except ValueError:
            return None
        return found if found.year in _YEARS else None


def _with_days_counted(table: FileTable, name: str, cells: Sequence[str]) -> Sequence[str]:
    """Return a column with its bare numbers as dates, if the format says what they count from."""
    if (zero := table.sheet.day_zeros.get(table.used.get(name, -1))) is None:
        return cells
    counts = filter(None, map(_DAY_COUNT.fullmatch, set(cells)))
    days = {count[0]: str(zero + timedelta(days=int(count[1]))) for count in counts}
    return [days.get(cell, cell) for cell in cells]


def _check_conversion(
    table: FileTable,
    groups: Iterable[Collection[str]],
    parsed: Mapping[str, str],
    places: Mapping[str, tuple[int, str]],
) -> None:
    """Report dates that a spreadsheet set to the other order has converted where it could.

    It takes 03/06/2024 for 6 March and leaves 25/09/2024 as text. So no converted date has a day
    past the 12th, and every text has. `groups` are the cells of the file, and of each column.
    """
    for cells in groups:
        days = {cell: parsed[cell] for cell in cells if len(parsed[cell]) == len("2024-01-31")}
        texts = [cell for cell in days if _NUMERIC.fullmatch(cell)]
        converted = [cell for cell in days if _CONVERTED.fullmatch(cell)]
        swapped = [cell for cell in converted if days[cell][5:7] != days[cell][8:]]
        if not (texts and swapped):
            continue
        if all(days[c][8:] > "12" for c in texts) and all(days[c][8:] <= "12" for c in converted):
            cell = min(swapped, key=places.__getitem__)
            cause = (
                f"{days[cell]} may have its day and month swapped. Dates with a day past the "
                f"12th are text, such as {min(texts)}, and the others were converted, as Excel "
                "does when it expects the other order. Export the file again, and do not open it "
                "in Excel, or write every date as in 2024-01-31."
            )
            if table.sheet.is_workbook:
                table.fault(*places[cell], cause)
            else:
                table.remarks.warnings.append(f"{table.file}, row {places[cell][0]}: {cause}")
            return


def _settled_order(
    cells: Sequence[str], places: Mapping[str, tuple[int, str]], parser: _Parser, table: FileTable
) -> DateOrder | None:
    """The one order that every date fits. None, with a fault, if there are two or none."""
    readings = {cell: {o: parser.whole(cell, o) for o in get_args(DateOrder)} for cell in cells}
    fitting: list[DateOrder] = [*get_args(DateOrder)]
    proof = ""
    for cell in cells:
        own = [order for order, day in readings[cell].items() if day]
        if own and not set(own) & set(fitting):
            cause = (
                f"{cell} has the {_FIRSTS[own[0]]} first, but {proof} in row {places[proof][0]} "
                f"has the {_FIRSTS[fitting[0]]} first. Use one order."
            )
            table.fault(*places[cell], cause)
            return None
        if own and not set(fitting) <= set(own):
            fitting, proof = [order for order in fitting if order in own], cell
    for cell in cells:
        if len({readings[cell][order] for order in fitting}) > 1:
            firsts = " or the ".join(_FIRSTS[order] for order in fitting)
            cause = (
                f"{cell} could have the {firsts} first, "
                f"and no other date settles it. Pass --date-order {' or '.join(fitting)}, "
                "or set date_order in the protocol's [feed] table."
            )
            table.fault(*places[cell], cause)
            return None
    return fitting[0]


def _span(cell: str) -> tuple[date, date] | None:
    """The first and last day that a partial date could be."""
    if not (parts := _first_match(_PARTIAL, cell)) or (year := int(parts["year"])) not in _YEARS:
        return None
    name = parts["month"] or "00"
    if re.fullmatch(_UNKNOWN, name, re.IGNORECASE):
        return date(year, 1, 1), date(year, 12, 31)
    month = int(name) if name.isdecimal() else _MONTHS.get(name.lower(), 0)
    if not 1 <= month <= 12:
        return None
    return date(year, month, 1), date(year, month, calendar.monthrange(year, month)[1])


def _completed(first: date, last: date, rule: str) -> str:
    middle = first.replace(day=15) if first.month == last.month else first.replace(month=7)
    return "~".join(map(str, [{"first": first, "middle": middle, "last": last}[rule], first, last]))


def _first_match(forms: Iterable[re.Pattern[str]], cell: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(cell) for form in forms)), None)
