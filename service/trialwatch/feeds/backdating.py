"""Backdating a finished trial's records to how they stood on an earlier day, as for a replay."""

from collections.abc import Collection, Mapping
from datetime import date

from trialwatch.feeds.adverse_events.stored_events import all_events, events_in
from trialwatch.feeds.columns import (
    ADVERSE_EVENTS,
    DATES,
    DEATH_FLAG,
    DIED_ON,
    EVENT_COLUMNS,
    EVENT_DATES,
    FOLLOW_UP_DATES,
    LISTED_DEATH,
)
from trialwatch.feeds.endpoint_fields import ENDPOINT_FIELDS, field_of, record_of
from trialwatch.feeds.listed_events import field_from, listed_in
from trialwatch.store.hashing import canonical
from trialwatch.store.snapshots import Records


def known_on(records: Records, day: date, endpoints: Collection[str] = ()) -> Records:
    """Return the extract that a data manager would have taken on that day.

    `endpoints` are the names in the protocol's [endpoints] table, if it has one.
    """
    today = day.isoformat()
    own_dates = [field_of(name, field) for name in endpoints for field in FOLLOW_UP_DATES]
    dates = (*DATES, *own_dates)
    known = {}
    for subject, record in records.items():
        if (record.get("enrolled_on") or record["randomized_on"]) > today:
            continue
        so_far = _without_later_safety_data(record, today, dates)
        if endpoints:
            known[subject] = _without_later_results_of(endpoints, so_far, today)
        else:
            known[subject] = _without_later_results(so_far, today)
    return known


def last_safety_day(records: Records) -> date | None:
    """Return the date of the last adverse event or death."""
    days = [event.day for _, event in all_events(records)]
    for name in (DIED_ON, LISTED_DEATH):
        days += [record.get(name, "") for record in records.values()]
    last = max(days, default="")
    return date.fromisoformat(last) if last else None


def _without_later_results(record: Mapping[str, str], today: str) -> Mapping[str, str]:
    record = _without_later_recurrences(record, today)
    unknown = {name for name in DATES if record.get(name, "") > today}
    if not unknown:
        return record
    if "reported_on" in unknown:
        unknown |= {"event_on", "outcome_on"}
    if "outcome_on" in unknown:
        unknown |= {"outcome", "reported_on"}
    if "event_on" in unknown:
        unknown |= set(EVENT_COLUMNS)
    # Whoever has something still to come is known to be on study today.
    unknown.add("last_seen_on")
    return {name: value for name, value in record.items() if name not in unknown}


def _without_later_recurrences(record: Mapping[str, str], today: str) -> Mapping[str, str]:
    events = listed_in(record.get(EVENT_DATES, ""))
    so_far = [event for event in events if max(event.event_on, event.reported_on) <= today]
    if so_far == events:
        return record
    known = {**record, EVENT_DATES: field_from(so_far)}
    if events[-1].event_on > today:  # so the subject is known to be on study
        known["last_seen_on"] = ""
    return {name: value for name, value in known.items() if value}


def _without_later_results_of(
    endpoints: Collection[str], record: Mapping[str, str], today: str
) -> Mapping[str, str]:
    """Return a record in which each endpoint is backdated as if it were the only one.

    A shared end of follow-up may hold for one and not yet for another, so each gets its own.
    """
    own_names = {field_of(name, field) for name in endpoints for field in ENDPOINT_FIELDS}
    known = {
        name: value
        for name, value in _without_later_results(record, today).items()
        if name not in own_names and name not in ENDPOINT_FIELDS
    }
    for endpoint in endpoints:
        alone = _without_later_results(record_of(record, endpoint), today)
        known |= {
            field_of(endpoint, field): alone[field] for field in ENDPOINT_FIELDS if field in alone
        }
    return known


def _without_later_safety_data(
    record: Mapping[str, str], today: str, dates: Collection[str]
) -> Mapping[str, str]:
    """Return a record less its later adverse events and death.

    A death without a date is taken to come on the last day that is known of the subject.
    """
    has_died = record.get(DEATH_FLAG) == "1"
    if not has_died and record.keys().isdisjoint((ADVERSE_EVENTS, LISTED_DEATH)):
        return record
    known = dict(record)
    events = events_in(known.pop(ADVERSE_EVENTS, ""))
    events_so_far = [event for event in events if event.day <= today]
    if events_so_far:
        known[ADVERSE_EVENTS] = canonical(events_so_far)
    days = [record.get(name, "") for name in (*dates, LISTED_DEATH)]
    days += [event.day for event in events]
    days += [event.event_on for event in listed_in(record.get(EVENT_DATES, ""))]
    if has_died and record.get(DIED_ON, max(days)) > today:
        known[DEATH_FLAG] = "0"
        known.pop(DIED_ON, None)
    if record.get(DIED_ON, record.get(LISTED_DEATH, "")) > today:
        known.pop(LISTED_DEATH, None)
    return known
