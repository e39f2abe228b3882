"""Choosing the endpoints' rows from an ADaM data set that has several, by its PARAMCD."""

from collections.abc import Sequence
from dataclasses import replace

from trialwatch.errors import InputError
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.dates import FAULTY
from trialwatch.feeds.parsing.file_table import FileTable
from trialwatch.feeds.parsing.values import read_labels
from trialwatch.wording import first_few

_MOST_NAMED = 20


def of_the_endpoints(tables: Sequence[FileTable], layout: FeedLayout) -> list[FileTable]:
    """Return the tables, each with only the rows of the trial's endpoints if it has a PARAMCD."""
    if not layout.named_endpoints:
        return of_one_parameter(tables, layout)
    if layout.reading.parameter:
        raise InputError(
            "Every endpoint's parameter is read at once, so none can be chosen. Leave out "
            "--parameter, and parameter in the protocol's [feed] table. To give an endpoint "
            "another PARAMCD than its name, set parameter in its own table."
        )
    return [_by_parameter(table, layout) for table in tables]


def _by_parameter(table: FileTable, layout: FeedLayout) -> FileTable:
    """Return a table that knows each row's parameter, without the rows that are no endpoint's."""
    codes = table.column_titled("PARAMCD")
    if codes is None:
        return table
    if not codes:
        raise InputError(f"{table.file}: has no rows, and so none of the endpoints' parameters.")
    parameters = [label.upper() for label in read_labels(table, "PARAMCD", codes)]
    wanted = {endpoint.parameter for endpoint in layout.endpoints}
    others = set(parameters) - wanted - {"", FAULTY}
    if wanted.isdisjoint(parameters):
        raise InputError(
            f"{table.file}, PARAMCD: has {first_few(others, _MOST_NAMED) or 'only blanks'}, and "
            f"none of the endpoints' parameters ({first_few(wanted, _MOST_NAMED)}). Set parameter "
            "in each endpoint's table of the protocol, or leave the file out."
        )
    for row, parameter in zip(table.row_numbers, parameters, strict=True):
        if not parameter:
            table.fault(row, "PARAMCD", "is blank, so it is not known which endpoint this is.")
    table = replace(table, row_parameters=parameters, other_parameters=others)
    reason = f"the protocol does not name their parameter ({first_few(others, _MOST_NAMED)})"
    return table.with_rows([parameter in wanted for parameter in parameters], reason)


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
