"""Reading an extract, from one file or from several that are joined by subject."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import chain

from trialstats.arguments import suggestion
from trialwatch.feeds import populations
from trialwatch.feeds.columns import (
    COMPETING_ON,
    DATES,
    ENDS_OF_FOLLOW_UP,
    EVENT_DATES,
    EVENT_DETAILS,
    SUBJECT_ID,
)
from trialwatch.feeds.endpoint_fields import record_of, records_of
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.extract import (
    adam,
    competing_events,
    disposition,
    follow_up_gaps,
    included_events,
    subject_record,
)
from trialwatch.feeds.extract.disposition import Disposition
from trialwatch.feeds.extract.event_files import DeliveredEvents
from trialwatch.feeds.extract.joining import ParsedTable, join_tables
from trialwatch.feeds.extract.subject_columns import blank_end_of_follow_up, read_cells
from trialwatch.feeds.extract.subject_record import Record
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.listed_events import all_listed
from trialwatch.feeds.parsing import (
    column_mapping,
    endpoint_columns,
    suspect_values,
    unblinding_columns,
    values,
)
from trialwatch.feeds.parsing.file_problems import FileProblems
from trialwatch.feeds.parsing.file_table import MAPPING_HINT, File, FileTable
from trialwatch.feeds.parsing.paramcd import of_the_endpoints
from trialwatch.feeds.receipt_remarks import ReceiptRemarks
from trialwatch.protocol.text import folded
from trialwatch.store.snapshots import Records
from trialwatch.wording import first_few


@dataclass(frozen=True)
class Feed:
    """A delivery that has been read and checked: the subjects' records and remarks on the files."""

    records: Records
    remarks: ReceiptRemarks
    dropped: tuple[str, ...]  # the columns that revealed the arm
    date_columns: tuple[str, ...] = field(default=DATES, kw_only=True)
    event_lists: tuple[str, ...] = field(default=(), kw_only=True)  # of recurrent endpoints
    lacks_events_of: tuple[EndpointLayout, ...] = field(default=(), kw_only=True)  # in a merge
    has_follow_up: bool = field(default=True, kw_only=True)  # the list, or when follow-up ends

    @property
    def last_day(self) -> date | None:
        """The latest date in any record."""
        days = (
            record.get(name, "") for record in self.records.values() for name in self.date_columns
        )
        of_events = (
            max(event.event_on, event.reported_on)
            for name in self.event_lists
            for _, event in all_listed(self.records, name)
        )
        last = max(chain(days, of_events), default="")
        return date.fromisoformat(last) if last else None


def read_feed(
    files: Sequence[File], layout: FeedLayout, as_of: date | None, earlier: Records | None = None
) -> Feed:
    """Check an extract taken on `as_of`, and keep only its known columns.

    With `earlier`, the columns that the files lack are carried over from those records.
    """
    problems = FileProblems()
    tables = [FileTable.read(file, layout.reading, problems) for file in files]
    return feed_of(tables, layout, as_of, earlier)


def feed_of(
    tables: Sequence[FileTable],
    layout: FeedLayout,
    as_of: date | None,
    earlier: Records | None = None,
    *,
    repeats: bool = False,
) -> Feed:
    """Return the tables' records. The list of subjects has each once, unless it `repeats`."""
    column_mapping.check_names(layout)
    problems = tables[0].problems
    remarks = problems.remarks
    merging = earlier is not None
    tables = _prepared(tables, layout)
    is_adtte = adam.is_adtte(tables[0])
    lists_subjects = any(table.has("randomized_on") for table in tables)
    today = as_of or datetime.now().astimezone().date()

    # Parse each table.
    parsed: list[ParsedTable] = []
    dispositions: dict[EndpointLayout, list[tuple[str, Disposition]]] = {
        endpoint: [] for endpoint in layout.endpoints
    }
    recurrent = [DeliveredEvents(endpoint) for endpoint in layout.endpoints if endpoint.recurs]
    for table in tables:
        cells = read_cells(table, layout, today)
        is_list_of_subjects = lists_subjects and table is tables[0]
        ids = table.subject_ids(quote=True, repeats=repeats or not is_list_of_subjects)
        days = cells.pop(disposition.LEFT_ON, [""] * len(ids))
        has_events = any(each.endpoint.column("event_on") in cells for each in recurrent)
        parsed.append(ParsedTable(table, cells, ids, has_recurrent_events=has_events))
        for events in recurrent:
            events.take_from(parsed[-1], is_list_of_subjects=is_list_of_subjects and not repeats)
        for endpoint in layout.endpoints:
            dispositions[endpoint] += disposition.read(table, ids, days, endpoint)
    given = {name for each in parsed for name in each.cells}
    for events in recurrent:
        if events.files:
            given.update(events.endpoint.columns(("event_on", EVENT_DATES)))
    for endpoint in layout.endpoints:
        if given & {"dropout_on", endpoint.column("dropout_on")} and not is_adtte:
            dispositions[endpoint] = []  # the sender has said who the dropouts are
        elif any(map(disposition.has_status, tables)):
            given.add(endpoint.column("dropout_on"))

    # Check the columns. After a faulty cell the records can still be checked, but not after this.
    dropped = [title for table in tables for title in unblinding_columns.screen(table, layout)]
    faults_of_cells = len(problems.found)
    for table in tables:
        endpoint_columns.check_none_is_unassigned(table, layout)
    column_mapping.check_used(tables, layout, layout.mappable, partial=merging)
    _check_needed_columns(tables, given, layout, merging=merging)
    for events in () if merging else recurrent:
        events.report_if_missing(tables[0])
    if len(problems.found) > faults_of_cells:
        problems.raise_if_any()

    # Make one record a subject, and check those.
    records = join_tables(parsed, given, earlier or {}, layout, lists_subjects=lists_subjects)
    for endpoint in layout.endpoints:
        _mark_dropouts(tables, dispositions[endpoint], records, endpoint)
    _warn_if_none_has_left(tables, records, layout)
    last_day = (as_of or date.max).isoformat()
    _complete_and_check(parsed, records, layout, last_day)
    for events in recurrent:
        events.add_to(records, layout, last_day)
    problems.raise_if_any()
    if merging:
        values.spell_alike(records, layout)

    # Tell the sender what may be wrong all the same.
    remarks.doubts += column_mapping.doubts(tables, layout)
    for events in recurrent:
        remarks.warnings += events.warnings(records)
    remarks.warnings += _column_warnings(tables, given, layout, merging=merging)
    remarks.warnings += endpoint_columns.never_given(records, given, layout)
    remarks.warnings += record_warnings(records, layout)
    for endpoint in layout.endpoints:
        if endpoint.is_time_to_event:
            told = {
                id_ for each in recurrent if each.endpoint == endpoint for id_ in each.cut_short
            }
            own = records_of(records, endpoint.name)
            gaps = follow_up_gaps.warnings({id_: own[id_] for id_ in own if id_ not in told})
            remarks.warnings += map(endpoint.about, gaps)
    if not merging and given.isdisjoint(layout.columns_for("dropout_on")) and not is_adtte:
        remarks.notes.append("Dropouts are not reported: no column says who has left.")
    remarks.notes += competing_events.notes(records, layout)
    remarks.warnings += unblinding_columns.warnings(dropped)
    lists = tuple(each.endpoint.column(EVENT_DATES) for each in recurrent)
    ends = [*layout.columns_for("last_seen_on"), *layout.columns_for("dropout_on")]
    return Feed(
        records,
        remarks,
        tuple(dropped),
        date_columns=layout.dates,
        event_lists=lists,
        lacks_events_of=tuple(each.endpoint for each in recurrent if not each.files),
        has_follow_up=lists_subjects or not given.isdisjoint(ends),
    )


def record_warnings(records: Records, layout: FeedLayout) -> Iterator[str]:
    """Yield what is probably wrong with the subjects' records, in whichever way they came."""
    yield from suspect_values.warnings(records, layout)
    yield from populations.warnings(records, layout)
    yield from included_events.warnings(records, layout)
    yield from competing_events.warnings(records, layout)


def _prepared(tables: Sequence[FileTable], layout: FeedLayout) -> list[FileTable]:
    """Return the rows that count, under our names. The table that lists the subjects is first."""
    has_randomization = any(table.has("randomized_on") for table in tables)
    may_start = has_randomization or "randomized_on" not in layout.reading.columns
    prepared = []
    for table in of_the_endpoints(tables, layout):
        table = disposition.end_of_study_rows(table)
        if adam.is_adtte(table):
            table = adam.with_our_names(table, may_start=may_start)
        prepared.append(endpoint_columns.assigned(table, layout))
    return sorted(prepared, key=_precedence) if len(prepared) > 1 else prepared


def _precedence(table: FileTable) -> tuple[bool, bool, int, int, str]:
    """Return a key that puts first ADTTE, then dates of randomization, then the most subjects."""
    ids = table.peek(SUBJECT_ID) or ()
    lacks_randomization = not table.has("randomized_on")
    return not adam.is_adtte(table), lacks_randomization, -len(set(ids)), len(ids), table.file


def _check_needed_columns(
    tables: Sequence[FileTable], given: set[str], layout: FeedLayout, *, merging: bool
) -> None:
    first = tables[0]
    if merging:
        if not given:
            endpoint = layout.endpoints[0]
            first.report_missing(endpoint.column(endpoint.result_date))
        return
    endpoint_columns.check_all_are_given(tables, given, layout)
    needed = ["randomized_on", *layout.strata, *layout.population_columns, *layout.covariates]
    if given & {"outcome", "outcome_on"}:
        needed += dict.fromkeys([layout.endpoints[0].result_mark, "outcome_on"])
    for name in needed:
        if name in given or name in layout.reading.columns:
            continue
        if name == "randomized_on":
            first.report_missing(
                name, f"{MAPPING_HINT} If the file adds to the last extract, pass --merge."
            )
        else:
            first.report_missing(name)


def _mark_dropouts(
    tables: Sequence[FileTable],
    dispositions: Sequence[tuple[str, Disposition]],
    records: dict[str, Record],
    endpoint: EndpointLayout,
) -> None:
    """Mark the dropouts that the dispositions tell of, and report those without a date."""
    first = tables[0]
    on_its_day = any(map(disposition.dates_dropouts, tables))
    undated = disposition.end_follow_up(
        dispositions, records, endpoint, first.remarks, on_its_day=on_its_day
    )
    if undated:
        cause = (
            f"these subjects left the study on no known day: {first_few(undated)}. "
            "Give a whole date in EOSDT or DSSTDTC, or map dropout_on."
        )
        if endpoint.is_time_to_event:
            first.fault(0, None, cause)
        else:
            first.remarks.warnings.append(
                endpoint.about(f"They do not count as dropouts, but {cause}")
            )


def _warn_if_none_has_left(
    tables: Sequence[FileTable], records: Records, layout: FeedLayout
) -> None:
    first = tables[0]
    columns = layout.columns_for("dropout_on")
    knows_leavers = any(map(disposition.has_status, tables))
    has_dropouts = any(name in record for record in records.values() for name in columns)
    if adam.is_adtte(first) and not (knows_leavers or has_dropouts):
        first.remarks.warnings.append(adam.NO_DROPOUTS)


def _complete_and_check(
    tables: Sequence[ParsedTable], records: dict[str, Record], layout: FeedLayout, last_day: str
) -> None:
    """Complete each record's partial dates, and report its faults in the rows that they are of."""
    for id_, record in records.items():
        if layout.reading.partial_dates:
            subject_record.complete_partial_dates(record, layout, last_day)
        for name, cause in subject_record.faults(record, layout, last_day):
            _report_fault(tables, layout, id_, name, cause)
    for endpoint in layout.endpoints:
        if not endpoint.recurs:
            _check_ends(tables, records, endpoint)


def _report_fault(
    tables: Sequence[ParsedTable], layout: FeedLayout, id_: str, name: str, cause: str
) -> None:
    """Report a fault in a table that has the subject and, if one does, the column too."""
    source = max(tables, key=lambda each: (id_ in each.row_of, name in each.cells))
    table = source.table
    for endpoint in layout.endpoints:
        ended_on = endpoint.column("ended_on")
        is_an_end = name in endpoint.columns(ENDS_OF_FOLLOW_UP)
        if ended_on in table.used and is_an_end and name not in table.used:
            name = ended_on  # from which the column was derived
    if row := source.row_for(id_, name):
        table.fault(row, name, cause)
    else:
        table.fault(0, name, f"in the last extract's record of {id_}, {cause}")


def _check_ends(tables: Sequence[ParsedTable], records: Records, endpoint: EndpointLayout) -> None:
    """Where ended_on gives an endpoint, report each randomized subject who lacks it."""
    ended_on = endpoint.column("ended_on")
    with_flags = [each for each in tables if ended_on in each.table.used]
    if not with_flags:
        return
    first = with_flags[0].table
    blank = blank_end_of_follow_up(endpoint)
    own_ends = endpoint.columns(("event_on", "last_seen_on"))
    without_a_row = []
    for id_, record in records.items():
        if "randomized_on" not in record or not record.keys().isdisjoint(own_ends):
            continue
        rows = [(each.table, row) for each in with_flags if (row := each.row_for(id_, ended_on))]
        if not rows and first.row_parameters is not None:
            # A shared date cannot stand in, since the missing row may be that of an event.
            without_a_row.append(id_)
        elif record_of(record, endpoint.name).keys().isdisjoint(ENDS_OF_FOLLOW_UP):
            if rows:
                table, row = rows[0]
                table.fault(row, ended_on, blank)
            else:
                first.fault(0, ended_on, f"{id_} has no row, and its date {blank}")
    if without_a_row:
        cause = (
            f"these subjects have no row of {endpoint.parameter}: {first_few(without_a_row)}. "
            f"Give each randomized subject a row of each endpoint."
        )
        first.fault(0, "PARAMCD", cause)


def _column_warnings(
    tables: Sequence[FileTable], given: set[str], layout: FeedLayout, *, merging: bool
) -> Iterator[str]:
    """Yield a warning for each column that may be misspelled, or whose absence matters."""
    absent = [name for name in layout.names if name not in given]
    for endpoint in layout.endpoints:
        if endpoint.column("event_on") in absent:
            absent = [name for name in absent if name not in endpoint.columns(EVENT_DETAILS)]
        if endpoint.name not in layout.with_competing_risks:  # lest completed_on be taken for it
            absent = [name for name in absent if name != endpoint.column(COMPETING_ON)]
    for table in tables:
        for place, title in enumerate(table.sheet.header):
            unused = folded(title) and place not in table.used.values()
            if unused and (hint := suggestion(title, absent)):
                yield f"The column {title} is not a known one, and was left out.{hint}"
        if not table.row_numbers:
            yield f"{table.file} has no rows that count."
    if merging:
        return
    yield from competing_events.column_warnings(given, layout)
    endpoint = layout.endpoints[0]
    if endpoint.result_date in absent:  # which a named endpoint's cannot be
        result = "event" if endpoint.is_time_to_event else "outcome"
        yield f"There is no {endpoint.result_date} column, so no subject has an {result}."
    if given.isdisjoint(layout.columns_for("last_seen_on")) and any(
        table.has_title("LSTALVDT") for table in tables
    ):
        yield (
            "LSTALVDT was left out, so subjects count as event-free up to the extract's date. If "
            "it is the last day known event-free, map it as last_seen_on."
        )
    if "dropout_reason" in absent and given.isdisjoint(layout.columns_for("dropout_reason")):
        yield "There is no dropout_reason column, so no dropout is suspect."
    if layout.reading.parameter and not any("PARAMCD" in table.used for table in tables):
        yield (
            f"The protocol names the parameter {layout.reading.parameter}, but there is no PARAMCD "
            "column, so every row is taken to be of it."
        )
