"""A blinded extract, from one file or from several that are joined by subject."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from trialstats.arguments import suggestion
from trialwatch.feeds import (
    adam,
    blind,
    disposition,
    follow_up_gaps,
    mapping,
    records,
    suspicions,
    values,
)
from trialwatch.feeds.cells import NO_END, read_cells
from trialwatch.feeds.columns import DATES, OF_AN_EVENT, SUBJECT_ID, FeedLayout
from trialwatch.feeds.joining import Part, joined
from trialwatch.feeds.problems import Problems
from trialwatch.feeds.records import Record
from trialwatch.feeds.remarks import Remarks, named
from trialwatch.feeds.table import MAP_IT, File, FileTable
from trialwatch.protocol.text import folded
from trialwatch.store.snapshots import Records

_ENDS = ("event_on", "dropout_on", "last_seen_on")


@dataclass(frozen=True)
class Feed:
    records: Records
    remarks: Remarks
    dropped: tuple[str, ...]  # the columns that revealed the arm

    @property
    def last_day(self) -> date | None:
        """The latest date in any record."""
        days = (record.get(name, "") for record in self.records.values() for name in DATES)
        return date.fromisoformat(last) if (last := max(days, default="")) else None


def read_feed(
    files: Sequence[File], layout: FeedLayout, as_of: date | None, earlier: Records | None = None
) -> Feed:
    """Check an extract taken on `as_of`, and keep only its known columns.

    With `earlier`, the columns that the files lack are carried over from those records.
    """
    problems = Problems()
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
    mapping.check_names(layout)
    problems = tables[0].problems
    merging = earlier is not None
    tables = _prepared(tables, layout)
    lists_subjects = any(table.has("randomized_on") for table in tables)
    today = as_of or datetime.now().astimezone().date()
    parts, dispositions = list[Part](), list[tuple[str, disposition.Disposition]]()
    for table in tables:
        cells = read_cells(table, layout, today)
        is_list = lists_subjects and table is tables[0]
        ids = table.subject_ids(quote=True, repeats=repeats or not is_list)
        days = cells.pop(disposition.LEFT_ON, [""] * len(ids))
        parts.append(Part(table, cells, ids))
        dispositions += disposition.read(table, ids, days)
    given = {name for part in parts for name in part.cells}
    if "dropout_on" in given and not adam.is_adtte(tables[0]):
        dispositions = []  # the sender has said who the dropouts are
    elif any(map(disposition.has_status, tables)):
        given.add("dropout_on")
    dropped = [name for table in tables for name in blind.screen(table, layout)]
    faults_of_cells = len(problems.found)
    mapping.check_used(tables, layout, layout.mappable, partial=merging)
    _check_columns(tables[0], given, layout, merging=merging)
    if len(problems.found) > faults_of_cells:
        problems.raise_if_any()

    found = joined(parts, given, earlier or {}, lists_subjects=lists_subjects)
    _end_follow_up(parts, dispositions, found, layout)
    _check(parts, found, layout, (as_of or date.max).isoformat())
    problems.remarks.doubts += mapping.doubts(tables)
    if merging:
        values.spell_alike(found, layout)
    warnings = problems.remarks.warnings
    warnings += _warnings(parts, given, layout, merging=merging)
    warnings += suspicions.warnings(found, layout)
    if layout.is_time_to_event:
        warnings += follow_up_gaps.warnings(found)
    if not merging and "dropout_on" not in given and not adam.is_adtte(tables[0]):
        problems.remarks.notes.append("Dropouts are not reported: no column says who has left.")
    warnings += blind.warnings(dropped)
    return Feed(found, problems.remarks, tuple(dropped))


def _prepared(tables: Sequence[FileTable], layout: FeedLayout) -> list[FileTable]:
    """Return the rows that count, under our names. The table that lists the subjects is first."""
    dated = any(table.has("randomized_on") for table in tables)
    may_start = dated or "randomized_on" not in layout.reading.columns
    prepared = [
        adam.as_feed(table, may_start=may_start) if adam.is_adtte(table) else table
        for table in map(disposition.of_the_study, mapping.of_one_parameter(tables, layout))
    ]

    def precedence(table: FileTable) -> tuple[bool, bool, int, int, str]:
        ids = table.glance(SUBJECT_ID) or ()
        undated = not table.has("randomized_on")
        return not adam.is_adtte(table), undated, -len(set(ids)), len(ids), table.file

    return sorted(prepared, key=precedence) if len(prepared) > 1 else prepared


def _check_columns(first: FileTable, given: set[str], layout: FeedLayout, *, merging: bool) -> None:
    if merging:
        if not given:
            first.lacks(layout.counted)
        return
    needed = ["randomized_on", *layout.strata, *layout.covariates]
    if given & {"outcome", "outcome_on"}:
        needed += ["outcome", "outcome_on"]
    for name in needed:
        if name in given or name in layout.reading.columns:
            continue
        if name == "randomized_on":
            first.lacks(name, f"{MAP_IT} If the file adds to the last extract, pass --merge.")
        else:
            first.lacks(name)


def _end_follow_up(
    parts: Sequence[Part],
    dispositions: Sequence[tuple[str, disposition.Disposition]],
    found: dict[str, Record],
    layout: FeedLayout,
) -> None:
    """Mark the dropouts that the dispositions tell of."""
    first = parts[0].table
    on_its_day = any(disposition.dates_dropouts(part.table) for part in parts)
    undated = disposition.apply(dispositions, found, layout, first.remarks, on_its_day=on_its_day)
    if undated:
        cause = (
            f"these subjects left the study on no known day: {named(undated)}. "
            "Give a whole date in EOSDT or DSSTDTC, or map dropout_on."
        )
        if layout.is_time_to_event:
            first.fault(0, None, cause)
        else:
            first.remarks.warnings.append(f"They do not count as dropouts, but {cause}")
    knows_leavers = any(disposition.has_status(part.table) for part in parts)
    has_dropouts = any("dropout_on" in record for record in found.values())
    if adam.is_adtte(first) and not (knows_leavers or has_dropouts):
        first.remarks.warnings.append(adam.NO_DROPOUTS)


def _check(
    parts: Sequence[Part], found: dict[str, Record], layout: FeedLayout, last_day: str
) -> None:
    rows = [dict(zip(part.ids, part.table.sheet.numbers, strict=True)) for part in parts]
    flagged = [k for k, part in enumerate(parts) if "ended_on" in part.table.used]
    for id_, record in found.items():
        if layout.reading.partial_dates:
            records.complete_partial_dates(record, last_day)
        for name, cause in records.faults(record, layout, last_day):
            # The fault is put in the file that has the column, or else in one that has the subject.
            k = max(range(len(parts)), key=lambda k: (id_ in rows[k], name in parts[k].cells))
            table = parts[k].table
            derived = k in flagged and name in _ENDS and name not in table.used
            whose = "" if id_ in rows[k] else f"in the last extract's record of {id_}, "
            table.fault(rows[k].get(id_, 0), "ended_on" if derived else name, whose + cause)
        if flagged and "randomized_on" in record and record.keys().isdisjoint(_ENDS):
            k = max(flagged, key=lambda k: id_ in rows[k])
            whose = "" if id_ in rows[k] else f"{id_} has no row, and its date "
            parts[k].table.fault(rows[k].get(id_, 0), "ended_on", whose + NO_END)
    parts[0].table.problems.raise_if_any()


def _warnings(
    parts: Sequence[Part], given: set[str], layout: FeedLayout, *, merging: bool
) -> Iterator[str]:
    absent = [name for name in layout.names if name not in given]
    if "event_on" in absent:
        absent = [name for name in absent if name not in OF_AN_EVENT[1:]]
    for part in parts:
        for place, title in enumerate(part.table.sheet.header):
            unused = folded(title) and place not in part.table.used.values()
            if unused and (hint := suggestion(title, absent)):
                yield f"The column {title} is not a known one, and was left out.{hint}"
        if not part.ids:
            yield f"{part.table.file} has no rows that count."
    if merging:
        return
    if layout.counted in absent:
        yield f"There is no {layout.counted} column, so no subject has an {layout.counted[:-3]}."
    if "last_seen_on" in absent and any(part.table.has_title("LSTALVDT") for part in parts):
        yield (
            "LSTALVDT was left out, so subjects count as event-free up to the extract's date. If "
            "it is the last day known event-free, map it as last_seen_on."
        )
    if "dropout_reason" in absent:
        yield "There is no dropout_reason column, so no dropout is suspect."
    if layout.reading.parameter and not any("PARAMCD" in part.table.used for part in parts):
        yield (
            f"The protocol names the parameter {layout.reading.parameter}, but there is no PARAMCD "
            "column, so every row is taken to be of it."
        )
