"""CDISC ADaM: a time-to-event data set (ADTTE), and the subject-level one (ADSL) beside it."""

import re
from dataclasses import replace

from trialwatch.errors import InputError
from trialwatch.feeds.cells import Cells
from trialwatch.feeds.table import Table

_ADTTE = {"randomized_on": "STARTDT", "ended_on": "ADT", "censored": "CNSR"}
_LEFT = re.compile(r"lost to f|withdr|discontinu", re.IGNORECASE)
_STAYED = ("", "completed", "ongoing")
NO_DROPOUTS = (
    "No censored subject of this ADTTE is marked as having left, so the forecast takes them all as "
    "still at risk. Send ADSL with it, to tell dropouts apart."
)


def is_adtte(table: Table) -> bool:
    return all(map(table.has, _ADTTE.values())) and not table.has("event_on")


def is_adsl(table: Table) -> bool:
    return table.has("USUBJID") and not is_adtte(table) and not table.has("event_on")


def as_feed(table: Table) -> Table:
    """The rows of one parameter, under our names."""
    reading, sheet, codes = table.reading, table.sheet, table.column("PARAMCD") or []
    known = sorted(set(codes))
    chosen = [code for code in known if code.casefold() == (reading.parameter or code).casefold()]
    if codes and len(chosen) != 1:
        raise InputError(
            f"{table.file}, PARAMCD: has the parameters {', '.join(known[:20])}. Name one of them "
            "with --parameter, or with parameter in the protocol's [feed] table."
        )
    if len(known) > 1:
        kept = [k for k, code in enumerate(codes) if code == chosen[0]]
        sheet = replace(
            sheet,
            numbers=[sheet.numbers[k] for k in kept],
            columns=[[cells[k] for k in kept] for cells in sheet.columns],
        )
    mapped = reading.model_copy(update={"columns": _ADTTE | dict(reading.columns)})
    return Table(table.file, sheet, mapped, table.problems)


def leavers(table: Table) -> list[bool]:
    """Whether each row's subject left the study, by ADSL's disposition or ADTTE's description."""
    for name in ("EOSSTT", "DCDECOD"):
        if (cells := table.column(name)) is not None:
            return [cell.casefold() not in _STAYED for cell in cells]
    described = table.column("EVNTDESC") or [""] * len(table.sheet.numbers)
    return [bool(_LEFT.search(cell)) for cell in described]


def without_dates(cells: Cells) -> Cells:
    """ADSL's own dates give way to ADTTE's, from which the times were derived."""
    return {name: column for name, column in cells.items() if not name.endswith("_on")}
