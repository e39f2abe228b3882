"""Storing and finding the lists of adverse events. Their events are in the snapshots."""

from datetime import date
from typing import Self

from pydantic import BaseModel

from trialwatch.feeds.adverse_events.reading import AdverseEventFeed
from trialwatch.feeds.adverse_events.stored_events import SEVERE, all_events, with_events_from
from trialwatch.feeds.columns import ADVERSE_EVENTS
from trialwatch.store import recorded_actions, snapshots
from trialwatch.store.snapshots import Records
from trialwatch.store.transaction import Transaction


class AdverseEventList(BaseModel, frozen=True):
    """An adverse event list's extract date, and whether it records grades and deaths."""

    as_of: date  # its own extract date
    has_grades: bool
    has_deaths: bool  # whether a death would show in it
    snapshot: int = 0  # the one that it made

    @classmethod
    def of(cls, feed: AdverseEventFeed, as_of: date) -> Self:
        return cls(as_of=as_of, has_grades=feed.has_grades, has_deaths=feed.has_deaths)


def store(tx: Transaction, records: Records, listed: AdverseEventList, extract_of: date) -> None:
    """Store a list. It makes a snapshot even if only its date is new, so that tables follow."""
    number = snapshots.append(tx, records, extract_of, incremental=True, even_if_same=True)
    recorded_actions.add(tx, "adverse_events", listed.model_copy(update={"snapshot": number}))


def in_force(tx: Transaction, snapshot: int | None = None) -> AdverseEventList | None:
    """Return the list whose events a snapshot has, by default the latest, if any had come."""
    for listed in reversed(recorded_actions.bodies(tx, "adverse_events", AdverseEventList)):
        if snapshot is None or listed.snapshot <= snapshot:
            return listed
    return _of_first_release(tx)


def with_events(tx: Transaction, records: Records) -> Records:
    """Return new records with the list's events, even those of a subject who was gone a while."""
    listed = in_force(tx)
    source = snapshots.load(tx, listed.snapshot) if listed else {}
    return with_events_from(records, source)


def _of_first_release(tx: Transaction) -> AdverseEventList | None:
    """Return the least that the events show of a list from release 0.1.0, which kept only them."""
    if (snapshot := snapshots.last_to_change(tx, ADVERSE_EVENTS)) is None:
        return None
    events = [event for _, event in all_events(snapshots.load(tx, snapshot.number))]
    worst = max((event.grade for event in events), default=0)
    return AdverseEventList(
        as_of=max([snapshot.as_of, *(date.fromisoformat(event.day) for event in events)]),
        has_grades=worst > 0,
        has_deaths=worst > SEVERE,
        snapshot=snapshot.number,
    )
