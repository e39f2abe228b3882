"""The adverse-event feed: one row an event. A subject's events are kept in its record."""

import json
from collections import defaultdict
from datetime import date
from typing import NamedTuple

from trialwatch.feeds import blind, values
from trialwatch.feeds.columns import ADVERSE_EVENTS, SUBJECT_ID, Layout
from trialwatch.feeds.dates import FAULTY, read_dates, within
from trialwatch.feeds.extract import Feed, check_mapping
from trialwatch.feeds.problems import Problems
from trialwatch.feeds.table import File, Table
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import canonical

_GRADES = {"": 0, "mild": 1, "moderate": 2, "severe": 3, "life threatening": 4, "fatal": 5}
_GRADES |= {f"{word}{grade}": grade for grade in range(1, 6) for word in ("", "grade ")}


class AdverseEvent(NamedTuple):
    day: str
    term: str
    serious: bool
    grade: int  # 0 if not given; 5 is a death


def read_adverse_events(file: File, layout: Layout, as_of: date, subjects: Records) -> Feed:
    """The subjects' records, with their adverse events replaced by those of the file."""
    check_mapping(layout)
    table = Table.read(file, layout.reading, Problems())
    ids, cells = table.subject_ids(quote=True, repeats=True), {}
    for name in ("term", "date", "serious"):
        if (column := table.column(name)) is None:
            table.lacks(name)
        cells[name] = column or [FAULTY] * len(ids)
    if len(table.used.keys() & cells.keys()) < len(cells):
        table.problems.raise_if_any()
    read = {
        "date": read_dates(table, {"date": cells["date"]}, as_of)["date"],
        "term": values.read_labels(table, "term", cells["term"]),
        "serious": values.read_flags(table, "serious", cells["serious"]),
        "grade": values.read_labels(table, "grade", table.column("grade") or [""] * len(ids)),
    }
    found, early, dropped = defaultdict(set), 0, blind.screen(table, layout)
    for row, id_, *row_cells in zip(table.sheet.numbers, ids, *read.values(), strict=True):
        day, term, serious, grade = row_cells
        start = subjects.get(id_, {}).get("randomized_on", "~")
        day = within(day, start, as_of.isoformat()) if "~" in day else day
        faults = [
            (name, "is blank.")
            for name, cell in zip(cells, (term, day, serious), strict=True)
            if not cell
        ]
        if id_ and id_ not in subjects:
            faults.append((SUBJECT_ID, f"{id_} is not in the last extract. Send that first."))
        if day != FAULTY and day > as_of.isoformat():
            faults.append(("date", f"{day} is after the extract's date ({as_of}). Check --as-of."))
        if (level := _GRADES.get(grade.casefold().replace("-", " "))) is None:
            faults.append(("grade", "must be from 1 to 5, or blank."))
        for fault in faults:
            table.fault(row, *fault)
        if day < start:
            early += 1
        else:
            found[id_].add(AdverseEvent(day, term, serious == "1", level or 0))
    table.problems.raise_if_any()
    lists = {id_: {ADVERSE_EVENTS: canonical(sorted(events))} for id_, events in found.items()}
    warnings = [f"Left out, as they began before randomization: {early:,} of the events."] * bool(
        early
    )
    return Feed(carried_over(subjects, lists), tuple(warnings), tuple(dropped))


def carried_over(records: Records, source: Records) -> Records:
    """`records`, with the adverse events that `source` has for its subjects and no others."""
    found = dict(records)
    for id_, record in records.items():
        if (events := source.get(id_, {}).get(ADVERSE_EVENTS)) != record.get(ADVERSE_EVENTS):
            rest = {name: value for name, value in record.items() if name != ADVERSE_EVENTS}
            found[id_] = rest | ({ADVERSE_EVENTS: events} if events else {})
    return found


def events_in(field: str) -> list[AdverseEvent]:
    return [AdverseEvent(*each) for each in json.loads(field or "[]")]
