"""Treatment codes. No message here repeats a cell: with columns swapped, any could be a code."""

from typing import NamedTuple

from trialwatch.feeds import mapping, values
from trialwatch.feeds.columns import OF_CODES, FeedLayout
from trialwatch.feeds.problems import Problems
from trialwatch.feeds.remarks import Remarks
from trialwatch.feeds.table import File, FileTable


class TreatmentCode(NamedTuple):
    arm: int  # a position among the protocol's arms; the control is 0
    period: int | None = None


def read_codes(
    file: File, layout: FeedLayout, remarks: Remarks | None = None
) -> dict[str, TreatmentCode]:
    """Return each subject's code. The rows that are left out are counted in `remarks`."""
    mapping.check_names(layout)
    positions = {_spelling(arm): position for position, arm in enumerate(layout.arms)}
    empty = tuple(mark for mark in layout.reading.empty if _spelling(mark) not in positions)
    problems = Problems(remarks=remarks or Remarks())
    table = FileTable.read(file, layout.reading.model_copy(update={"empty": empty}), problems)
    (table,) = mapping.of_one_parameter([table], layout, quote=False)
    if (names := table.column("arm")) is None:
        table.lacks("arm")
        table.problems.raise_if_any()
    periods = values.read_labels(table, "period", table.column("period") or [""] * len(names or ()))
    ids, codes = table.subject_ids(quote=False), {}
    for row, id_, name, period in zip(table.sheet.numbers, ids, names or (), periods, strict=True):
        if (arm := positions.get(_spelling(name))) is None:
            cause = "is not one of the arms that the protocol names." if name else "is blank."
            table.fault(row, "arm", cause)
        elif period and not (period.isdecimal() and len(period) < 6):
            table.fault(row, "period", "must be a whole number, or blank.")
        else:
            codes[id_] = TreatmentCode(arm, int(period) if period else None)
    mapping.check_used([table], layout, OF_CODES)
    table.problems.raise_if_any()
    if any(periods) and not all(periods):
        table.remarks.warnings.append(
            f"Codes without a period, where others have one: {periods.count(''):,}. "
            "Their period is taken from the date of randomization."
        )
    return codes


def _spelling(name: str) -> str:
    return " ".join(name.casefold().split())
