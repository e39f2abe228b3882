"""Single records, each of which adds to, corrects or retracts what is known of one subject.

Every field takes its value from the record that was made last, whenever that arrived. So the
result is the same in any order, and with any record repeated.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from trialwatch.feeds.columns import (
    DEATH_FLAG,
    DIED_ON,
    END_FLAGS,
    EVENT_COLUMNS,
    EVENT_DETAILS,
    SINGLE_RECORD_COLUMNS,
    SUBJECT_ID,
)
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.extract import subject_record
from trialwatch.feeds.extract.subject_columns import Cells, blank_end_of_follow_up, read_cells
from trialwatch.feeds.extract.subject_record import Record
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing import column_mapping, endpoint_columns, unblinding_columns, values
from trialwatch.feeds.parsing.dates import FAULTY, PARTIAL_MARK
from trialwatch.feeds.parsing.file_problems import FileProblems
from trialwatch.feeds.parsing.file_table import File, FileTable, misspelled_ids
from trialwatch.feeds.parsing.paramcd import of_the_endpoints
from trialwatch.feeds.receipt_remarks import ReceiptRemarks
from trialwatch.store.snapshots import Records

_NOT_BY_RECORD = (
    "is of a recurrent endpoint, whose events a single record cannot give. Send the whole file of "
    "events as an extract, with --merge."
)


class SingleRecord(BaseModel, frozen=True):
    """What one record says of a subject. A field of "" is cleared; `retract` takes back all."""

    key: str
    subject_id: str
    recorded_at: datetime
    fields: Mapping[str, str]
    retract: bool


@dataclass(frozen=True)
class SingleRecordBatch:
    """The single records that were posted together."""

    increments: list[SingleRecord]
    dropped: list[str]  # the columns that revealed the arm
    remarks: ReceiptRemarks


def read_single_records(
    file: File,
    layout: FeedLayout,
    zone: ZoneInfo,
    today: date,
    request_key: str | None,
    known: Collection[str],
) -> SingleRecordBatch:
    """Return the checked records of a file. One without a key takes `request_key` and its row.

    `known` are the ids so far, which a record must spell in the same way.
    """
    column_mapping.check_names(layout)
    table = FileTable.read(file, layout.reading, FileProblems())
    (table,) = of_the_endpoints([table], layout)
    table = endpoint_columns.assigned(table, layout)
    ids = table.subject_ids(quote=True, repeats=True)
    cells = read_cells(table, layout, today, single_records=True)
    keys = table.column_or_blanks("key")
    times = table.column_or_blanks("recorded_at")
    retractions = values.read_flags(table, "retract", table.column_or_blanks("retract"))
    dropped = unblinding_columns.screen(table, layout)
    endpoint_columns.check_none_is_unassigned(table, layout)
    own_columns = (*layout.mappable, *SINGLE_RECORD_COLUMNS)
    column_mapping.check_used([table], layout, own_columns, partial=True)
    misspelled = misspelled_ids(ids, known)

    records = []
    for position, (row, id_) in enumerate(zip(table.row_numbers, ids, strict=True)):
        fields = {
            name: column[position]
            for name, column in cells.items()
            if _is_stated(table, position, name, cells, layout)
        }
        key = keys[position]
        if not key and request_key:
            key = f"{request_key}/{row}"
        moment = _moment(times[position], zone)
        retract = retractions[position] == "1"

        if id_ in misspelled:
            cause = f"{id_} is spelled {misspelled[id_]} in earlier deliveries. Use one spelling."
            table.fault(row, SUBJECT_ID, cause)
        for endpoint in layout.endpoints:
            if endpoint.recurs and not fields.keys().isdisjoint(endpoint.columns(EVENT_COLUMNS)):
                table.fault(row, endpoint.column("event_on"), _NOT_BY_RECORD)
            elif _lacks_its_end(table, position, fields, endpoint):
                table.fault(row, endpoint.column("ended_on"), blank_end_of_follow_up(endpoint))
        if not key or len(key) > 300 or not key.isprintable():
            table.fault(row, "key", "is needed, of up to 300 characters, to tell a repeat by.")
        if moment is None:
            cause = "must say when it was made, as in 2024-01-31T09:30:00Z."
            table.fault(row, "recorded_at", cause)
        if not fields and not retract:
            table.fault(row, None, "has none of the feed's columns. Is one misspelled?")
        _check_not_in_the_future(table, row, fields, layout, today)
        if key and moment:
            record = SingleRecord(
                key=key, subject_id=id_, recorded_at=moment, fields=fields, retract=retract
            )
            records.append(record)
    table.problems.raise_if_any()
    table.remarks.warnings.extend(unblinding_columns.warnings(dropped))
    return SingleRecordBatch(records, dropped, table.remarks)


def _check_not_in_the_future(
    table: FileTable, row: int, fields: Mapping[str, str], layout: FeedLayout, today: date
) -> None:
    for name in (*layout.dates, DIED_ON):
        day, _, _ = fields.get(name, "").partition(PARTIAL_MARK)
        if day != FAULTY and day > today.isoformat():
            table.fault(row, name, f"is after the day of the delivery ({today}).")


def _is_stated(
    table: FileTable, position: int, name: str, cells: Cells, layout: FeedLayout
) -> bool:
    """Return whether a row says anything of a field, be it only that it is blank."""
    if name == DEATH_FLAG and cells[name][position] == "1":
        return True
    if name in (DEATH_FLAG, DIED_ON):
        sources = {name, DIED_ON}
        return any(table.row_has(position, each) for each in sources if each in table.used)
    for endpoint in layout.endpoints:
        ended_on, *derived = endpoint.columns(("ended_on", "event_on", "last_seen_on"))
        if ended_on in table.used and name in derived and table.row_has(position, ended_on):
            return True
    return name in table.used and table.row_has(position, name)


def _lacks_its_end(
    table: FileTable, position: int, fields: Mapping[str, str], endpoint: EndpointLayout
) -> bool:
    """Return whether a row says how an endpoint's follow-up ended, and not when."""
    ends = ("dropout_on", *endpoint.columns(("last_seen_on", "dropout_on")))
    if endpoint.column("ended_on") not in table.used or any(map(fields.get, ends)):
        return False
    return any(
        values.flag_of(table.sheet.columns[table.used[name]][position]) in ("0", "1")
        for name in endpoint.columns(END_FLAGS)
        if name in table.used and table.row_has(position, name)
    )


def apply_single_records(
    base: Records, increments: Iterable[SingleRecord], layout: FeedLayout, today: date
) -> tuple[Records, dict[str, str]]:
    """Return the subjects' records that result, and why some subjects' cannot be used yet.

    Such a subject, say one whose event came before its randomization did, keeps the last state
    that made sense.
    """
    usable = {id_: dict(record) for id_, record in base.items()}
    drafts: dict[str, Record] = {}  # all that has been said of a subject, usable or not
    waiting: dict[str, str] = {}
    for each in sorted(increments, key=lambda each: (each.recorded_at, each.key)):
        id_ = each.subject_id
        so_far = drafts.get(id_, base.get(id_, {}))
        merged = {} if each.retract else {**so_far, **each.fields}
        for endpoint in layout.endpoints:
            if each.fields.get(endpoint.column("event_on")) == "":
                merged |= dict.fromkeys(endpoint.columns(EVENT_DETAILS), "")
        if each.fields.get(DEATH_FLAG) == "0":
            merged[DIED_ON] = ""
        drafts[id_] = {name: value for name, value in merged.items() if value}
        record = dict(drafts[id_])
        subject_record.complete_partial_dates(record, layout, today.isoformat())
        waiting.pop(id_, None)
        if each.retract:
            usable.pop(id_, None)
        elif fault := next(subject_record.faults(record, layout, today.isoformat()), None):
            waiting[id_] = " ".join(fault)
        else:
            usable[id_] = record
    values.spell_alike(usable, layout)
    return usable, waiting


def _moment(text: str, zone: ZoneInfo) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)
    except (ValueError, OverflowError):
        return None
