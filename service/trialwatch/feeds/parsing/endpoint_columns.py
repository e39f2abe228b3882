"""Finding whose results a table holds, where a protocol names its endpoints.

In a flat file an endpoint's columns start with its name. In an ADaM data set, PARAMCD says which
endpoint a row is of, and the plain columns hold that endpoint's result.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from trialwatch.feeds.columns import END_FLAGS, EVENT_COLUMNS
from trialwatch.feeds.endpoint_fields import ENDPOINT_FIELDS, FOLLOW_UP_FIELDS
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.file_table import MAPPING_HINT, FileTable
from trialwatch.protocol.levels import level_key, places_of
from trialwatch.store.snapshots import Records
from trialwatch.wording import first_few

# Columns of ADaM that may hold a measurement in place of AVAL.
_OTHER_MEASURES = ("CHG", "PCHG")


def assigned(table: FileTable, layout: FeedLayout) -> FileTable:
    """Return a table in which each plain column of results is that of the endpoints it can be."""
    if not layout.named_endpoints:
        return table
    if table.row_parameters is None:
        if len(layout.endpoints) > 1:
            return _as_file_of_events(table, layout)
        (only,) = layout.endpoints
        return replace(table, stand_ins=_plain_titles(table, only, only.result_fields))

    titles: dict[str, str] = {}
    parameters: dict[str, str] = {}
    for endpoint in layout.endpoints:
        own = _titles_in_its_rows(table, endpoint)
        titles |= own
        for name in endpoint.columns((*endpoint.result_fields, *FOLLOW_UP_FIELDS)):
            if name in own or not table.has_title(name):
                parameters[name] = endpoint.parameter
    return replace(table, stand_ins=titles, column_parameters=parameters)


def check_none_is_unassigned(table: FileTable, layout: FeedLayout) -> None:
    """Once a table is read, report each plain column of results that no endpoint has taken."""
    if len(layout.endpoints) == 1 or table.row_parameters is not None:
        return
    fields = {field for endpoint in layout.endpoints for field in endpoint.result_fields}
    for field in sorted(fields.difference(END_FLAGS)):
        title = table.title_of(field)
        if title is None or any(table.was_read_from(name, title) for name in table.used):
            continue
        expected = [each.column(field) for each in layout.endpoints if field in each.result_fields]
        cause = (
            "does not say which endpoint it is of. "
            f"Call it or map it as {' or '.join(expected)}, or add a PARAMCD column."
        )
        table.column(field)  # so that its mapping is not also reported as having no effect
        table.fault(table.sheet.header_row, title, cause)


def check_all_are_given(
    tables: Sequence[FileTable], given: Collection[str], layout: FeedLayout
) -> None:
    """Report each named endpoint of which a delivery has no results, not even blank ones."""
    by_parameter = [table for table in tables if table.row_parameters is not None]
    for endpoint in layout.named_endpoints:
        if endpoint.recurs:  # whose file of events is asked for by itself
            continue
        date_column = endpoint.column(endpoint.result_date)
        needed = [date_column]
        if endpoint.result_mark == "outcome":
            needed.insert(0, endpoint.column("outcome"))
        missing = [name for name in needed if name not in given]
        if not missing:
            continue
        with_rows = [table for table in by_parameter if table.has_rows_of(endpoint.parameter)]
        if by_parameter and not with_rows and missing == needed:
            _report_missing_parameter(by_parameter[0], endpoint, needed)
            continue
        hint = MAPPING_HINT
        if endpoint.is_time_to_event:
            ended_on, event = endpoint.columns(("ended_on", "event"))
            hint = f"The endpoint {endpoint.name} needs it, or {ended_on} with {event}. {hint}"
        for name in missing:
            if name not in layout.reading.columns:  # or else the mapping is what is reported
                (with_rows or tables)[0].report_missing(name, hint)


def never_given(records: Records, given: Collection[str], layout: FeedLayout) -> Iterator[str]:
    """Yield a warning for each endpoint that a merged delivery lacks, as those before it did."""
    for endpoint in layout.named_endpoints:
        own = endpoint.columns(ENDPOINT_FIELDS)
        if endpoint.recurs or endpoint.column(endpoint.result_date) in given:
            continue
        if all(record.keys().isdisjoint(own) for record in records.values()):
            result = "event" if endpoint.is_time_to_event else "outcome"
            yield (
                f"Neither this delivery nor the last extract has data of the endpoint "
                f"{endpoint.name}, so no subject has an {result} of it."
            )


def _as_file_of_events(table: FileTable, layout: FeedLayout) -> FileTable:
    """Return a table whose plain event_on is of the only recurrent endpoint, if it can be."""
    recurrent = [endpoint for endpoint in layout.endpoints if endpoint.recurs]
    if len(recurrent) != 1 or table.has("randomized_on") or not table.has("event_on"):
        return table
    (endpoint,) = recurrent
    if table.has(endpoint.column("event_on")):
        return table
    table.remarks.notes.append(f"The events of {table.file} are read as those of {endpoint.name}.")
    return replace(table, stand_ins=_plain_titles(table, endpoint, EVENT_COLUMNS))


def _report_missing_parameter(
    table: FileTable, endpoint: EndpointLayout, columns: Sequence[str]
) -> None:
    cause = f"no row has {endpoint.parameter}, the parameter of the endpoint {endpoint.name}."
    if table.other_parameters:
        cause += (
            f" If it is one of {first_few(table.other_parameters)}, set parameter in the "
            f"protocol's [endpoints.{endpoint.name}] table."
        )
    cause += (
        f" Send its rows, or a file with {' and '.join(columns)}, in the same delivery. "
        "To keep its data from the last extract, pass --merge."
    )
    table.fault(0, "PARAMCD", cause)


def _titles_in_its_rows(table: FileTable, endpoint: EndpointLayout) -> dict[str, str]:
    """Return the titles from which an endpoint's columns are read, in a table with PARAMCD."""
    fields = endpoint.result_fields
    if not table.has("ended_on"):  # beside which last_seen_on is the subject's last contact
        fields += ("last_seen_on",)
    titles = _plain_titles(table, endpoint, fields)
    if endpoint.is_time_to_event or not table.has_rows_of(endpoint.parameter):
        return titles
    outcome, outcome_on = endpoint.columns(("outcome", "outcome_on"))
    usual = {outcome: _usual_outcome(table, endpoint), outcome_on: "ADT"}
    for name, title in usual.items():
        if title and name not in titles and table.has_title(title) and not table.has(name):
            titles[name] = title
            table.remarks.notes.append(f"{name} is read from {title} of {table.file}.")
    return titles


def _usual_outcome(table: FileTable, endpoint: EndpointLayout) -> str | None:
    """Return the title under which ADaM has an endpoint's outcome, unless that is in doubt."""

    def is_filled(title: str) -> bool:
        cells = table.peek_titled(title) or ()
        return bool(cells) and any(table.in_rows_of(endpoint.parameter, cells))

    def has_only_levels(title: str) -> bool:
        cells = set(table.in_rows_of(endpoint.parameter, table.peek_titled(title) or ())) - {""}
        return set(map(level_key, cells)) <= places_of(endpoint.levels).keys()

    if endpoint.recorded_as == "date" or is_filled("CNSR"):  # with which AVAL is a time
        return None
    if endpoint.levels and is_filled("AVAL"):
        # Levels that are numbers are in AVAL, beside which AVALC may describe them.
        has_text_levels = is_filled("AVALC") and has_only_levels("AVALC")
        if has_only_levels("AVAL") and not has_text_levels:
            return "AVAL"
    if endpoint.recorded_as == "number":
        return None if any(map(is_filled, _OTHER_MEASURES)) else "AVAL"
    return "AVALC" if is_filled("AVALC") or not table.has_title("AVAL") else "AVAL"


def _plain_titles(
    table: FileTable, endpoint: EndpointLayout, fields: Sequence[str]
) -> dict[str, str]:
    """Return, for each of the endpoint's columns that a table lacks, the plain one's title."""
    titles = {}
    for field in fields:
        title = table.title_of(field)
        if title and not table.has(endpoint.column(field)):
            titles[endpoint.column(field)] = title
    return titles
