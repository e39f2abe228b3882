"""Adverse events as they are stored, in the record of their subject."""

import json
from collections import Counter
from typing import NamedTuple

from trialwatch.feeds.columns import (
    ADVERSE_EVENTS,
    LISTED_DEATH,
)
from trialwatch.store.snapshots import Records

# Grades, as in the CTCAE.
SEVERE = 3
FATAL = 5
_LIST_FIELDS = (ADVERSE_EVENTS, LISTED_DEATH)


class AdverseEvent(NamedTuple):
    """One adverse event. A subject's events are stored in its record, as a list in JSON."""

    day: str  # blank if not given
    term: str
    serious: bool
    grade: int  # 0 if not given; 5 is a death

    @property
    def counts_as_serious(self) -> bool:
        return self.serious or self.grade == FATAL


def with_events_from(records: Records, source: Records) -> Records:
    """Return `records`, with the adverse events and listed deaths of `source` for their own."""
    updated = dict(records)
    for id_, record in records.items():
        theirs = source.get(id_, {})
        if any(theirs.get(name) != record.get(name) for name in _LIST_FIELDS):
            rest = {name: value for name, value in record.items() if name not in _LIST_FIELDS}
            updated[id_] = rest | {name: theirs[name] for name in _LIST_FIELDS if name in theirs}
    return updated


def events_in(field: str) -> list[AdverseEvent]:
    """Return the adverse events that a field of a subject's record holds."""
    return [AdverseEvent(*each) for each in json.loads(field or "[]")]


def all_events(records: Records) -> Counter[tuple[str, AdverseEvent]]:
    """Return how often each subject has each event. Two can agree in all that is kept."""
    return Counter(
        (id_, event)
        for id_, record in records.items()
        if ADVERSE_EVENTS in record
        for event in events_in(record[ADVERSE_EVENTS])
    )
