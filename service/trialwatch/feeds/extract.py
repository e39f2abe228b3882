"""A blinded extract, from one file or from several that are joined by subject."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from trialstats.arguments import suggestion
from trialwatch.errors import InputError
from trialwatch.feeds import adam, blind, records
from trialwatch.feeds.cells import Cells, read_cells
from trialwatch.feeds.columns import DATES, FLAGGED, OF_AN_EVENT, SUBJECT_ID, Layout
from trialwatch.feeds.problems import Problems
from trialwatch.feeds.records import Record
from trialwatch.feeds.table import MAP_IT, File, Table
from trialwatch.protocol.text import folded
from trialwatch.store.snapshots import Records

_OTHER_NAMES = (
    *(SUBJECT_ID, *FLAGGED, "arm", "period", "key", "recorded_at", "retract"),
    *("term", "date", "serious", "grade"),
)


@dataclass(frozen=True)
class Feed:
    records: Records
    warnings: tuple[str, ...]
    dropped: tuple[str, ...]  # the columns that revealed the arm

    @property
    def last_day(self) -> date | None:
        """The latest date in any record."""
        days = (record.get(name, "") for record in self.records.values() for name in DATES)
        return date.fromisoformat(last) if (last := max(days, default="")) else None


@dataclass(frozen=True)
class _Part:
    table: Table
    cells: Cells
    ids: list[str]

    def rows(self) -> Iterator[tuple[int, str, Record]]:
        names, numbers = [*self.cells], self.table.sheet.numbers
        for row, id_, *values in zip(numbers, self.ids, *self.cells.values(), strict=True):
            if id_:
                yield row, id_, {k: v for k, v in zip(names, values, strict=True) if v}


def read_feed(
    files: Sequence[File], layout: Layout, as_of: date | None, earlier: Records | None = None
) -> Feed:
    """Check an extract taken on `as_of`, and keep only its known columns.

    With `earlier`, the columns that the files lack are carried over from those records.
    """
    problems = Problems()
    tables = [Table.read(file, layout.reading, problems) for file in files]
    return feed_of(tables, layout, as_of, earlier)


def feed_of(
    tables: Sequence[Table],
    layout: Layout,
    as_of: date | None,
    earlier: Records | None = None,
    *,
    repeats: bool = False,
) -> Feed:
    """The first table with `randomized_on` lists the subjects: once each, unless it `repeats`."""
    check_mapping(layout)
    is_adam = any(map(adam.is_adtte, tables))
    tables = sorted(tables, key=lambda t: (not adam.is_adtte(t), not t.has("randomized_on")))
    tables = [adam.as_feed(table) if adam.is_adtte(table) else table for table in tables]
    lists_subjects, parts = tables[0].has("randomized_on"), list[_Part]()
    for table in tables:
        cells, first = (
            read_cells(table, layout, as_of or datetime.now().astimezone().date()),
            not parts,
        )
        ids = table.subject_ids(quote=True, repeats=repeats or not (first and lists_subjects))
        beside_adtte = is_adam and not first and adam.is_adsl(table)
        parts.append(_Part(table, adam.without_dates(cells) if beside_adtte else cells, ids))
    given = {name for part in parts for name in part.cells}
    dropped = [name for table in tables for name in blind.screen(table, layout)]
    if not _has_its_columns(tables[0], given, layout, merging=earlier is not None):
        tables[0].problems.raise_if_any()

    found = _joined(parts, given, earlier or {}, lists_subjects, strays_are_faults=not is_adam)
    warnings = [*_warnings(parts, given, layout)] if earlier is None else []
    if is_adam and not _mark_dropouts(parts, found) and len(parts) == 1:
        warnings.append(adam.NO_DROPOUTS)
    _check(parts, found, layout, (as_of or date.max).isoformat())
    if dropped:
        warnings.append(f"Left out, because they reveal the arm: {', '.join(dropped)}.")
    return Feed(found, tuple(warnings), tuple(dropped))


def check_mapping(layout: Layout) -> None:
    known = [*layout.names, *_OTHER_NAMES]
    for name in layout.reading.columns.keys() - known:
        hint = suggestion(name, known) or f" Known: {', '.join(known)}."
        raise InputError(f"columns: {name} is not one of our columns.{hint}")


def _has_its_columns(first: Table, given: set[str], layout: Layout, *, merging: bool) -> bool:
    mapped = [name for name in layout.reading.columns if name in layout.names]
    needed = [] if merging else ["randomized_on", *layout.strata, *layout.covariates, *mapped]
    if not merging and given & {"outcome", "outcome_on"}:
        needed += ["outcome", "outcome_on"]
    lacking = [name for name in dict.fromkeys(needed) if name not in given]
    for name in lacking:
        merge = " If the file adds to the last extract, pass --merge." * (name == "randomized_on")
        first.lacks(name, ("" if name in mapped else MAP_IT) + merge)
    if merging and not given:
        first.lacks(layout.counted)
    return not lacking


def _joined(
    parts: Sequence[_Part],
    given: set[str],
    earlier: Records,
    lists_subjects: bool,
    *,
    strays_are_faults: bool,
) -> dict[str, Record]:
    replaced = given | ({"event_status", "reported_on"} if "event_on" in given else set())
    found: dict[str, Record] = {
        id_: {k: v for k, v in earlier.get(id_, {}).items() if k not in replaced}
        for id_ in (filter(None, parts[0].ids) if lists_subjects else earlier)
    }
    for part in parts:
        own: dict[str, Record] = {}
        for row, id_, record in part.rows():
            if id_ not in found:
                if strays_are_faults:
                    part.table.fault(row, SUBJECT_ID, f"{id_} is not among the enrolled subjects.")
            elif own.setdefault(id_, record) is not record:
                for fault in records.absorb(own[id_], record, repeated=True):
                    part.table.fault(row, *fault)
        for id_, record in own.items():
            if not found[id_]:
                found[id_] = record
                continue
            for fault in records.absorb(found[id_], record, repeated=False):
                part.table.fault(part.table.sheet.numbers[part.ids.index(id_)], *fault)
    return found


def _mark_dropouts(parts: Sequence[_Part], found: dict[str, Record]) -> bool:
    """A censored subject who left the study dropped out on the day of the censoring."""
    last = parts[-1]
    left = {id_ for id_, gone in zip(last.ids, adam.leavers(last.table), strict=True) if gone}
    censored = [r for id_, r in found.items() if id_ in left and "event_on" not in r]
    for record in censored:
        if "last_seen_on" in record:
            record.setdefault("dropout_on", record["last_seen_on"])
    return bool(censored)


def _check(parts: Sequence[_Part], found: dict[str, Record], layout: Layout, last_day: str) -> None:
    rows = [dict(zip(part.ids, part.table.sheet.numbers, strict=True)) for part in parts]
    for id_, record in found.items():
        if layout.reading.partial_dates:
            records.complete_partial_dates(record, last_day)
        for name, cause in records.faults(record, layout, last_day):
            # The fault is put in the file that has the column, or else in one that has the subject.
            k = max(range(len(parts)), key=lambda k: (id_ in rows[k], name in parts[k].cells))
            table = parts[k].table
            column = "ended_on" if name not in table.used and name in parts[k].cells else name
            whose = "" if id_ in rows[k] else f"in the last extract's record of {id_}, "
            table.fault(rows[k].get(id_, 0), column, whose + cause)
    parts[0].table.problems.raise_if_any()


def _warnings(parts: Sequence[_Part], given: set[str], layout: Layout) -> Iterator[str]:
    absent = [name for name in layout.names if name not in given]
    if "event_on" in absent:
        absent = [name for name in absent if name not in OF_AN_EVENT[1:]]
    for part in parts:
        for place, title in enumerate(part.table.sheet.header):
            unused = folded(title) and place not in part.table.used.values()
            if unused and (hint := suggestion(title, absent)):
                yield f"The column {title} is not a known one, and was left out.{hint}"
    if layout.counted in absent:
        yield f"There is no {layout.counted} column, so no subject has an {layout.counted[:-3]}."
    if "dropout_reason" in absent:
        yield "There is no dropout_reason column, so no dropout is suspect."
