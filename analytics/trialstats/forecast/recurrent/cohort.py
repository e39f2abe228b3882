"""A trial's pooled subjects and their recurrent events, as the blinded feed had them on one day."""

import functools
import math
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from trialstats.follow_up import day_numbers
from trialstats.forecast.cohort import BlindedCohort, site_numbers
from trialstats.forecast.enrollment.run_in import RunInQueue
from trialstats.recurrent_follow_up import RecurrentFollowUp
from trialstats.results import Flags, Integers

NO_LIMIT = 10**9  # the events that can still be added while anybody is, or will be, followed


@dataclass(frozen=True)
class RecurrentCohort(BlindedCohort):
    """A cohort in which no event ends a follow-up. `pending_on` has a day for each such event."""

    followed: RecurrentFollowUp

    @classmethod
    def of_events(
        cls,
        subjects: pd.DataFrame,
        events: pd.DataFrame,
        as_of: date,
        cap: int | None,
        *,
        at_visits: bool,
    ) -> Self:
        """The cohort from a feed's tables, without the events that were reported after `as_of`."""
        today = as_of.toordinal()
        events = events[~(day_numbers(events, "reported_on") > today)]
        followed = RecurrentFollowUp.of(subjects, events, as_of, cap, censor_at_last_seen=at_visits)

        def days_of(column: str) -> Integers:
            if column not in events:
                return np.zeros(0, np.int64)
            claimed = events.assign(event_on=events[column])
            return RecurrentFollowUp.of(subjects, claimed, as_of, cap).event_days

        return cls(
            today=today,
            cap=cap or math.inf,
            seen=followed.seen,
            site=site_numbers(subjects, followed.seen.rows),
            at_visits=at_visits,
            delay=None,
            pending_on=days_of("pending_on").astype(float),
            refuted=len(days_of("refuted_on")),
            run_in=RunInQueue.of(subjects, today),
            followed=followed,
        )

    @functools.cached_property
    def event_days(self) -> Integers:
        return self.followed.event_days

    @property
    def counts(self) -> Integers:
        return self.followed.counts

    @property
    def event_ages(self) -> Integers:
        return self.followed.event_times

    @functools.cached_property
    def at_risk(self) -> Flags:
        return ~self.seen.dropout & ~self.seen.competing & (self.ages < self.cap)

    def most_added(self, further_subjects: int) -> int:
        return NO_LIMIT if further_subjects or self.at_risk.any() else len(self.pending_on)
