"""Checking how a user maps a file's columns to ours. A mapping with no effect is a mistake."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product

from trialstats.arguments import suggestion
from trialwatch.errors import InputError
from trialwatch.feeds.columns import (
    ADVERSE_EVENT_COLUMNS,
    CODE_COLUMNS,
    END_AND_FLAGS,
    SINGLE_RECORD_COLUMNS,
    SUBJECT_ID,
)
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.file_table import FileTable
from trialwatch.wording import with_article

# For some of our columns, the titles that are known to mean something else.
_MEANING_OTHERWISE = {
    "event_on": ("last_seen_on", "randomized_on", "LSTALVDT"),
    "dropout_on": ("last_seen_on", "LSTALVDT"),
    "competing_on": ("event_on", "last_seen_on", "LSTALVDT"),
    "event": ("censored", "CNSR"),
    "censored": ("event",),
}


def check_names(layout: FeedLayout) -> None:
    """Refuse the mapping of a column that no file of this trial has."""
    known = [
        SUBJECT_ID,
        *layout.mappable,
        *CODE_COLUMNS,
        *SINGLE_RECORD_COLUMNS,
        *ADVERSE_EVENT_COLUMNS,
    ]
    unknown = layout.reading.columns.keys() - known
    if unknown:
        name = min(unknown)
        hint = suggestion(name, known) or f" Known: {', '.join(known)}."
        raise InputError(f"columns: {name} is not one of our columns.{hint}")


def check_used(
    tables: Sequence[FileTable], layout: FeedLayout, own: Collection[str], *, partial: bool = False
) -> None:
    """Once the tables are read, report each mapping that had no effect.

    `own` are the columns of this kind of file. The protocol's mapping serves every delivery, so a
    file may have such a column under our name instead, and a `partial` one may lack it.
    """
    of_protocol = {name: title for name, title in layout.reading.columns.items() if name in own}
    read = {name for table in tables for name in table.used}
    for endpoint in layout.endpoints:
        if endpoint.column("event_on") in read:
            read |= set(endpoint.columns(END_AND_FLAGS))
        read |= {field for field in endpoint.result_fields if endpoint.column(field) in read}
    for name, title in (of_protocol | dict(layout.options.columns)).items():
        columns = layout.columns_for(name)
        if any(table.was_read_from(column, title) for table in tables for column in columns):
            continue
        with_title = [table for table in tables if table.has_title(title)]
        if with_title or name not in (SUBJECT_ID, *own):
            table = (with_title or tables)[0]
            cause = f"is mapped to {name}, {_why_unread(name, layout, own)}"
            table.fault(table.sheet.header_row, title, cause)
        elif name in layout.options.columns or not (partial or name in read):
            first = tables[0]
            all_titles = [each for table in tables for each in table.sheet.header]
            hint = suggestion(title, all_titles)
            cause = f"the header has no such column, to read {name} from.{hint}"
            first.fault(first.sheet.header_row, title, cause)


def doubts(tables: Sequence[FileTable], layout: FeedLayout) -> Iterator[str]:
    """Yield each mapping whose column is known by its title to mean something else."""
    for table in tables:
        for field, plain_titles in _MEANING_OTHERWISE.items():
            titles = [title for plain in plain_titles for title in layout.columns_for(plain)]
            for name, title in product(layout.columns_for(field), titles):
                if table.was_read_from(name, title):
                    yield f"The column {title} is read as {name}, which is not what it means."


def _why_unread(name: str, layout: FeedLayout, own: Collection[str]) -> str:
    if name not in own:
        return "which this kind of file does not have. Leave the mapping out."
    for endpoint in layout.endpoints:
        ended_on, event, censored = endpoint.columns(END_AND_FLAGS)
        if name not in (ended_on, event, censored):
            continue
        if not endpoint.is_time_to_event:
            kind = with_article(endpoint.kind)
            return f"which {kind} endpoint does not have. Leave the mapping out."
        return (
            f"but would not be read. Give either {endpoint.column('event_on')}, which is blank "
            f"without an event, or {ended_on} with one of {event} and {censored}."
        )
    return "but would not be read. Leave the mapping out."
