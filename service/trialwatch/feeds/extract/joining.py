"""Joining several tables, and several rows of one subject, into one record a subject."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from trialwatch.feeds.columns import DEATH_FLAG, DIED_ON, EVENT_DETAILS, SUBJECT_ID
from trialwatch.feeds.extract import adam, subject_record
from trialwatch.feeds.extract.subject_columns import Cells
from trialwatch.feeds.extract.subject_record import Record
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.file_table import FileTable, misspelled_ids
from trialwatch.store.snapshots import Records

_FURTHER_ROWS = "they are further rows of a subject, whose first event and last contact count"


@dataclass(frozen=True)
class ParsedTable:
    """A table with its parsed columns and its subject ids. A faulty id is blank."""

    table: FileTable
    cells: Cells
    ids: list[str]
    has_recurrent_events: bool = False  # so each of a subject's rows counts

    @cached_property
    def row_of(self) -> dict[str, int]:
        """The number of each subject's last row."""
        return dict(zip(self.ids, self.table.row_numbers, strict=True))

    def row_for(self, id_: str, name: str) -> int | None:
        """Return the number of the subject's last row in which a column is read, if any."""
        parameter = self.table.column_parameters.get(name)
        return self._row_of_parameter.get((id_, parameter)) if parameter else self.row_of.get(id_)

    @cached_property
    def _row_of_parameter(self) -> dict[tuple[str, str], int]:
        """The number of the last row of each subject and parameter."""
        parameters = self.table.row_parameters or [""] * len(self.ids)
        pairs = zip(self.ids, parameters, strict=True)
        return dict(zip(pairs, self.table.row_numbers, strict=True))

    def rows(self) -> Iterator[tuple[int, str, Record]]:
        """Yield the number, the subject and the filled cells of each row that has a sound id."""
        names = list(self.cells)
        numbers = self.table.row_numbers
        for row, id_, *cells in zip(numbers, self.ids, *self.cells.values(), strict=True):
            if id_:
                record = {name: cell for name, cell in zip(names, cells, strict=True) if cell}
                yield row, id_, record

    def by_subject(self, layout: FeedLayout) -> dict[str, Record]:
        """Return one record for each subject, from all its rows."""
        records: dict[str, Record] = {}
        for row, id_, record in self.rows():
            if id_ not in records:
                records[id_] = record
                continue
            for column, cause in subject_record.add_row(
                records[id_], record, layout, repeated=True
            ):
                self.table.fault(row, column, cause)
        first_rows = self._row_of_parameter if self.table.row_parameters else records
        further_rows = len(self.ids) - len(first_rows)
        if further_rows and not self.has_recurrent_events:
            self.table.remarks.merged[_FURTHER_ROWS] += further_rows
        return records


def join_tables(
    tables: Sequence[ParsedTable],
    given: set[str],
    earlier: Records,
    layout: FeedLayout,
    *,
    lists_subjects: bool,
) -> dict[str, Record]:
    """Return the records of the first table's subjects if it lists them, or else of the earlier.

    The columns that are not `given` are kept from the earlier records.
    """
    first = tables[0]
    replaced = _replaced_columns(tables, given, layout)
    listed = list(first.ids)
    if layout.named_endpoints:  # each endpoint may have an ADTTE of its own
        listed += [id_ for each in tables[1:] if adam.is_adtte(each.table) for id_ in each.ids]
    subjects = filter(None, listed) if lists_subjects else earlier
    records: dict[str, Record] = {
        id_: {name: cell for name, cell in earlier.get(id_, {}).items() if name not in replaced}
        for id_ in subjects
    }
    for parsed in tables:
        own = parsed.by_subject(layout)
        if parsed is not first and adam.is_adtte(first.table):
            _leave_out_unlisted(parsed, own, records, first.table)
            is_another_adtte = layout.named_endpoints and _starts_stand_in(parsed.table)
            if _starts_stand_in(first.table) and not is_another_adtte:
                _replace_starts(own, records, first.table)
        elif not own.keys() <= records.keys():
            _refuse_unlisted(parsed, records)
        for id_, record in own.items():
            if id_ not in records:
                continue
            if not records[id_]:
                records[id_] = record
                continue
            for column, cause in subject_record.add_row(
                records[id_], record, layout, repeated=False
            ):
                row = parsed.table.row_numbers[parsed.ids.index(id_)]
                if column in parsed.table.column_parameters:
                    row = parsed.row_for(id_, column) or row
                parsed.table.fault(row, column, cause)
    return records


def _starts_stand_in(table: FileTable) -> bool:
    """Return whether a table's dates of randomization are in fact its STARTDT."""
    return table.was_read_from("randomized_on", "STARTDT")


def _replaced_columns(
    tables: Sequence[ParsedTable], given: set[str], layout: FeedLayout
) -> set[str]:
    """Return the columns of the earlier records that the tables take the place of."""
    replaced = set(given)
    for endpoint in layout.endpoints:
        if endpoint.column("event_on") in given:
            replaced.update(endpoint.columns(EVENT_DETAILS))
    if DEATH_FLAG in given:
        replaced.add(DIED_ON)
    if not any(DIED_ON in each.cells or DEATH_FLAG in each.table.used for each in tables):
        replaced -= {DEATH_FLAG, DIED_ON}  # a disposition adds deaths, and takes none away
    return replaced


def _refuse_unlisted(parsed: ParsedTable, records: Records) -> None:
    meant = misspelled_ids(parsed.ids, records)
    for row, id_ in zip(parsed.table.row_numbers, parsed.ids, strict=True):
        if id_ and id_ not in records:
            hint = f" Did you mean {meant[id_]}?" if id_ in meant else ""
            parsed.table.fault(row, SUBJECT_ID, f"{id_} is not among the enrolled subjects.{hint}")


def _leave_out_unlisted(
    parsed: ParsedTable, own: dict[str, Record], records: Records, adtte: FileTable
) -> None:
    """Count and warn of the subjects whom ADTTE lacks, as it rightly does screen failures."""
    if misspelled := misspelled_ids(own, records):
        for row, id_ in zip(parsed.table.row_numbers, parsed.ids, strict=True):
            if id_ in misspelled:
                cause = f"{id_} is spelled {misspelled[id_]} in {adtte.file}. Use one spelling."
                parsed.table.fault(row, SUBJECT_ID, cause)
    unlisted = own.keys() - records.keys()
    parsed.table.remarks.left_out[f"their subjects are not in {adtte.file}"] += len(unlisted)
    adam.warn_of_unmatched(records, adtte, own, parsed.table)


def _replace_starts(own: dict[str, Record], records: dict[str, Record], adtte: FileTable) -> None:
    """Put another table's date of randomization in place of STARTDT, which may be first dose."""
    differing = 0
    for id_ in own.keys() & records.keys():
        if day := own[id_].get("randomized_on"):
            differing += records[id_].get("randomized_on", day) != day
            records[id_]["randomized_on"] = day
    adam.warn_of_other_starts(differing, adtte)
