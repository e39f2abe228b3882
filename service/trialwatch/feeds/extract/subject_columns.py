"""Parsing the columns of a table of subjects into the form in which they are stored."""

import re
from datetime import date

from trialwatch.feeds.columns import DEATH_FLAG, DIED_ON
from trialwatch.feeds.extract import disposition
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing import deaths, values
from trialwatch.feeds.parsing.dates import FAULTY, read_dates
from trialwatch.feeds.parsing.file_table import FileTable

Cells = dict[str, list[str]]  # by our name for the column
BLANK_END_OF_FOLLOW_UP = (
    "is blank, so it is not known how long the subject was followed. Give the last day known "
    "event-free. If this column dates only events, map it as event_on, without a flag."
)
_OPPOSITE = {"0": "1", "1": "0"}
_NUMBER = re.compile(r"[-+\d.,eE ]+$")


def read_cells(
    table: FileTable, layout: FeedLayout, today: date, *, single_records: bool = False
) -> Cells:
    """Return the columns that are kept. A row of `single_records` may say nothing of a column."""
    raw: Cells = {}
    for name in layout.names:
        if (column := table.column(name)) is not None:
            raw[name] = column

    cells = read_dates(table, _date_columns(table, layout, raw, single_records), today)
    if "ended_on" in cells:
        cells |= _events_from_flags(table, cells.pop("ended_on"), cells.get("last_seen_on"))
    elif "event_on" in cells and "event_status" not in raw:
        _check_flags_agree(table, cells["event_on"])
    if (died := deaths.flags(table)) is not None:
        cells[DEATH_FLAG] = died

    labels = set(layout.labels) & raw.keys()
    for name in labels:
        cells[name] = values.read_labels(table, name, raw[name])
    for name in (set(layout.covariates) & raw.keys()) - labels:
        read = values.read_numbers if _is_mostly_numbers(raw[name]) else values.read_labels
        cells[name] = read(table, name, raw[name])
    if "outcome" in raw:
        read = values.read_flags if layout.recorded_as == "flag" else values.read_numbers
        cells["outcome"] = read(table, "outcome", raw["outcome"])
    if "event_status" in raw:
        events = cells.get("event_on", raw["event_status"])
        if single_records:  # a row that says nothing of the status needs none
            events = [
                day if table.row_has(position, "event_status") else ""
                for position, day in enumerate(events)
            ]
        cells["event_status"] = values.read_statuses(table, raw["event_status"], events)
    return cells


def _date_columns(table: FileTable, layout: FeedLayout, raw: Cells, single_records: bool) -> Cells:
    """Return all the table's columns of dates, still to be parsed."""
    dates = {name: raw[name] for name in layout.dates if name in raw}
    may_have_flags = layout.is_time_to_event and "event_on" not in raw
    if may_have_flags and (ends := table.column("ended_on")) is not None:
        dates["ended_on"] = ends
    if (days := deaths.whole_dates(table)) is not None:
        dates[DIED_ON] = days
    if not single_records and (days := disposition.date_cells(table)) is not None:
        dates[disposition.LEFT_ON] = days
        if disposition.dates_dropouts(table):
            del dates["dropout_on"]
    return dates


def _is_mostly_numbers(cells: list[str]) -> bool:
    numbers = sum(map(bool, map(_NUMBER.match, cells)))
    filled = sum(map(bool, cells))
    return numbers > filled / 2


def _events_from_flags(table: FileTable, ends: list[str], last_seen: list[str] | None) -> Cells:
    """Return event_on and last_seen_on, from each end of follow-up and the flag beside it."""
    censored_is_mapped = "censored" in table.reading.columns and table.has("censored")
    if table.has("event") and not censored_is_mapped:
        name = "event"
        had_event = values.read_flags(table, name, table.column_or_blanks(name))
    elif table.has("censored"):
        name = "censored"
        cells = [_censoring_as_flag(cell) for cell in table.column_or_blanks(name)]
        had_event = [_OPPOSITE.get(flag, flag) for flag in values.read_flags(table, name, cells)]
    else:
        hint = "Beside ended_on, it or censored must say how follow-up ended."
        table.report_missing("event", hint)
        return {}
    for row, end, flag in zip(table.row_numbers, ends, had_event, strict=True):
        if end and not flag:
            table.fault(row, name, "is blank, so it is not known how follow-up ended.")
        elif flag == "1" and not end:
            table.fault(row, "ended_on", "is blank, but the subject had an event.")
    events = [
        end if flag in ("1", FAULTY) else "" for end, flag in zip(ends, had_event, strict=True)
    ]
    seen = [day or end for day, end in zip(last_seen or ends, ends, strict=True)]
    return {"event_on": events, "last_seen_on": seen}


def _censoring_as_flag(cell: str) -> str:
    """Return 1 for any count above 0, which is a censoring in CDISC's CNSR, or else the cell."""
    number = cell.replace(",", ".").removesuffix(".0")
    return "1" if number.isdecimal() and number != "0" else cell


def _check_flags_agree(table: FileTable, events: list[str]) -> None:
    """Report each event_on beside a flag that says that there was no event."""
    for name, no_event in (("event", "0"), ("censored", "1")):
        if (flags := table.peek(name)) is None:
            continue
        for row, day, cell in zip(table.row_numbers, events, flags, strict=True):
            if day and values.flag_of(cell) == no_event:
                cause = (
                    f"is given, but {name} says that there was no event. "
                    "If it is the end of follow-up, map it as ended_on."
                )
                table.fault(row, "event_on", cause)
