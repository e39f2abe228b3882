"""A mapping or a parameter that is given must be used: one that is not is a mistake."""

from collections.abc import Collection, Iterator, Sequence

from trialstats.arguments import suggestion
from trialwatch.errors import InputError
from trialwatch.feeds.columns import (
    FLAGGED,
    OF_ADVERSE_EVENTS,
    OF_CODES,
    OF_RECORDS,
    SUBJECT_ID,
    FeedLayout,
)
from trialwatch.feeds.remarks import named
from trialwatch.feeds.table import FileTable

_PARAMETERS_NAMED = 20
_MEANING_OTHERWISE = {
    "event_on": ("last_seen_on", "randomized_on", "LSTALVDT"),
    "dropout_on": ("last_seen_on", "LSTALVDT"),
    "event": ("censored", "CNSR"),
    "censored": ("event",),
}


def check_names(layout: FeedLayout) -> None:
    """Refuse the mapping of a column that no file of this trial has."""
    known = [SUBJECT_ID, *layout.mappable, *OF_CODES, *OF_RECORDS, *OF_ADVERSE_EVENTS]
    for name in sorted(layout.reading.columns.keys() - known):
        hint = suggestion(name, known) or f" Known: {', '.join(known)}."
        raise InputError(f"columns: {name} is not one of our columns.{hint}")


def check_used(
    tables: Sequence[FileTable], layout: FeedLayout, own: Collection[str], *, partial: bool = False
) -> None:
    """Once the tables are read, report each mapping that had no effect.

    `own` are the columns of this kind of file. The protocol's mapping serves every delivery, so a
    file may have such a column under our name instead, and a `partial` one may lack it.
    """
    standing = {name: title for name, title in layout.reading.columns.items() if name in own}
    found = {name for table in tables for name in table.used}
    if "event_on" in found:
        found |= set(FLAGGED)
    for name, title in (standing | dict(layout.options.columns)).items():
        if any(table.reads(name, title) for table in tables):
            continue
        having = [table for table in tables if table.has_title(title)]
        if having or name not in (SUBJECT_ID, *own):
            table = (having or tables)[0]
            cause = f"is mapped to {name}, {_why_unread(name, layout, own)}"
            table.fault(table.sheet.header_row, title, cause)
        elif name in layout.options.columns or not (partial or name in found):
            first = tables[0]
            hint = suggestion(title, [each for table in tables for each in table.sheet.header])
            cause = f"the header has no such column, to read {name} from.{hint}"
            first.fault(first.sheet.header_row, title, cause)


def doubts(tables: Sequence[FileTable]) -> Iterator[str]:
    """Yield each mapping whose column is known by its title to mean something else."""
    for table in tables:
        for name, titles in _MEANING_OTHERWISE.items():
            for title in titles:
                if table.reads(name, title):
                    yield f"The column {title} is read as {name}, which is not what it means."


def of_one_parameter(
    tables: Sequence[FileTable], layout: FeedLayout, *, quote: bool = True
) -> list[FileTable]:
    """Return the tables, each with only the chosen parameter's rows if it has a PARAMCD."""
    wanted = layout.reading.parameter
    columns = [table.titled("PARAMCD") for table in tables]
    having = [table for table, codes in zip(tables, columns, strict=True) if codes is not None]
    if not having and layout.options.parameter:
        raise InputError(
            f"{tables[0].file}: has no PARAMCD column to choose the parameter {wanted} by. "
            "Leave out --parameter, or send the data set that has it."
        )
    known = {code for codes in columns for code in codes or ()}
    chosen = {code.casefold() for code in known}
    if wanted:
        chosen &= {wanted.casefold()}
    if known and len(chosen) != 1:
        listed = (
            f"the parameters {named(known, _PARAMETERS_NAMED)}" if quote else "other parameters"
        )
        raise InputError(
            f"{having[0].file}, PARAMCD: has {listed}. "
            "Name one of them with --parameter, or with parameter in the protocol's [feed] table."
        )
    return [
        table.only([code.casefold() in chosen for code in codes], "they are of another parameter")
        if codes
        else table
        for table, codes in zip(tables, columns, strict=True)
    ]


def _why_unread(name: str, layout: FeedLayout, own: Collection[str]) -> str:
    if name not in own:
        return "which this kind of file does not have. Leave the mapping out."
    if name in FLAGGED and not layout.is_time_to_event:
        return f"which a {layout.endpoint_kind} endpoint does not have. Leave the mapping out."
    if name in FLAGGED:
        return (
            "but would not be read. Give either event_on, which is blank without an event, or "
            "ended_on with one of event and censored."
        )
    return "but would not be read. Leave the mapping out."
