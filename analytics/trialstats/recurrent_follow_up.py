"""From tables of dates to each subject's follow-up and recurrent events on a given day."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from trialstats.errors import InputError
from trialstats.follow_up import FollowUp, day_numbers, follow_up
from trialstats.results import Integers


@dataclass(frozen=True)
class RecurrentFollowUp:
    """The subjects randomized by a cutoff, and their events. No event ends a follow-up."""

    seen: FollowUp
    event_subjects: Integers  # for each event, its subject's position in `seen`
    event_times: Integers  # on study, in which the day of randomization is day 1

    @classmethod
    def of(
        cls,
        subjects: pd.DataFrame,
        events: pd.DataFrame,
        cutoff: date,
        max_follow_up_days: int | None = None,
        *,
        censor_at_last_seen: bool = True,
    ) -> Self:
        """Cut the tables at the end of the day `cutoff`.

        `events` has a row for each, with its `event_on`, under its subject's label in `subjects`.
        Those of other subjects are left out. Follow-up ends as in `follow_up`, but not before a
        subject's last event, so every event up to the cutoff and the cap counts.
        """
        if not subjects.index.is_unique:
            raise InputError("subjects: must have one row for each label of its index.")
        if "event_on" not in events:
            raise InputError("events: has no column event_on.")
        seen = follow_up(
            subjects.drop(columns="event_on", errors="ignore"),
            cutoff,
            max_follow_up_days,
            censor_at_last_seen=censor_at_last_seen,
        )
        owners = subjects.index[seen.rows].get_indexer(events.index).astype(np.int64)
        days = day_numbers(events, "event_on")
        is_ours = (owners >= 0) & ~np.isnan(days)
        owners = owners[is_ours]
        times = days[is_ours].astype(np.int64) - seen.entry[owners] + 1
        if (times < 1).any():
            label = events.index[is_ours][int(np.argmin(times))]
            raise InputError(f"events, subject {label}: event_on is before randomized_on.")

        limit = np.minimum(cutoff.toordinal() - seen.entry + 1, max_follow_up_days or np.inf)
        ends = seen.time.copy()
        np.maximum.at(ends, owners, times)
        has_ended = ends <= limit
        extended = replace(
            seen,
            time=np.minimum(ends, limit).astype(np.int64),
            dropout=seen.dropout & has_ended,
            competing=seen.competing & has_ended,
        )
        counts = times <= limit[owners]
        return cls(extended, owners[counts], times[counts])

    @property
    def counts(self) -> Integers:
        """Each subject's number of events."""
        return np.bincount(self.event_subjects, minlength=len(self.seen.rows))

    @property
    def event_days(self) -> Integers:
        """The day of each event, in order."""
        return np.sort(self.seen.entry[self.event_subjects] + self.event_times - 1)

    @property
    def time_to_first(self) -> Integers:
        """Each subject's time on study up to the first event, or without one all of it."""
        times = self.seen.time.copy()
        np.minimum.at(times, self.event_subjects, self.event_times)
        return times
