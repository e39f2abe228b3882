"""Treatment codes. No message here repeats a cell: with columns swapped, any could be a code."""

from collections.abc import Sequence
from typing import NamedTuple

from trialwatch.feeds.table import read_table


class Code(NamedTuple):
    arm: int  # a position among the protocol's arms; the control is 0
    period: int | None = None


def read_codes(content: bytes, file: str, arms: Sequence[str]) -> dict[str, Code]:
    table = read_table(content, file)
    names = table.required("arm")
    periods = table.column("period") or [""] * len(table.rows)
    table.problems.raise_if_any()
    ids = table.subject_ids(quote=False)

    positions = {arm.casefold(): position for position, arm in enumerate(arms)}
    codes = {}
    for row, id_, name, period in zip(table.numbers, ids, names, periods, strict=True):
        if name.casefold() not in positions:
            cause = "is not one of the arms that the protocol names." if name else "is blank."
            table.problems.add(row, "arm", cause)
        elif period and not (period.isdecimal() and len(period) < 6):
            table.problems.add(row, "period", "must be a whole number, or blank.")
        else:
            codes[id_] = Code(positions[name.casefold()], int(period) if period else None)
    table.problems.raise_if_any()
    return codes
