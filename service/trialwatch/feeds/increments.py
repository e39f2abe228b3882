"""Records that come one at a time: each adds to, corrects or retracts what is known of a subject.

Every field takes its value from the record that was made last, whenever that arrived. So the
result is the same in any order, and with any record repeated.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from trialwatch.feeds import blind, mapping, records, values
from trialwatch.feeds.cells import NO_END, Cells, read_cells
from trialwatch.feeds.columns import (
    DATES,
    DEATH_FLAG,
    DIED_ON,
    FLAGGED,
    OF_RECORDS,
    SUBJECT_ID,
    FeedLayout,
)
from trialwatch.feeds.problems import Problems
from trialwatch.feeds.records import Record
from trialwatch.feeds.remarks import Remarks
from trialwatch.feeds.table import File, FileTable, misspelled_ids
from trialwatch.store.snapshots import Records


class Increment(BaseModel, frozen=True):
    """A field that is "" is cleared. `retract` takes back the whole subject."""

    key: str
    subject_id: str
    recorded_at: datetime
    fields: Mapping[str, str]
    retract: bool


@dataclass(frozen=True)
class IncrementBatch:
    increments: list[Increment]
    dropped: list[str]  # the columns that revealed the arm
    remarks: Remarks


def read_increments(
    file: File,
    layout: FeedLayout,
    zone: ZoneInfo,
    today: date,
    request_key: str | None,
    known: Collection[str],
) -> IncrementBatch:
    """A record without a key of its own takes `request_key` and its row.

    `known` are the ids so far, which a record must spell in the same way.
    """
    mapping.check_names(layout)
    (table,) = mapping.of_one_parameter([FileTable.read(file, layout.reading, Problems())], layout)
    numbers, ids = table.sheet.numbers, table.subject_ids(quote=True, repeats=True)
    cells = read_cells(table, layout, today, piecemeal=True)
    keys, times, flags = (
        table.column(name) or [""] * len(ids) for name in ("key", "recorded_at", "retract")
    )
    retracts, dropped = values.read_flags(table, "retract", flags), blind.screen(table, layout)
    mapping.check_used([table], layout, (*layout.mappable, *OF_RECORDS), partial=True)
    misspelled = misspelled_ids(ids, known)
    found = []
    for k, (row, id_) in enumerate(zip(numbers, ids, strict=True)):
        fields = {name: cells[name][k] for name in cells if _is_stated(table, k, name, cells)}
        if id_ in misspelled:
            cause = f"{id_} is spelled {misspelled[id_]} in earlier deliveries. Use one spelling."
            table.fault(row, SUBJECT_ID, cause)
        if _lacks_its_end(table, k, fields):
            table.fault(row, "ended_on", NO_END)
        key, moment = keys[k] or (request_key and f"{request_key}/{row}"), _moment(times[k], zone)
        if not key or len(key) > 300 or not key.isprintable():
            table.fault(row, "key", "is needed, of up to 300 characters, to tell a repeat by.")
        if moment is None:
            table.fault(
                row, "recorded_at", "must say when it was made, as in 2024-01-31T09:30:00Z."
            )
        if not fields and retracts[k] != "1":
            table.fault(row, None, "has none of the feed's columns. Is one misspelled?")
        for name in (*DATES, DIED_ON):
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
    table.remarks.warnings.extend(blind.warnings(dropped))
    return IncrementBatch(found, dropped, table.remarks)


def _is_stated(table: FileTable, position: int, name: str, cells: Cells) -> bool:
    """Return whether a row says anything of a field, be it only that it is blank."""
    if name == DEATH_FLAG and cells[name][position] == "1":
        return True
    if name in (DEATH_FLAG, DIED_ON):
        sources = {name, DIED_ON}
        return any(table.states(position, each) for each in sources if each in table.used)
    from_flags = "ended_on" in table.used and name in ("event_on", "last_seen_on")
    if from_flags and table.states(position, "ended_on"):
        return True
    return name in table.used and table.states(position, name)


def _lacks_its_end(table: FileTable, position: int, fields: Mapping[str, str]) -> bool:
    """Return whether a row says how follow-up ended, and not when."""
    if "ended_on" not in table.used or fields.get("last_seen_on") or fields.get("dropout_on"):
        return False
    flags = [table.sheet.columns[table.used[name]] for name in FLAGGED[1:] if name in table.used]
    return any(values.flag_of(cells[position]) in ("0", "1") for cells in flags)


def applied(
    base: Records, increments: Iterable[Increment], layout: FeedLayout, today: date
) -> tuple[Records, dict[str, str]]:
    """The records that result, and why some subjects' cannot be used yet.

    Such a subject, say one whose event came before its randomization did, keeps the last state
    that made sense.
    """
    found = {id_: dict(record) for id_, record in base.items()}
    drafts: dict[str, Record] = {}
    waiting: dict[str, str] = {}
    for each in sorted(increments, key=lambda each: (each.recorded_at, each.key)):
        id_ = each.subject_id
        merged = {} if each.retract else {**drafts.get(id_, base.get(id_, {})), **each.fields}
        if each.fields.get("event_on") == "":
            merged |= {"event_status": "", "reported_on": ""}
        if each.fields.get(DEATH_FLAG) == "0":
            merged[DIED_ON] = ""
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
    values.spell_alike(found, layout)
    return found, waiting


def _moment(text: str, zone: ZoneInfo) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)
    except (ValueError, OverflowError):
        return None
