"""Reading CDISC ADaM: a time-to-event data set (ADTTE), and the subject-level one (ADSL)."""

from collections.abc import Collection, Mapping

from trialwatch.feeds.columns import DEATH_FLAG
from trialwatch.feeds.extract.subject_record import Record
from trialwatch.feeds.parsing.file_table import FileTable
from trialwatch.wording import first_few

NO_DROPOUTS = (
    "No censored subject of this ADTTE is marked as having left, so the forecast takes them all as "
    "still at risk. Send ADSL with it, to tell dropouts apart."
)


def is_adtte(table: FileTable) -> bool:
    return table.has_title("ADT") and table.has_title("CNSR") and not table.has("event_on")


def with_our_names(table: FileTable, *, may_start: bool) -> FileTable:
    """Return an ADTTE under our names. If it `may_start`, STARTDT stands in for randomization."""
    if "ended_on" not in table.reading.columns:
        table = table.with_mapping("ended_on", "ADT")
    if not table.has("event") and not table.has("censored"):
        table = table.with_mapping("censored", "CNSR")
    if not table.has_title("STARTDT"):
        return table
    days = table.column("randomized_on")
    if days is None:
        return table.with_mapping("randomized_on", "STARTDT") if may_start else table
    starts = table.column_titled("STARTDT") or days
    differing = sum(day != start for day, start in zip(days, starts, strict=True))
    warn_of_other_starts(differing, table)
    return table


def warn_of_other_starts(subjects: int, table: FileTable) -> None:
    if subjects:
        table.remarks.warnings.append(
            f"{table.file}: STARTDT is not the date of randomization for {subjects:,} of the "
            "subjects. Time on study is counted from randomization."
        )


def warn_of_unmatched(
    in_adtte: Collection[str], adtte: FileTable, in_table: Mapping[str, Record], table: FileTable
) -> None:
    """Warn of the subjects that only one of ADTTE and another table has."""
    has_randomization = "randomized_on" in table.used
    left_out = [
        id_
        for id_, record in in_table.items()
        if id_ not in in_adtte and ("randomized_on" in record or not has_randomization)
    ]
    if left_out:
        who = "Randomized subjects" if has_randomization else "Subjects"
        count = len(left_out)
        warning = f"{who} only in {table.file}, and so left out: {count:,} ({first_few(left_out)})."
        deaths = sum(in_table[id_].get(DEATH_FLAG) == "1" for id_ in left_out)
        if deaths:
            warning += f" Deaths among them, which are not counted: {deaths:,}."
        table.remarks.warnings.append(f"{warning} Give each a row in {adtte.file}.")

    is_adsl = has_randomization or table.has_title("EOSSTT") or table.has_title("DTHFL")
    only_in_adtte = [id_ for id_ in in_adtte if id_ not in in_table]
    if is_adsl and only_in_adtte:
        table.remarks.warnings.append(
            f"Subjects only in {adtte.file}, and not in {table.file}: {len(only_in_adtte):,} "
            f"({first_few(only_in_adtte)}). They are kept."
        )
