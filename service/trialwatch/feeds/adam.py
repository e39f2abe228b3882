"""CDISC ADaM: a time-to-event data set (ADTTE), and the subject-level one (ADSL) beside it."""

from collections.abc import Collection, Mapping

from trialwatch.feeds.columns import DEATH_FLAG
from trialwatch.feeds.records import Record
from trialwatch.feeds.remarks import Remarks, named
from trialwatch.feeds.table import FileTable

NO_DROPOUTS = (
    "No censored subject of this ADTTE is marked as having left, so the forecast takes them all as "
    "still at risk. Send ADSL with it, to tell dropouts apart."
)


def is_adtte(table: FileTable) -> bool:
    return table.has_title("ADT") and table.has_title("CNSR") and not table.has("event_on")


def as_feed(table: FileTable, *, may_start: bool) -> FileTable:
    """Return an ADTTE under our names. If it `may_start`, STARTDT stands in for randomization."""
    if "ended_on" not in table.reading.columns:
        table = table.mapping("ended_on", "ADT")
    if not table.has("event"):
        table = table if table.has("censored") else table.mapping("censored", "CNSR")
    if not table.has_title("STARTDT"):
        return table
    if (days := table.column("randomized_on")) is None:
        return table.mapping("randomized_on", "STARTDT") if may_start else table
    starts = table.titled("STARTDT") or days
    note_other_starts(sum(day != start for day, start in zip(days, starts, strict=True)), table)
    return table


def note_other_starts(subjects: int, table: FileTable) -> None:
    if subjects:
        table.remarks.warnings.append(
            f"{table.file}: STARTDT is not the date of randomization for {subjects:,} of the "
            "subjects. Time on study is counted from randomization."
        )


def note_unmatched(
    listed: Collection[str], adtte: FileTable, others: Mapping[str, Record], table: FileTable
) -> None:
    """Tell of the subjects that only one of ADTTE and another table has."""
    remarks: Remarks = table.remarks
    strays = {id_: record for id_, record in others.items() if id_ not in listed}
    dated = "randomized_on" in table.used
    missed = [id_ for id_, record in strays.items() if "randomized_on" in record or not dated]
    if missed:
        who = "Randomized subjects" if dated else "Subjects"
        warning = f"{who} only in {table.file}, and so left out: {len(missed):,} ({named(missed)})."
        if deaths := sum(strays[id_].get(DEATH_FLAG) == "1" for id_ in missed):
            warning += f" Deaths among them, which are not counted: {deaths:,}."
        remarks.warnings.append(f"{warning} Give each a row in {adtte.file}.")
    is_adsl = dated or table.has_title("EOSSTT") or table.has_title("DTHFL")
    if is_adsl and (lacking := [id_ for id_ in listed if id_ not in others]):
        remarks.warnings.append(
            f"Subjects only in {adtte.file}, and not in {table.file}: {len(lacking):,} "
            f"({named(lacking)}). They are kept."
        )
