"""What one subject's record must be like, and how several rows make one."""

from collections.abc import Iterator, Mapping

from trialwatch.feeds.columns import (
    DATES,
    DEATH_FLAG,
    DIED_ON,
    FOLLOW_UP_DATES,
    OF_AN_EVENT,
    FeedLayout,
)
from trialwatch.feeds.dates import FAULTY, within

Record = dict[str, str]
Fault = tuple[str, str]  # the column, and the cause

_CHECKED = (*DATES, DIED_ON)
_STANDING = {"": 0, "pending": 1, "refuted": 2}


def absorb(record: Record, row: Mapping[str, str], *, repeated: bool) -> Iterator[Fault]:
    """Add a row to a subject's record.

    Of `repeated` rows, the first event that stands and the last contact count. A death counts
    by any row. All else must agree.
    """
    if repeated and "event_on" in row and "event_on" in record:
        if _rank(row) < _rank(record):
            for name in OF_AN_EVENT:
                record.pop(name, None)
        else:
            row = {name: value for name, value in row.items() if name not in OF_AN_EVENT}
    for name, value in row.items():
        if name in ("last_seen_on", DEATH_FLAG, DIED_ON):
            record[name] = max(value, record.get(name, ""))
        elif record.setdefault(name, value) != value and FAULTY not in (value, record[name]):
            yield name, "differs from what another row or file says of this subject."


def complete_partial_dates(record: Record, last_day: str) -> None:
    for name in ("randomized_on", *DATES):
        if "~" in record.get(name, ""):
            start = record.get("randomized_on", "") if name in FOLLOW_UP_DATES else ""
            later = [
                record.get(each, "~") for each in FOLLOW_UP_DATES if each != name and not start
            ]
            latest = min([last_day, *(day for day in later if "~" not in day)])
            record[name] = within(record[name], start, latest)


def faults(record: Mapping[str, str], layout: FeedLayout, last_day: str) -> Iterator[Fault]:
    """Dates in ISO 8601 compare as text."""
    days = {name: day for name in _CHECKED if (day := record.get(name, FAULTY)) != FAULTY}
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
    if days.get("reported_on", "~") < days.get(counted := layout.counted, ""):
        yield "reported_on", f"{days['reported_on']} is before {counted} ({days[counted]})."
    if "outcome" in record and counted not in record:
        yield counted, "is blank, but there is an outcome."
    if record.get("event_status") == "pending" and "event_on" not in record:
        yield "event_status", "is pending, but there is no event_on."
    if "randomized_on" in record:
        for name in layout.strata:
            if name not in record:
                yield name, _BLANK_STRATUM
    elif start in record and counted in record:
        yield counted, "is given for a subject who has no randomized_on."


_BLANK_STRATUM = (
    "is blank, but the protocol stratifies by it. "
    "If NA is a real value, leave it out of empty in the protocol's [feed] table."
)


def _rank(row: Mapping[str, str]) -> tuple[int, str, str]:
    standing = _STANDING.get(row.get("event_status", ""), 0)
    return standing, row["event_on"], row.get("reported_on", "~")


def _swap_hint(day: str, start: str) -> str:
    year, month, day_of_month = day.split("-")
    mended = day_of_month <= "12" and f"{year}-{day_of_month}-{month}" >= start
    return " Are day and month swapped?" if mended else ""
