"""One subject's record: building it from rows, and checking that its fields agree."""

from collections.abc import Iterator, Mapping

from trialwatch.feeds.columns import DEATH_FLAG, DIED_ON, EVENT_COLUMNS
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.dates import AFTER_ANY_DATE, FAULTY, PARTIAL_MARK, clamp_partial_date

Record = dict[str, str]  # the cells that are not blank, by column
Fault = tuple[str, str]  # the column, and the cause

_STATUS_RANKS = {"": 0, "pending": 1, "refuted": 2}  # a blank is confirmed
_BLANK_STRATUM = (
    "is blank, but the protocol stratifies by it. "
    "If NA is a real value, leave it out of empty in the protocol's [feed] table."
)


def add_row(
    record: Record, row: Mapping[str, str], layout: FeedLayout, *, repeated: bool
) -> Iterator[Fault]:
    """Add a row to a subject's record, and yield each column in which they conflict.

    Of `repeated` rows, the first event that stands and the last contact count. A death counts
    by any row. All else must agree.
    """
    for endpoint in layout.endpoints if repeated else ():
        event_columns = endpoint.columns(EVENT_COLUMNS)
        event_on = endpoint.column("event_on")
        if event_on not in row or event_on not in record:
            continue
        if _event_precedence(row, endpoint) < _event_precedence(record, endpoint):
            for name in event_columns:
                record.pop(name, None)
        else:
            row = {name: value for name, value in row.items() if name not in event_columns}
    greatest_counts = (*layout.columns_for("last_seen_on"), DEATH_FLAG, DIED_ON)
    for name, value in row.items():
        if name in greatest_counts:
            record[name] = max(value, record.get(name, ""))
        elif record.setdefault(name, value) != value and FAULTY not in (value, record[name]):
            yield name, "differs from what another row or file says of this subject."


def complete_partial_dates(record: Record, layout: FeedLayout, last_day: str) -> None:
    """Give each partial date the day that best fits the subject's other dates."""
    for name in ("randomized_on", *layout.dates):  # first, since it bounds the others
        if PARTIAL_MARK not in record.get(name, ""):
            continue
        earliest = record.get("randomized_on", "") if name in layout.follow_up_dates else ""
        upper_bounds = [last_day]
        if not earliest:
            follow_up = [record[each] for each in layout.follow_up_dates if each in record]
            upper_bounds += [day for day in follow_up if PARTIAL_MARK not in day]
        record[name] = clamp_partial_date(record[name], earliest, min(upper_bounds))


def faults(record: Mapping[str, str], layout: FeedLayout, last_day: str) -> Iterator[Fault]:
    """Yield what is impossible or missing in a record. Dates in ISO 8601 compare as text."""
    days = {
        name: record[name]
        for name in (*layout.dates, DIED_ON)
        if record.get(name, FAULTY) != FAULTY
    }
    for name, day in days.items():
        if day > last_day:
            yield name, f"{day} is after the extract's date ({last_day}). Check --as-of."
    start = "randomized_on" if "randomized_on" in record else "enrolled_on"
    if start not in record:
        yield "randomized_on", "is blank. A subject in run-in needs enrolled_on instead."
    elif start in days:
        for name in layout.follow_up_dates:
            if days.get(name, days[start]) < days[start]:
                cause = f"{days[name]} is before {start} ({days[start]})."
                yield name, cause + _swap_hint(days[name], days[start])
        if days.get("enrolled_on", "") > days[start]:
            yield "enrolled_on", f"{days['enrolled_on']} is after {start} ({days[start]})."
    for endpoint in layout.endpoints:
        yield from _faults_of_result(record, days, endpoint)
    if "randomized_on" in record:
        for name in layout.strata:
            if name not in record:
                yield name, _BLANK_STRATUM


def _faults_of_result(
    record: Mapping[str, str], days: Mapping[str, str], endpoint: EndpointLayout
) -> Iterator[Fault]:
    """Yield what is wrong with one endpoint's event or outcome. `days` are the sound dates."""
    result_date = endpoint.column(endpoint.result_date)
    reported_on, event_on, status = endpoint.columns(("reported_on", "event_on", "event_status"))
    if days.get(reported_on, AFTER_ANY_DATE) < days.get(result_date, ""):
        yield reported_on, f"{days[reported_on]} is before {result_date} ({days[result_date]})."
    if endpoint.column("outcome") in record and result_date not in record:
        yield result_date, "is blank, but there is an outcome."
    if record.get(status) == "pending" and event_on not in record:
        yield status, f"is pending, but there is no {event_on}."
    if result_date in record and "enrolled_on" in record and "randomized_on" not in record:
        yield result_date, "is given for a subject who has no randomized_on."


def _event_precedence(row: Mapping[str, str], endpoint: EndpointLayout) -> tuple[int, str, str]:
    """Return a key that is least for the event that counts: confirmed, then earliest."""
    event_on, status, reported_on = endpoint.columns(EVENT_COLUMNS)
    status_rank = _STATUS_RANKS.get(row.get(status, ""), 0)
    return status_rank, row[event_on], row.get(reported_on, AFTER_ANY_DATE)


def _swap_hint(day: str, start: str) -> str:
    year, month, day_of_month = day.split("-")
    swap_would_mend = day_of_month <= "12" and f"{year}-{day_of_month}-{month}" >= start
    return " Are day and month swapped?" if swap_would_mend else ""
