"""Choosing one parameter's rows from an ADaM data set that has several, by its PARAMCD."""

from collections.abc import Sequence

from trialwatch.errors import InputError
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.file_table import FileTable
from trialwatch.wording import first_few

_MOST_NAMED = 20


def of_one_parameter(
    tables: Sequence[FileTable], layout: FeedLayout, *, quote: bool = True
) -> list[FileTable]:
    """Return the tables, each with only the chosen parameter's rows if it has a PARAMCD.

    `quote` allows a message to name the parameters that the tables have.
    """
    wanted = layout.reading.parameter
    columns = [table.column_titled("PARAMCD") for table in tables]
    with_column = [table for table, codes in zip(tables, columns, strict=True) if codes is not None]
    if not with_column and layout.options.parameter:
        raise InputError(
            f"{tables[0].file}: has no PARAMCD column to choose the parameter {wanted} by. "
            "Leave out --parameter, or send the data set that has it."
        )
    present = {code for codes in columns for code in codes or ()}
    chosen = {code.casefold() for code in present}
    if wanted:
        chosen &= {wanted.casefold()}
    if present and len(chosen) != 1:
        listed = (
            f"the parameters {first_few(present, _MOST_NAMED)}" if quote else "other parameters"
        )
        raise InputError(
            f"{with_column[0].file}, PARAMCD: has {listed}. "
            "Name one of them with --parameter, or with parameter in the protocol's [feed] table."
        )
    narrowed = []
    for table, codes in zip(tables, columns, strict=True):
        kept = [code.casefold() in chosen for code in codes or ()]
        narrowed.append(table.with_rows(kept, "they are of another parameter"))
    return narrowed
