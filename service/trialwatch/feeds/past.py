"""A finished trial's records, as they stood on an earlier day."""

from collections.abc import Mapping
from datetime import date

from trialwatch.feeds.adverse import events_in
from trialwatch.feeds.columns import ADVERSE_EVENTS, DATES, OF_AN_EVENT
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import canonical


def known_on(records: Records, day: date) -> Records:
    """The extract that a data manager would have taken on that day."""
    today = day.isoformat()

    def cut(record: Mapping[str, str]) -> Mapping[str, str]:
        if ADVERSE_EVENTS in record:
            events = [each for each in events_in(record[ADVERSE_EVENTS]) if each.day <= today]
            record = {k: v for k, v in record.items() if k != ADVERSE_EVENTS}
            record = record | {ADVERSE_EVENTS: canonical(events)} if events else record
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
