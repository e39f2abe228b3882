"""How a subject's record holds the events of a recurrent endpoint: as one field of text.

The events are in order and set apart by spaces. Each is its date, then any status and day of
report, as in "2024-01-05 2024-03-09/pending 2024-04-01//2024-04-20".
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialwatch.feeds.columns import EVENT_COLUMNS, EVENT_DATES, SUBJECT_ID
from trialwatch.feeds.endpoint_fields import field_of
from trialwatch.store.snapshots import Records


class ListedEvent(NamedTuple):
    """One event of a subject. The status of a confirmed one is blank."""

    event_on: str
    event_status: str = ""
    reported_on: str = ""


def field_from(events: Iterable[ListedEvent]) -> str:
    return " ".join("/".join(event).rstrip("/") for event in sorted(events))


def listed_in(field: str) -> list[ListedEvent]:
    return [ListedEvent(*each.split("/")) for each in field.split()]


def all_listed(records: Records, column: str) -> Iterator[tuple[str, ListedEvent]]:
    """Yield each event that a column lists, after its subject."""
    for subject, record in records.items():
        for event in listed_in(record.get(column, "")):
            yield subject, event


def without_late_events(then: str, now: str, cutoff: date) -> str:
    """Return a subject's events as an analysis counted them, but for those redated or taken back.

    Up to the cutoff there are never more than there were. The later ones stay as they were, since
    they only showed that the subject was still followed.
    """
    last_day = cutoff.isoformat()
    counted, corrected = (
        Counter(
            ListedEvent(event.event_on)
            for event in listed_in(field)
            if event.event_on <= last_day and not event.event_status
        )
        for field in (then, now)
    )
    redated = sorted((corrected - counted).elements())[: (counted - corrected).total()]
    later = [event for event in listed_in(then) if event.event_on > last_day]
    return field_from([*(counted & corrected).elements(), *redated, *later])


def events_table(records: Records, endpoint: str | None) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of a file of events that reads as these records' events."""
    header = [SUBJECT_ID, "event_number", *(field_of(endpoint, name) for name in EVENT_COLUMNS)]
    rows = [
        [subject, str(number), *event._replace(event_status=event.event_status or "confirmed")]
        for subject, record in records.items()
        for number, event in enumerate(
            listed_in(record.get(field_of(endpoint, EVENT_DATES), "")), 1
        )
    ]
    return header, rows


def events_frame(subjects: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each event of a frame's subjects, under its subject's id.

    As in the frame of subjects, `event_on` has only confirmed events, and the others are in
    `pending_on` and `refuted_on`.
    """
    by_subject = [listed_in(field) for field in subjects[EVENT_DATES].tolist()]
    events = [event for own in by_subject for event in own]
    days = np.array([event.event_on for event in events], "datetime64[s]")
    status = np.array([event.event_status for event in events], object)
    blank = np.datetime64("NaT")
    columns = {
        "event_on": np.where(status == "", days, blank),
        "pending_on": np.where(status == "pending", days, blank),
        "refuted_on": np.where(status == "refuted", days, blank),
        "reported_on": np.array([event.reported_on for event in events], "datetime64[s]"),
    }
    return pd.DataFrame(columns, index=subjects.index.repeat([*map(len, by_subject)]))
