"""The columns of one table that are kept, read into the form in which they are stored."""

import re
from datetime import date

from trialwatch.feeds import deaths, disposition, values
from trialwatch.feeds.columns import DEATH_FLAG, DIED_ON, FeedLayout
from trialwatch.feeds.dates import FAULTY, read_dates
from trialwatch.feeds.table import FileTable

Cells = dict[str, list[str]]
NO_END = (
    "is blank, so it is not known how long the subject was followed. Give the last day known "
    "event-free. If this column dates only events, map it as event_on, without a flag."
)
_NUMBER = re.compile(r"[-+\d.,eE ]+$")


def read_cells(
    table: FileTable, layout: FeedLayout, today: date, *, piecemeal: bool = False
) -> Cells:
    """In a `piecemeal` table, a row may say nothing of a column."""
    raw = {name: found for name in layout.names if (found := table.column(name)) is not None}
    dates = {name: raw[name] for name in layout.dates if name in raw}
    flagged = layout.is_time_to_event and "event_on" not in raw
    if flagged and (ends := table.column("ended_on")) is not None:
        dates["ended_on"] = ends
    if (days := deaths.whole_dates(table)) is not None:
        dates[DIED_ON] = days
    if not piecemeal and (days := disposition.date_cells(table)) is not None:
        dates[disposition.LEFT_ON] = days
        if disposition.dates_dropouts(table):
            del dates["dropout_on"]
    cells = read_dates(table, dates, today)
    if "ended_on" in cells:
        cells |= _from_flags(table, cells.pop("ended_on"), cells.get("last_seen_on"))
    elif "event_on" in cells and "event_status" not in raw:
        _check_flags_agree(table, cells["event_on"])
    if (died := deaths.flags(table)) is not None:
        cells[DEATH_FLAG] = died
    for name in set(layout.labels) & raw.keys():
        cells[name] = values.read_labels(table, name, raw[name])
    for name in set(layout.covariates) & raw.keys() - set(layout.labels):
        numeric = sum(map(bool, map(_NUMBER.match, raw[name]))) > sum(map(bool, raw[name])) / 2
        cells[name] = (values.read_numbers if numeric else values.read_labels)(
            table, name, raw[name]
        )
    if "outcome" in raw:
        read = values.read_flags if layout.recorded_as == "flag" else values.read_numbers
        cells["outcome"] = read(table, "outcome", raw["outcome"])
    if "event_status" in raw:
        events = cells.get("event_on", raw["event_status"])
        if piecemeal:
            events = [day * table.states(k, "event_status") for k, day in enumerate(events)]
        cells["event_status"] = values.read_statuses(table, raw["event_status"], events)
    return cells


def _from_flags(table: FileTable, ends: list[str], last_seen: list[str] | None) -> Cells:
    by_censoring = "censored" in table.reading.columns and table.has("censored")
    if not by_censoring and (flags := table.column("event")) is not None:
        flags = values.read_flags(table, name := "event", flags)
    elif (flags := table.column("censored")) is not None:
        # Any count above 0 is a censoring, as in CDISC's CNSR.
        flags = [
            "1" if number.isdecimal() and number != "0" else cell
            for cell in flags
            for number in [cell.replace(",", ".").removesuffix(".0")]
        ]
        flags = values.read_flags(table, name := "censored", flags)
        flags = [{"0": "1", "1": "0"}.get(flag, flag) for flag in flags]
    else:
        table.lacks("event", "Beside ended_on, it or censored must say how follow-up ended.")
        return {}
    for row, end, flag in zip(table.sheet.numbers, ends, flags, strict=True):
        if end and not flag:
            table.fault(row, name, "is blank, so it is not known how follow-up ended.")
        elif flag == "1" and not end:
            table.fault(row, "ended_on", "is blank, but the subject had an event.")
    events = [end * (flag in ("1", FAULTY)) for end, flag in zip(ends, flags, strict=True)]
    seen = [day or end for day, end in zip(last_seen or ends, ends, strict=True)]
    return {"event_on": events, "last_seen_on": seen}


def _check_flags_agree(table: FileTable, events: list[str]) -> None:
    """Report each event_on beside a flag that says that there was no event."""
    for name, no_event in (("event", "0"), ("censored", "1")):
        if (flags := table.glance(name)) is None:
            continue
        for row, day, cell in zip(table.sheet.numbers, events, flags, strict=True):
            if day and values.flag_of(cell) == no_event:
                cause = (
                    f"is given, but {name} says that there was no event. "
                    "If it is the end of follow-up, map it as ended_on."
                )
                table.fault(row, "event_on", cause)
