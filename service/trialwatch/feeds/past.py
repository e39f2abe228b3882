"""A finished trial's records, as they stood on an earlier day."""

from collections.abc import Mapping
from datetime import date

from trialwatch.feeds.adverse import all_events, events_in
from trialwatch.feeds.columns import (
    ADVERSE_EVENTS,
    DATES,
    DEATH_FLAG,
    DIED_ON,
    LISTED_DEATH,
    OF_AN_EVENT,
)
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import canonical


def known_on(records: Records, day: date) -> Records:
    """The extract that a data manager would have taken on that day."""
    today = day.isoformat()

    def cut(record: Mapping[str, str]) -> Mapping[str, str]:
        record = _with_safety_of(record, today)
        later = {name for name in DATES if record.get(name, "") > today}
        if not later:
            return record
        if "reported_on" in later:
            later |= {"event_on", "outcome_on"}
        if "outcome_on" in later:
            later |= {"outcome", "reported_on"}
        if "event_on" in later:
            later |= set(OF_AN_EVENT)
        # Whoever has something still to come is known to be on study today.
        return {k: v for k, v in record.items() if k not in later and k != "last_seen_on"}

    return {
        subject: cut(record)
        for subject, record in records.items()
        if (record.get("enrolled_on") or record["randomized_on"]) <= today
    }


def last_safety_day(records: Records) -> date | None:
    """Return the date of the last adverse event or death."""
    days = [event.day for _, event in all_events(records)]
    days += [r.get(name, "") for r in records.values() for name in (DIED_ON, LISTED_DEATH)]
    return date.fromisoformat(last) if (last := max(days, default="")) else None


def _with_safety_of(record: Mapping[str, str], today: str) -> Mapping[str, str]:
    """A death without a date is taken to come on the last day that is known of the subject."""
    if record.get(DEATH_FLAG) != "1" and record.keys().isdisjoint((ADVERSE_EVENTS, LISTED_DEATH)):
        return record
    found = dict(record)
    events = events_in(found.pop(ADVERSE_EVENTS, ""))
    if so_far := [each for each in events if each.day <= today]:
        found[ADVERSE_EVENTS] = canonical(so_far)
    days = [*(record.get(name, "") for name in (*DATES, LISTED_DEATH)), *(e.day for e in events)]
    if record.get(DEATH_FLAG) == "1" and record.get(DIED_ON, max(days)) > today:
        found[DEATH_FLAG] = "0"
        found.pop(DIED_ON, None)
    if record.get(DIED_ON, record.get(LISTED_DEATH, "")) > today:
        found.pop(LISTED_DEATH, None)
    return found
