"""Reading the treatment codes: which arm each subject was assigned to.

No message here repeats a cell: with columns swapped, any could be a code.
"""

from typing import NamedTuple

from trialwatch.feeds.columns import CODE_COLUMNS
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing import column_mapping, values
from trialwatch.feeds.parsing.file_problems import FileProblems
from trialwatch.feeds.parsing.file_table import File, FileTable
from trialwatch.feeds.parsing.paramcd import of_one_parameter
from trialwatch.feeds.receipt_remarks import ReceiptRemarks


class TreatmentCode(NamedTuple):
    """A subject's arm, and the period of the allocation ratio in which it was assigned."""

    arm: int  # a position among the protocol's arms; the control is 0
    period: int | None = None


def read_codes(
    file: File, layout: FeedLayout, remarks: ReceiptRemarks | None = None
) -> dict[str, TreatmentCode]:
    """Return each subject's code. The rows that are left out are counted in `remarks`."""
    column_mapping.check_names(layout)
    positions = {_spelling(arm): position for position, arm in enumerate(layout.arms)}
    # An arm may have a name, such as NA, that would otherwise mean an empty cell.
    empty = tuple(mark for mark in layout.reading.empty if _spelling(mark) not in positions)
    reading = layout.reading.model_copy(update={"empty": empty})
    table = FileTable.read(file, reading, FileProblems(remarks=remarks or ReceiptRemarks()))
    (table,) = of_one_parameter([table], layout, quote=False)
    if not table.has("arm"):
        table.report_missing("arm")
        table.problems.raise_if_any()

    names = table.column("arm") or []
    periods = values.read_labels(table, "period", table.column_or_blanks("period"))
    ids = table.subject_ids(quote=False)
    codes = {}
    for row, id_, name, period in zip(table.row_numbers, ids, names, periods, strict=True):
        arm = positions.get(_spelling(name))
        if arm is None:
            cause = "is not one of the arms that the protocol names." if name else "is blank."
            table.fault(row, "arm", cause)
        elif period and not (period.isdecimal() and len(period) < 6):
            table.fault(row, "period", "must be a whole number, or blank.")
        else:
            codes[id_] = TreatmentCode(arm, int(period) if period else None)
    column_mapping.check_used([table], layout, CODE_COLUMNS)
    table.problems.raise_if_any()
    if any(periods) and not all(periods):
        table.remarks.warnings.append(
            f"Codes without a period, where others have one: {periods.count(''):,}. "
            "Their period is taken from the date of randomization."
        )
    return codes


def _spelling(name: str) -> str:
    return " ".join(name.casefold().split())
