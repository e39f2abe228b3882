"""The blinded feed: one row a subject."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

from trialstats.arguments import suggestion
from trialwatch.feeds.blind import refuse_revealing_columns
from trialwatch.feeds.dates import read_dates
from trialwatch.feeds.table import SUBJECT_ID, Table, read_table
from trialwatch.protocol import DateOrder, Protocol
from trialwatch.protocol.text import folded
from trialwatch.store.snapshots import Records

FOLLOW_UP_DATES = ("event_on", "dropout_on", "last_seen_on", "reported_on")
DATES = ("enrolled_on", "randomized_on", *FOLLOW_UP_DATES)
COLUMNS = (SUBJECT_ID, "site", *DATES)


@dataclass(frozen=True)
class Layout:
    """What a reader needs to know of the trial."""

    strata: tuple[str, ...] = ()
    arms: tuple[str, ...] = ()
    date_order: DateOrder | None = None

    @classmethod
    def of(cls, protocol: Protocol, date_order: DateOrder | None = None) -> Self:
        return cls(protocol.endpoint.strata, protocol.arms, date_order or protocol.feed.date_order)


@dataclass(frozen=True)
class Feed:
    records: Records
    warnings: tuple[str, ...]

    @property
    def last_day(self) -> date | None:
        """The latest date in any record."""
        days = (record.get(name, "") for record in self.records.values() for name in DATES)
        return date.fromisoformat(last) if (last := max(days, default="")) else None


def read_feed(content: bytes, file: str, layout: Layout, as_of: date | None) -> Feed:
    """Check a full extract, and keep only its known columns. `as_of` is the day it was taken."""
    table = read_table(content, file)
    refuse_revealing_columns(table, layout.arms)
    cells = {name: found for name in COLUMNS[1:] if (found := table.column(name)) is not None}
    cells |= {name: table.required(name) for name in ("randomized_on", *layout.strata)}
    table.problems.raise_if_any()

    ids = table.subject_ids(quote=True)
    dates = {name: cells[name] for name in DATES if name in cells}
    cells |= read_dates(dates, table.numbers, layout.date_order, table.problems)
    records = {}
    last_day = (as_of or date.max).isoformat()
    for row, id_, *values in zip(table.numbers, ids, *cells.values(), strict=True):
        records[id_] = {name: value for name, value in zip(cells, values, strict=True) if value}
        for column, cause in _faults(records[id_], layout.strata, last_day):
            table.problems.add(row, column, cause)
    table.problems.raise_if_any()
    return Feed(records, tuple(_warnings(table, [SUBJECT_ID, *cells])))


def _faults(
    record: Mapping[str, str], strata: tuple[str, ...], last_day: str
) -> Iterator[tuple[str, str]]:
    """Dates in ISO 8601 compare as text."""
    for name in DATES:
        if record.get(name, "") > last_day:
            yield name, f"{record[name]} is after the extract's date ({last_day}). Check --as-of."
    start = "randomized_on" if "randomized_on" in record else "enrolled_on"
    if start not in record:
        yield "randomized_on", "is blank. A subject in run-in needs enrolled_on instead."
        return
    for name in FOLLOW_UP_DATES:
        if record.get(name, record[start]) < record[start]:
            cause = f"{record[name]} is before {start} ({record[start]})."
            yield name, cause + _swap_hint(record[name], record[start])
    if start == "enrolled_on":
        if "event_on" in record:
            yield "event_on", "is given for a subject who has no randomized_on."
        return
    if record.get("enrolled_on", "") > record[start]:
        yield "enrolled_on", f"{record['enrolled_on']} is after {start} ({record[start]})."
    for name in strata:
        if name not in record:
            yield name, "is blank, but the protocol stratifies by it."


def _swap_hint(day: str, start: str) -> str:
    year, month, day_of_month = day.split("-")
    mended = day_of_month <= "12" and f"{year}-{day_of_month}-{month}" >= start
    return " Are day and month swapped?" if mended else ""


def _warnings(table: Table, used: list[str]) -> Iterator[str]:
    kept = set(map(folded, used))
    absent = [name for name in COLUMNS if name not in used]
    for title in table.header:
        if title and folded(title) not in kept and (hint := suggestion(title, absent)):
            yield f"The column {title} is not a known one, and was left out.{hint}"
    if "event_on" in absent:
        yield "There is no event_on column, so no subject has an event."
