"""Dates as people write them. The order of day and month is settled once for a whole file."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from trialwatch.feeds.problems import Problems
from trialwatch.protocol import DateOrder

_EMPTY = frozenset({"", ".", "na", "n/a", "nan", "nat", "null", "none"})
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
_UNAMBIGUOUS = [
    re.compile(pattern + _TIME, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\.?[-/ ]?(?P<month>[a-z]{3,9})\.?[-/ ]?(?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})" + _TIME, re.IGNORECASE | re.ASCII)
# Excel counts days from 1900 and SAS from 1960. From 30000 on, a SAS count is 2042 or later.
_EXCEL_SERIAL = re.compile(r"([3-6]\d{4})(?:[.,]\d+)?", re.ASCII)
_SAFE_TO_QUOTE = re.compile(r"(?=(?:\D*\d){4})[\d\s:./T+-]{4,35}", re.ASCII)
_YEARS = range(1900, 2200)


def read_dates(
    columns: Mapping[str, Sequence[str]],
    numbers: Sequence[int],
    order: DateOrder | None,
    problems: Problems,
) -> dict[str, list[str]]:
    """Each column in ISO 8601, with "" for a blank. A time of day is dropped, not converted."""
    places: dict[str, tuple[int, str]] = {}
    for column, cells in columns.items():
        for row, cell in zip(numbers, cells, strict=True):
            places.setdefault(cell, (row, column))
    order = order or _infer_order(places, problems)
    parsed = {cell: _parse(cell, order) for cell in places}
    for column, cells in columns.items():
        for row, cell in zip(numbers, cells, strict=True):
            if parsed[cell] is None:
                # A slipped column could put a treatment code here, so only digits are repeated.
                value = cell if _SAFE_TO_QUOTE.fullmatch(cell) else "this"
                cause = f"{value} is not a whole, real date. Write it as in 2024-01-31."
                problems.add(row, column, cause)
    problems.raise_if_any()
    return {column: [parsed[cell] or "" for cell in cells] for column, cells in columns.items()}


def _infer_order(places: Mapping[str, tuple[int, str]], problems: Problems) -> DateOrder:
    proofs: dict[DateOrder, str] = {}
    doubtful = None
    for cell in filter(_YEAR_LAST.fullmatch, places):
        day_first, month_first = _parse(cell, "dmy"), _parse(cell, "mdy")
        if day_first and month_first:
            doubtful = doubtful or (cell if day_first != month_first else None)
        elif day_first or month_first:
            proofs.setdefault("dmy" if day_first else "mdy", cell)
    if len(proofs) == 2:
        cause = (
            f"{proofs['mdy']} has the month first, but {proofs['dmy']} in row "
            f"{places[proofs['dmy']][0]} has the day first. Use one order."
        )
        problems.add(*places[proofs["mdy"]], cause)
    elif doubtful and not proofs:
        cause = (
            f"{doubtful} could have the day or the month first, and no other date settles it. "
            "Pass --date-order dmy or mdy, or set date_order in the protocol's [feed] table."
        )
        problems.add(*places[doubtful], cause)
    problems.raise_if_any()
    return next(iter(proofs), "dmy")


def _parse(cell: str, order: DateOrder) -> str | None:
    if cell.lower() in _EMPTY:
        return ""
    if serial := _EXCEL_SERIAL.fullmatch(cell):
        return (date(1899, 12, 30) + timedelta(days=int(serial[1]))).isoformat()
    if parts := _YEAR_LAST.fullmatch(cell):
        day, month, year = parts.group(1, 2, 3) if order == "dmy" else parts.group(2, 1, 3)
    elif parts := next(filter(None, (form.fullmatch(cell) for form in _UNAMBIGUOUS)), None):
        day, month, year = parts.group("day", "month", "year")
    else:
        return None
    try:
        day_named = date(int(year), _MONTHS.get(month.lower()) or int(month), int(day))
    except ValueError:
        return None
    return day_named.isoformat() if day_named.year in _YEARS else None
