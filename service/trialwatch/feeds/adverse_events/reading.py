"""Reading a list of adverse events, which has one row an event."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from trialwatch.feeds.adverse_events.stored_events import (
    FATAL,
    SEVERE,
    AdverseEvent,
    with_events_from,
)
from trialwatch.feeds.columns import (
    ADVERSE_EVENT_COLUMNS,
    ADVERSE_EVENTS,
    ALIASES,
    DIED_ON,
    LISTED_DEATH,
    SUBJECT_ID,
)
from trialwatch.feeds.extract import Feed
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing import (
    column_mapping,
    deaths,
    suspect_values,
    unblinding_columns,
    values,
)
from trialwatch.feeds.parsing.dates import (
    AFTER_ANY_DATE,
    FAULTY,
    PARTIAL_MARK,
    clamp_partial_date,
    read_dates,
)
from trialwatch.feeds.parsing.file_problems import FileProblems
from trialwatch.feeds.parsing.file_table import File, FileTable, misspelled_ids
from trialwatch.feeds.parsing.paramcd import of_one_parameter
from trialwatch.feeds.receipt_remarks import ReceiptRemarks
from trialwatch.store.hashing import canonical
from trialwatch.store.snapshots import Records

_SEVERITIES = {"mild": 1, "moderate": 2, "severe": SEVERE}  # a scale that has no place for a death
_GRADES = {
    "": 0,
    **_SEVERITIES,
    "life threatening": 4,
    "fatal": FATAL,
    "death": FATAL,
    **{str(grade): grade for grade in range(1, 6)},
    **{f"grade {grade}": grade for grade in range(1, 6)},
}
_OUTCOME = re.compile(r"recover|resolv|ongoing|continuing|unknown", re.IGNORECASE)


@dataclass(frozen=True)
class AdverseEventFeed(Feed):
    """The subjects' records with a file's adverse events, and whether it has grades and deaths."""

    has_grades: bool
    has_deaths: bool


class _EventRow(NamedTuple):
    """One parsed row of an adverse event file."""

    number: int
    subject_id: str
    event: AdverseEvent
    fatal: bool
    died_on: str  # blank unless the row says that the subject died, of this event or not


def read_adverse_events(
    file: File,
    layout: FeedLayout,
    as_of: date,
    subjects: Records,
    remarks: ReceiptRemarks | None = None,
) -> AdverseEventFeed:
    """Return the subjects' records, with their adverse events replaced by those of the file."""
    column_mapping.check_names(layout)
    table = FileTable.read(file, layout.reading, FileProblems(remarks=remarks or ReceiptRemarks()))
    (table,) = of_one_parameter([table], layout)
    for name in ("term", "date", "serious"):
        if not table.has(name):
            table.report_missing(name)
    table.problems.raise_if_any()

    grades, grades_reach_death = _read_grades(table)
    fatal = _read_fatal(table)
    died = deaths.flags(table)
    rows = _parse_rows(table, grades, fatal, died, subjects, as_of)
    dropped = unblinding_columns.screen(table, layout)
    column_mapping.check_used([table], layout, ADVERSE_EVENT_COLUMNS)
    table.problems.raise_if_any()

    kept = _rows_that_count(table, rows, subjects)
    _remark_on_events(kept, table.remarks)
    _remark_on_emergence(table, kept)
    table.remarks.warnings.extend(unblinding_columns.warnings(dropped))
    return AdverseEventFeed(
        records=with_events_from(subjects, _fields_by_subject(kept, rows)),
        remarks=table.remarks,
        dropped=tuple(dropped),
        has_grades=any(grades) or (not rows and table.has("grade")),
        has_deaths=grades_reach_death or fatal is not None or any(died or ()),
    )


def _read_grades(table: FileTable) -> tuple[list[int], bool]:
    """Return each row's grade, and whether any is on a scale that goes up to death.

    Where one of CDISC's columns is blank, the next one counts.
    """
    grades = [0] * len(table.row_numbers)
    reach_death = False
    columns = {"grade": table.column("grade")}
    if "grade" not in table.reading.columns:
        columns |= {title: table.column_titled(title) for title in ALIASES["grade"]}
    for name, cells in columns.items():
        is_severity = table.was_read_from(name, "AESEV")
        for k, cell in enumerate(values.read_labels(table, name, cells or [])):
            if grades[k] or not cell:
                continue
            word = cell.casefold().replace("-", " ")
            if word not in _GRADES:
                table.fault(table.row_numbers[k], name, "must be from 1 to 5, or blank.")
                continue
            grades[k] = _GRADES[word]
            stops_at_severe = is_severity or word in _SEVERITIES
            if grades[k] > SEVERE or not stops_at_severe:
                reach_death = True
    return grades, reach_death


def _read_fatal(table: FileTable) -> list[bool] | None:
    """Return whether each event was fatal by its flag, outcome or term, or None if none says."""
    sources = []
    if (cells := table.column("fatal")) is not None:
        sources.append([flag == "1" for flag in values.read_flags(table, "fatal", cells)])
    if (cells := table.column("ae_outcome")) is not None:
        words = set(cells) - {""}
        fatal = set(filter(deaths.means_death, words))
        if fatal or any(map(_OUTCOME.search, words)):
            sources.append([cell in fatal for cell in cells])
        elif words:
            table.remarks.warnings.append(
                "The outcomes of the adverse events are not in words such as FATAL and RECOVERED, "
                "so no death is read from them."
            )
    terms = table.column("term") or []
    deadly = set(filter(deaths.means_death, set(terms)))
    if deadly:
        sources.append([term in deadly for term in terms])
    if not sources:
        return None
    return [any(row) for row in zip(*sources, strict=True)]


def _parse_rows(
    table: FileTable,
    grades: Sequence[int],
    fatal: Sequence[bool] | None,
    died: Sequence[str] | None,
    subjects: Records,
    as_of: date,
) -> list[_EventRow]:
    ids = table.subject_ids(quote=True, repeats=True)
    misspelled = misspelled_ids(ids, subjects)
    last_day = as_of.isoformat()
    written = {"date": table.column("date") or [], DIED_ON: deaths.whole_dates(table) or []}
    days = read_dates(table, {name: cells for name, cells in written.items() if cells}, as_of)
    terms = values.read_labels(table, "term", table.column("term") or [])
    serious = values.read_flags(table, "serious", table.column("serious") or [])
    rows = []
    for k, (number, id_) in enumerate(zip(table.row_numbers, ids, strict=True)):
        day = days["date"][k]
        subject = subjects.get(id_, {})
        if PARTIAL_MARK in day:
            day = clamp_partial_date(day, subject.get("randomized_on", AFTER_ANY_DATE), last_day)
        for name, cell in (("term", terms[k]), ("serious", serious[k])):
            if not cell:
                table.fault(number, name, "is blank.")
        if id_ and id_ not in subjects:
            mend = f"Did you mean {misspelled[id_]}?" if id_ in misspelled else "Send that first."
            table.fault(number, SUBJECT_ID, f"{id_} is not in the last extract. {mend}")
        if day != FAULTY and day > last_day:
            cause = f"{day} is after the extract's date ({as_of}). Check --as-of."
            table.fault(number, "date", cause)
        is_fatal = grades[k] == FATAL or bool(fatal and fatal[k])
        died_on = days[DIED_ON][k] if DIED_ON in days else ""
        has_died = is_fatal or bool(died and died[k] == "1")
        if has_died and not died_on:
            died_on = max(day, subject.get("randomized_on", "")) or last_day
        event = AdverseEvent(day, terms[k], serious[k] == "1", grades[k])
        rows.append(_EventRow(number, id_, event, is_fatal, died_on))
    return rows


def _rows_that_count(
    table: FileTable, rows: Sequence[_EventRow], subjects: Records
) -> list[_EventRow]:
    """Return the rows less those from before randomization, and those that repeat another whole."""
    kept: dict[tuple[str, ...], _EventRow] = {}
    early = 0
    for row, cells in zip(rows, zip(*table.sheet.columns, strict=True), strict=True):
        start = subjects[row.subject_id].get("randomized_on")
        if start is None or (row.event.day and row.event.day < start):
            early += 1
        elif cells in kept:
            table.remarks.merged["they repeat another row in every column"] += 1
        else:
            kept[cells] = row
    if early:
        table.remarks.left_out["they began before randomization"] += early
        table.remarks.warnings.append(
            f"Left out, as they began before randomization: {early:,} of the events."
        )
    return [*kept.values()]


def _fields_by_subject(
    kept: Sequence[_EventRow], rows: Sequence[_EventRow]
) -> Mapping[str, Mapping[str, str]]:
    """Return the fields that the list gives each subject's record.

    A death counts even if the event that led to it began before randomization.
    """
    events = defaultdict(list)
    for row in kept:
        events[row.subject_id].append(row.event)
    fields = {id_: {ADVERSE_EVENTS: canonical(sorted(own))} for id_, own in events.items()}
    for row in rows:
        if row.died_on:
            own = fields.setdefault(row.subject_id, {})
            own[LISTED_DEATH] = max(row.died_on, own.get(LISTED_DEATH, ""))
    return fields


def _remark_on_events(kept: Sequence[_EventRow], remarks: ReceiptRemarks) -> None:
    terms = {row.event.term for row in kept}
    remarks.warnings.extend(suspect_values.near_level_warnings("term", terms, typos=False))
    undated = sum(not row.event.day for row in kept)
    if undated:
        remarks.notes.append(f"Events without a date, which are kept: {undated:,}.")
    ungraded = sum(not row.event.grade for row in kept)
    if 0 < ungraded < len(kept):
        remarks.warnings.append(
            f"Events without a grade, which do not count as grade 3 or more: {ungraded:,}."
        )
    unmarked = sum(row.fatal and not row.event.counts_as_serious for row in kept)
    if unmarked:
        remarks.warnings.append(
            f"Fatal events that are not marked as serious: {unmarked:,}. They count as deaths, "
            "and not as serious events."
        )


def _remark_on_emergence(table: FileTable, kept: Sequence[_EventRow]) -> None:
    cells = table.column_titled("TRTEMFL")
    if not cells:
        return
    flags = dict(zip(table.row_numbers, cells, strict=True))
    others = sum(values.flag_of(flags[row.number]) != "1" for row in kept)
    if others:
        table.remarks.notes.append(
            f"Events that TRTEMFL does not mark as treatment-emergent, which are kept: {others:,}."
        )
