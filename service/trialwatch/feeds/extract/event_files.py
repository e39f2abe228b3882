"""Reading the events of a recurrent endpoint, from the files that have a row for each.

The list of subjects cannot give them, since its one event_on a subject would pass for them all.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from trialwatch.feeds.columns import (
    COMPETING_ON,
    DIED_ON,
    EVENT_COLUMNS,
    EVENT_DATES,
    SUBJECT_ID,
)
from trialwatch.feeds.endpoint_fields import record_of
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.extract import subject_record
from trialwatch.feeds.extract.joining import ParsedTable
from trialwatch.feeds.extract.subject_record import Record
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.listed_events import ListedEvent, field_from, listed_in
from trialwatch.feeds.parsing.file_table import MAPPING_HINT, FileTable
from trialwatch.store.snapshots import Records
from trialwatch.wording import counted, first_few

_STARTS = ("enrolled_on", "randomized_on")
_REPEATED = "they repeat another row of an event in every column"
_IN_TWO_FILES = "their event is in another file too"
_UNDATED = "they are in a file of events and have no date"


class _EventRow(NamedTuple):
    table: FileTable
    number: int
    subject: str
    event: ListedEvent


@dataclass
class DeliveredEvents:
    """What one delivery says of one recurrent endpoint's events."""

    endpoint: EndpointLayout
    files: list[str] = field(default_factory=list)  # those with a row for each event
    rows: list[_EventRow] = field(default_factory=list)
    # By subject, from the list of subjects: its own event_on, and who is last seen on that day.
    first_events: dict[str, str] = field(default_factory=dict)
    cut_short: list[str] = field(default_factory=list)

    def take_from(self, parsed: ParsedTable, *, is_list_of_subjects: bool) -> None:
        """Remove the endpoint's events from a table's cells, so that the rest can be joined."""
        event_on = self.endpoint.column("event_on")
        if event_on not in parsed.cells:
            return
        blanks = [""] * len(parsed.ids)
        columns = [parsed.cells.pop(name, blanks) for name in self.endpoint.columns(EVENT_COLUMNS)]
        events = [*map(ListedEvent, *columns)]
        if is_list_of_subjects:
            self._take_first_events(parsed, events)
        else:
            self._take_rows(parsed, events)

    def report_if_missing(self, first: FileTable) -> None:
        """Refuse a delivery without a file of events, which would look like one without events."""
        if self.files:
            return
        event_on = self.endpoint.column("event_on")
        cause = (
            f"the events are missing. Send with it a file that has subject_id and {event_on}, and "
            "a row for each event, or only its header if there are none yet."
        )
        if self.first_events:
            cause += f" This file's own {event_on} can give only one event a subject."
        cause += f" {MAPPING_HINT} To send the files one at a time, pass --merge."
        first.fault(0, None, cause)

    def add_to(self, records: Mapping[str, Record], layout: FeedLayout, last_day: str) -> None:
        """List each subject's events in its record, and report the faulty ones in their rows."""
        by_subject: dict[str, list[ListedEvent]] = defaultdict(list)
        most: Counter[tuple[str, str]] = Counter()  # by subject and day, in any one file
        in_its_file: Counter[tuple[int, str, str]] = Counter()
        for row in self.rows:
            if row.subject not in records:  # as the join has reported
                continue
            event = self._checked(row, records[row.subject], layout, last_day)
            day = (row.subject, event.event_on)
            in_its_file[id(row.table), *day] += 1
            if in_its_file[id(row.table), *day] > most[day]:
                most[day] += 1
                by_subject[row.subject].append(event)
            else:
                row.table.remarks.merged[_IN_TWO_FILES] += 1
        for subject, events in by_subject.items():
            records[subject][self.endpoint.column(EVENT_DATES)] = field_from(events)
        self._drop_ends_at_first_events({id_: records[id_] for id_ in by_subject})

    def warnings(self, records: Records) -> Iterator[str]:
        """Yield what the sender may not expect of how the events were read."""
        own = {id_: record_of(record, self.endpoint.name) for id_, record in records.items()}
        days = {id_: _claimed_days(record) for id_, record in own.items()}
        sentences = [*self._of_first_events(own, days), *_of_event_days(own, days)]
        yield from map(self.endpoint.about, sentences)

    def _take_first_events(self, parsed: ParsedTable, events: Sequence[ListedEvent]) -> None:
        """Note a list's own events. If follow-up ends at every one, its true end is not known."""
        dated = [k for k, event in enumerate(events) if event.event_on]
        self.first_events = {
            parsed.ids[k]: events[k].event_on for k in dated if events[k].event_status != "refuted"
        }
        own = self.endpoint.column("last_seen_on")
        if own not in parsed.cells:
            return
        last_seen = parsed.cells[own]
        seen = [k for k in dated if last_seen[k]]
        if all(last_seen[k] == events[k].event_on for k in seen):
            self.cut_short = [parsed.ids[k] for k in seen]
            for k in seen:
                last_seen[k] = ""

    def _drop_ends_at_first_events(self, records: Mapping[str, Record]) -> None:
        """Treat alike a list that ends follow-up at each first event, but has no event_on."""
        last_seen = self.endpoint.column("last_seen_on")
        days = {
            id_: _claimed_days(record_of(record, self.endpoint.name))
            for id_, record in records.items()
            if last_seen in record
        }
        seen = {id_: own for id_, own in days.items() if own}
        went_on = sum(own[-1] > own[0] for own in seen.values())
        if went_on > 1 and all(records[id_][last_seen] == own[0] for id_, own in seen.items()):
            self.cut_short += seen
            for id_ in seen:
                del records[id_][last_seen]

    def _take_rows(self, parsed: ParsedTable, events: Sequence[ListedEvent]) -> None:
        table = parsed.table
        self.files.append(table.file)
        event_on, status, _ = self.endpoint.columns(EVENT_COLUMNS)
        whole_rows = zip(*table.sheet.columns, strict=True)
        own = (SUBJECT_ID, "site", *self.endpoint.columns(EVENT_COLUMNS))
        other_places = [place for name, place in table.used.items() if name not in own]
        distinct = set()
        undated = []
        repeated = []
        for k, (subject, event, cells) in enumerate(
            zip(parsed.ids, events, whole_rows, strict=True)
        ):
            if not event.event_on:
                says_more = any(cells[place] for place in other_places)
                if event.event_status == "pending":
                    table.fault(table.row_numbers[k], status, f"is pending, but has no {event_on}.")
                elif not says_more and table.row_parameters is None:
                    undated.append(subject)
            elif cells in distinct:
                repeated.append(subject)
            else:
                distinct.add(cells)
                self.rows.append(_EventRow(table, table.row_numbers[k], subject, event))
        if repeated:
            table.remarks.merged[_REPEATED] += len(repeated)
            table.remarks.warnings.append(
                f"{table.file}: a row that is repeated counts as one event. If these subjects had "
                f"several on one day, number them in a column: {first_few(set(repeated))}."
            )
        if undated:
            table.remarks.left_out[_UNDATED] += len(undated)
            table.remarks.warnings.append(
                f"{table.file}: rows without {event_on} count as no event. If these subjects had "
                f"one, give its date: {first_few(set(undated))}."
            )

    def _checked(
        self, row: _EventRow, record: Record, layout: FeedLayout, last_day: str
    ) -> ListedEvent:
        """Return an event with whole dates, checked as it would be if it were the only one."""
        names = self.endpoint.columns(EVENT_COLUMNS)
        alone: Record = {name: record[name] for name in _STARTS if name in record}
        alone |= {name: cell for name, cell in zip(names, row.event, strict=True) if cell}
        if layout.reading.partial_dates:
            subject_record.complete_partial_dates(alone, layout, last_day)
        for name, cause in subject_record.faults(alone, layout, last_day):
            if name in names:
                row.table.fault(row.number, name, cause)
        return ListedEvent(*(alone.get(name, "") for name in names))

    def _of_first_events(self, records: Records, days: Mapping[str, list[str]]) -> Iterator[str]:
        unlisted = [
            id_ for id_, day in self.first_events.items() if day not in days.get(id_, [day])
        ]
        if unlisted and self.files:
            yield (
                f"For {counted(len(unlisted), 'subject')}, the list of subjects has an event that "
                f"is not in {first_few(self.files)}, and so does not count: {first_few(unlisted)}."
            )
        unknown = [id_ for id_ in self.cut_short if _end_of(records[id_]) is None]
        if unknown:
            yield (
                f"The list of subjects ends follow-up at the first event, so its true end is not "
                f"known for {counted(len(unknown), 'subject')}: {first_few(unknown)}. They count "
                "as followed up to the extract's date, which lowers their rate if they were not. "
                "Give each one's last contact as last_seen_on, in that list or in another file."
            )


def missing_file_warning(endpoint: EndpointLayout, records: Records) -> str:
    """Return what follows from storing a merged extract without its file of events."""
    kept = sum(len(_claimed_days(record_of(each, endpoint.name))) for each in records.values())
    if kept:
        return endpoint.about(
            f"This delivery has no file of events, so the last extract's {kept:,} are kept, "
            "as if nobody had had one since. Send that file next."
        )
    return endpoint.about(
        "Neither this delivery nor the last extract has any events, so every subject "
        "counts as having had none. Send the file of events next."
    )


def _of_event_days(records: Records, days: Mapping[str, list[str]]) -> Iterator[str]:
    twice = [id_ for id_, own in days.items() if len(set(own)) < len(own)]
    if twice:
        yield (
            "These subjects have several events on one day, in rows that differ, and each counts: "
            f"{first_few(twice)}."
        )
    ends = {
        "their day of death": DIED_ON,
        COMPETING_ON: COMPETING_ON,
        "dropping out": "dropout_on",
        "the day last seen": "last_seen_on",
    }
    left = {id_: own[-1] for id_, own in days.items() if own}
    for words, name in ends.items():
        late = [id_ for id_, day in left.items() if day > records[id_].get(name, day)]
        if late:
            yield (
                f"These subjects have an event after {words}: {first_few(late)}. It counts, and "
                "their follow-up runs to it."
            )
        for id_ in late:
            del left[id_]


def _end_of(record: Mapping[str, str]) -> str | None:
    ends = (COMPETING_ON, "dropout_on", "last_seen_on", DIED_ON)
    return next(filter(None, map(record.get, ends)), None)


def _claimed_days(record: Mapping[str, str]) -> list[str]:
    """Return the days of the events that are confirmed or may yet be, in order."""
    events = listed_in(record.get(EVENT_DATES, ""))
    return [event.event_on for event in events if event.event_status != "refuted"]
