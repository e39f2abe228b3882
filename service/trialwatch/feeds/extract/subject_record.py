"""One subject's record: building it from rows, and checking that its fields agree."""

from collections.abc import Iterator, Mapping

from trialwatch.feeds.columns import DATES, DEATH_FLAG, DIED_ON, EVENT_COLUMNS, FOLLOW_UP_DATES
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.parsing.dates import AFTER_ANY_DATE, FAULTY, PARTIAL_MARK, clamp_partial_date

Record = dict[str, str]  # the cells that are not blank, by column
Fault = tuple[str, str]  # the column, and the cause

_ALL_DATES = (*DATES, DIED_ON)
_STATUS_RANKS = {"": 0, "pending": 1, "refuted": 2}  # a blank is confirmed
_BLANK_STRATUM = (
    "is blank, but the protocol stratifies by it. "
    "If NA is a real value, leave it out of empty in the protocol's [feed] table."
)


def add_row(record: Record, row: Mapping[str, str], *, repeated: bool) -> Iterator[Fault]:
    """Add a row to a subject's record, and yield each column in which they conflict.

    Of `repeated` rows, the first event that stands and the last contact count. A death counts
    by any row. All else must agree.
    """
    if repeated and "event_on" in row and "event_on" in record:
        if _event_precedence(row) < _event_precedence(record):
            for name in EVENT_COLUMNS:
                record.pop(name, None)
        else:
            row = {name: value for name, value in row.items() if name not in EVENT_COLUMNS}
    for name, value in row.items():
        if name in ("last_seen_on", DEATH_FLAG, DIED_ON):
            record[name] = max(value, record.get(name, ""))
        elif record.setdefault(name, value) != value and FAULTY not in (value, record[name]):
            yield name, "differs from what another row or file says of this subject."


def complete_partial_dates(record: Record, last_day: str) -> None:
    """Give each partial date the day that best fits the subject's other dates."""
    for name in ("randomized_on", *DATES):  # first, since it bounds the others
        if PARTIAL_MARK not in record.get(name, ""):
            continue
        earliest = record.get("randomized_on", "") if name in FOLLOW_UP_DATES else ""
        upper_bounds = [last_day]
        if not earliest:
            follow_up = [record[each] for each in FOLLOW_UP_DATES if each in record]
            upper_bounds += [day for day in follow_up if PARTIAL_MARK not in day]
        record[name] = clamp_partial_date(record[name], earliest, min(upper_bounds))


def faults(record: Mapping[str, str], layout: FeedLayout, last_day: str) -> Iterator[Fault]:
    """Yield what is impossible or missing in a record. Dates in ISO 8601 compare as text."""
    days = {name: record[name] for name in _ALL_DATES if record.get(name, FAULTY) != FAULTY}
    for name, day in days.items():
        if day > last_day:
            yield name, f"{day} is after the extract's date ({last_day}). Check --as-of."
    start = "randomized_on" if "randomized_on" in record else "enrolled_on"
    if start not in record:
        yield "randomized_on", "is blank. A subject in run-in needs enrolled_on instead."
    elif start in days:
        for name in FOLLOW_UP_DATES:
            if days.get(name, days[start]) < days[start]:
                cause = f"{days[name]} is before {start} ({days[start]})."
                yield name, cause + _swap_hint(days[name], days[start])
        if days.get("enrolled_on", "") > days[start]:
            yield "enrolled_on", f"{days['enrolled_on']} is after {start} ({days[start]})."
    result_date = layout.result_date
    if days.get("reported_on", AFTER_ANY_DATE) < days.get(result_date, ""):
        yield "reported_on", f"{days['reported_on']} is before {result_date} ({days[result_date]})."
    if "outcome" in record and result_date not in record:
        yield result_date, "is blank, but there is an outcome."
    if record.get("event_status") == "pending" and "event_on" not in record:
        yield "event_status", "is pending, but there is no event_on."
    if "randomized_on" in record:
        for name in layout.strata:
            if name not in record:
                yield name, _BLANK_STRATUM
    elif start in record and result_date in record:
        yield result_date, "is given for a subject who has no randomized_on."


def _event_precedence(row: Mapping[str, str]) -> tuple[int, str, str]:
    """Return a key that is least for the event that counts: confirmed, then earliest."""
    status_rank = _STATUS_RANKS.get(row.get("event_status", ""), 0)
    return status_rank, row["event_on"], row.get("reported_on", AFTER_ANY_DATE)


def _swap_hint(day: str, start: str) -> str:
    year, month, day_of_month = day.split("-")
    swap_would_mend = day_of_month <= "12" and f"{year}-{day_of_month}-{month}" >= start
    return " Are day and month swapped?" if swap_would_mend else ""
