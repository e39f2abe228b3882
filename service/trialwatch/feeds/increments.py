"""Records that come one at a time: each adds to, corrects or retracts what is known of a subject.

Every field takes its value from the record that was made last, whenever that arrived. So the
result is the same in any order, and with any record repeated.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from trialwatch.feeds import blind, records, values
from trialwatch.feeds.cells import read_cells
from trialwatch.feeds.columns import DATES, Layout
from trialwatch.feeds.extract import check_mapping
from trialwatch.feeds.problems import Problems
from trialwatch.feeds.records import Record
from trialwatch.feeds.table import File, Table
from trialwatch.store.snapshots import Records


class Increment(BaseModel, frozen=True):
    """A field that is "" is cleared. `retract` takes back the whole subject."""

    key: str
    subject_id: str
    recorded_at: datetime
    fields: Mapping[str, str]
    retract: bool


@dataclass(frozen=True)
class Batch:
    increments: list[Increment]
    dropped: list[str]  # the columns that revealed the arm


def read_increments(
    file: File, layout: Layout, zone: ZoneInfo, today: date, request_key: str | None
) -> Batch:
    """A record without a key of its own takes `request_key` and its row."""
    check_mapping(layout)
    table = Table.read(file, layout.reading, Problems())
    numbers, ids = table.sheet.numbers, table.subject_ids(quote=True, repeats=True)
    cells = read_cells(table, layout, today, piecemeal=True)
    keys, times, flags = (
        table.column(name) or [""] * len(ids) for name in ("key", "recorded_at", "retract")
    )
    retracts, dropped = values.read_flags(table, "retract", flags), blind.screen(table, layout)
    sources = {name: name if name in table.used else "ended_on" for name in cells}
    found = []
    for k, (row, id_) in enumerate(zip(numbers, ids, strict=True)):
        fields = {name: cells[name][k] for name in cells if table.states(k, sources[name])}
        key, moment = keys[k] or (request_key and f"{request_key}/{row}"), _moment(times[k], zone)
        if not key or len(key) > 300 or not key.isprintable():
            table.fault(row, "key", "is needed, of up to 300 characters, to tell a repeat by.")
        if moment is None:
            table.fault(
                row, "recorded_at", "must say when it was made, as in 2024-01-31T09:30:00Z."
            )
        if not fields and retracts[k] != "1":
            table.fault(row, None, "has none of the feed's columns. Is one misspelled?")
        for name in DATES:
            if fields.get(name, "")[:10] > today.isoformat() and fields[name][0].isdecimal():
                table.fault(row, name, f"is after the day of the delivery ({today}).")
        if key and moment:
            found.append(
                Increment(
                    key=key,
                    subject_id=id_,
                    recorded_at=moment,
                    fields=fields,
                    retract=retracts[k] == "1",
                )
            )
    table.problems.raise_if_any()
    return Batch(found, dropped)


def applied(
    base: Records, increments: Iterable[Increment], layout: Layout, today: date
) -> tuple[Records, dict[str, str]]:
    """The records that result, and why some subjects' cannot be used yet.

    Such a subject, say one whose event came before its randomization did, keeps the last state
    that made sense.
    """
    found, drafts, waiting = dict(base), dict[str, Record](), dict[str, str]()
    for each in sorted(increments, key=lambda each: (each.recorded_at, each.key)):
        id_ = each.subject_id
        merged = {} if each.retract else {**drafts.get(id_, base.get(id_, {})), **each.fields}
        if each.fields.get("event_on") == "":
            merged |= {"event_status": "", "reported_on": ""}
        drafts[id_] = {name: value for name, value in merged.items() if value}
        record = dict(drafts[id_])
        records.complete_partial_dates(record, today.isoformat())
        waiting.pop(id_, None)
        if each.retract:
            found.pop(id_, None)
        elif fault := next(records.faults(record, layout, today.isoformat()), None):
            waiting[id_] = " ".join(fault)
        else:
            found[id_] = record
    return found, waiting


def _moment(text: str, zone: ZoneInfo) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)
    except (ValueError, OverflowError):
        return None
