"""Parsing the columns of a table of subjects into the form in which they are stored."""

import re
from datetime import date

from trialwatch.feeds.columns import DEATH_FLAG, DIED_ON, END_AND_FLAGS
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.extract import disposition
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing import deaths, values
from trialwatch.feeds.parsing.dates import FAULTY, read_dates
from trialwatch.feeds.parsing.file_table import FileTable

Cells = dict[str, list[str]]  # by our name for the column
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
    for endpoint in layout.endpoints:
        if endpoint.is_time_to_event:
            _read_events(table, endpoint, raw, cells, single_records)
        elif (name := endpoint.column("outcome")) in raw:
            cells[name] = _read_outcomes(table, endpoint, raw[name])
    if (died := deaths.flags(table)) is not None:
        cells[DEATH_FLAG] = died

    labels = set(layout.labels) & raw.keys()
    for name in labels:
        cells[name] = values.read_labels(table, name, raw[name])
    for name in (set(layout.covariates) & raw.keys()) - labels:
        read = values.read_numbers if _is_mostly_numbers(raw[name]) else values.read_labels
        cells[name] = read(table, name, raw[name])
    return cells


def blank_end_of_follow_up(endpoint: EndpointLayout) -> str:
    """Return what is wrong with an endpoint's ended_on, where it is blank."""
    return (
        "is blank, so it is not known how long the subject was followed. Give the last day known "
        f"event-free. If this column dates only events, map it as {endpoint.column('event_on')}, "
        "without a flag."
    )


def _read_outcomes(table: FileTable, endpoint: EndpointLayout, cells: list[str]) -> list[str]:
    name = endpoint.column("outcome")
    if endpoint.levels:
        return values.read_levels(table, name, cells, endpoint.levels)
    if endpoint.recorded_as == "date" and not _is_mostly_numbers(cells):
        return values.read_labels(table, name, cells)
    read = values.read_flags if endpoint.recorded_as == "flag" else values.read_numbers
    return read(table, name, cells)


def _read_events(
    table: FileTable, endpoint: EndpointLayout, raw: Cells, cells: Cells, single_records: bool
) -> None:
    """Put an endpoint's events and their statuses among the cells, which have its dates."""
    ended_on, event_on, status = endpoint.columns(("ended_on", "event_on", "event_status"))
    if ended_on in cells:
        last_seen = cells.get(endpoint.column("last_seen_on"))
        cells |= _events_from_flags(table, endpoint, cells.pop(ended_on), last_seen)
    elif event_on in cells and status not in raw:
        _check_flags_agree(table, endpoint, cells[event_on])
    if status in raw:
        events = cells.get(event_on, raw[status])
        if single_records:  # a row that says nothing of the status needs none
            events = [
                day if table.row_has(position, status) else ""
                for position, day in enumerate(events)
            ]
        cells[status] = values.read_statuses(table, status, raw[status], events)


def _date_columns(table: FileTable, layout: FeedLayout, raw: Cells, single_records: bool) -> Cells:
    """Return all the table's columns of dates, still to be parsed."""
    dates = {name: raw[name] for name in layout.dates if name in raw}
    for endpoint in layout.endpoints:
        ended_on = endpoint.column("ended_on")
        may_have_flags = endpoint.is_time_to_event and endpoint.column("event_on") not in raw
        if may_have_flags and (ends := table.column(ended_on)) is not None:
            dates[ended_on] = ends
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


def _events_from_flags(
    table: FileTable, endpoint: EndpointLayout, ends: list[str], last_seen: list[str] | None
) -> Cells:
    """Return event_on and last_seen_on, from each end of follow-up and the flag beside it."""
    ended_on, event, censored = endpoint.columns(END_AND_FLAGS)
    is_mapped = not table.reading.columns.keys().isdisjoint(("censored", censored))
    if table.has(event) and not (is_mapped and table.has(censored)):
        name = event
        had_event = values.read_flags(table, name, table.column_or_blanks(name))
    elif table.has(censored):
        name = censored
        cells = [_censoring_as_flag(cell) for cell in table.column_or_blanks(name)]
        had_event = [_OPPOSITE.get(flag, flag) for flag in values.read_flags(table, name, cells)]
    else:
        hint = f"Beside {ended_on}, it or {censored} must say how follow-up ended."
        table.report_missing(event, hint)
        return {}
    for row, end, flag in zip(table.row_numbers, ends, had_event, strict=True):
        if end and not flag:
            table.fault(row, name, "is blank, so it is not known how follow-up ended.")
        elif flag == "1" and not end:
            table.fault(row, ended_on, "is blank, but the subject had an event.")
    events = [
        end if flag in ("1", FAULTY) else "" for end, flag in zip(ends, had_event, strict=True)
    ]
    seen = [day or end for day, end in zip(last_seen or ends, ends, strict=True)]
    return {endpoint.column("event_on"): events, endpoint.column("last_seen_on"): seen}


def _censoring_as_flag(cell: str) -> str:
    """Return 1 for any count above 0, which is a censoring in CDISC's CNSR, or else the cell."""
    number = cell.replace(",", ".").removesuffix(".0")
    return "1" if number.isdecimal() and number != "0" else cell


def _check_flags_agree(table: FileTable, endpoint: EndpointLayout, events: list[str]) -> None:
    """Report each event_on beside a flag that says that there was no event."""
    ended_on, event, censored = endpoint.columns(END_AND_FLAGS)
    for name, no_event in ((event, "0"), (censored, "1")):
        if (flags := table.peek(name)) is None:
            continue
        for row, day, cell in zip(table.row_numbers, events, flags, strict=True):
            if day and values.flag_of(cell) == no_event:
                cause = (
                    f"is given, but {name} says that there was no event. "
                    f"If it is the end of follow-up, map it as {ended_on}."
                )
                table.fault(row, endpoint.column("event_on"), cause)
