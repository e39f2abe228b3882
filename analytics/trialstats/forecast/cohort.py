"""The forecast's input: a trial's pooled subjects, as the blinded feed had them on one day.

A subject's age is the time on study, in days.
"""

import functools
import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from trialstats.follow_up import FollowUp, day_numbers, follow_up
from trialstats.forecast.delay import DelayDistribution
from trialstats.forecast.enrollment.run_in import RunInQueue
from trialstats.forecast.hazards.life_table import LifeTable
from trialstats.results import Flags, Floats, Integers

_MISSED_VISITS = 3


@dataclass(frozen=True)
class BlindedCohort:
    """A trial's subjects as they were known on one day, with the arms pooled.

    Arrays are over the randomized. With `at_visits`, `delay` is the wait for the next visit.
    """

    today: int  # as a day number
    cap: float  # the longest follow-up of a subject, in days
    seen: FollowUp
    site: Integers | None  # None unless there are several
    at_visits: bool  # whether events are found only at visits
    delay: DelayDistribution | None
    pending_on: Floats  # the day of an event that awaits adjudication, or NaN
    refuted: int  # events that adjudication did not confirm
    run_in: RunInQueue

    @classmethod
    def of(cls, subjects: pd.DataFrame, as_of: date, cap: int | None, at_visits: bool) -> Self:
        """The cohort from a feed's table, without the events that were reported after `as_of`."""
        today = as_of.toordinal()
        reported = day_numbers(subjects, "reported_on")
        later = reported > today
        if later.any():
            hidden = [name for name in ("event_on", "pending_on") if name in subjects]
            subjects = subjects.assign(**{name: subjects[name].mask(later) for name in hidden})
        seen = follow_up(subjects, as_of, cap, censor_at_last_seen=at_visits)
        # For the count of events, a competing event is one more way to leave.
        seen = replace(seen, dropout=seen.dropout | seen.competing)

        def days(column: str) -> Floats:
            return day_numbers(subjects, column)[seen.rows]

        last_day = np.minimum(today, seen.entry + (cap or np.inf) - 1)
        last_day = np.fmin(last_day, days("competing_on"))
        pending = days("pending_on")
        pending = np.where((pending <= last_day) & ~seen.event, pending, np.nan)
        if at_visits:
            on_study = ~seen.event & ~seen.dropout & (seen.time < (cap or np.inf))
            delay = DelayDistribution.between_visits((today - seen.entry + 1 - seen.time)[on_study])
        else:
            happened = np.where(seen.event, seen.entry + seen.time - 1, pending)
            delay = _delay(happened, days("unreported_on"), reported[seen.rows], today)
        return cls(
            today=today,
            cap=cap or math.inf,
            seen=seen,
            site=site_numbers(subjects, seen.rows),
            at_visits=at_visits,
            delay=delay,
            pending_on=pending,
            refuted=int((days("refuted_on") <= today).sum()),
            run_in=RunInQueue.of(subjects, today),
        )

    def closing_on(self, ends_on: date | None) -> Self:
        """The cohort without those in run-in who are due after enrollment ends."""
        if ends_on is None:
            return self
        due = self.run_in.due
        in_time = due[due <= ends_on.toordinal() - self.today]
        return replace(self, run_in=replace(self.run_in, due=in_time))

    @functools.cached_property
    def event_days(self) -> Integers:
        return self.seen.event_days

    @property
    def counts(self) -> Integers:
        """Each subject's number of events."""
        return self.seen.event.astype(np.int64)

    @property
    def event_ages(self) -> Integers:
        return self.seen.time[self.seen.event]

    @property
    def days_enrolled(self) -> Integers:
        return self.today - self.seen.entry + 1

    @property
    def pending(self) -> Flags:
        return ~np.isnan(self.pending_on)

    @property
    def confirmation(self) -> tuple[float, float]:
        """The Beta posterior of the chance that a pending event is confirmed."""
        return len(self.event_days) + 1, self.refuted + 1

    @property
    def reports_lag(self) -> bool:
        return self.delay is not None and not self.at_visits

    @functools.cached_property
    def ages(self) -> Integers:
        """Each subject's age when last known event-free or, if reports lag, without a report."""
        return self.days_enrolled if self.reports_lag else self.seen.time

    @functools.cached_property
    def at_risk(self) -> Flags:
        """Those who may yet add an event, be it one that has happened and is not reported."""
        lag = len(self.delay.chances) - 1 if self.delay and self.reports_lag else 0
        return ~self.seen.event & ~self.seen.dropout & ~self.pending & (self.ages < self.cap + lag)

    def most_added(self, further_subjects: int) -> int:
        """The most events that the randomized, and so many more subjects, can still add."""
        return int((self.at_risk | self.pending).sum()) + further_subjects

    @property
    def silent_days(self) -> Integers:
        """The days since each subject was last known event-free."""
        return self.days_enrolled - self.ages

    @property
    def overdue(self) -> int:
        """Subjects silent for several of the usual gaps between visits: probably dropouts."""
        if not (self.at_visits and self.delay):
            return 0
        gap = max(2 * self.delay.quantile(0.5), 14)
        return int((self.silent_days[self.at_risk] > _MISSED_VISITS * gap).sum())

    @functools.cached_property
    def life_table(self) -> LifeTable:
        """Events and censorings by age, allowing for pending events and for reports that lag."""
        seen = self.seen
        size = int(self.days_enrolled.max(initial=0)) + 1
        confirmed, refuted = np.array(self.confirmation) / sum(self.confirmation)

        def by_age(ages: np.ndarray) -> Floats:
            return np.bincount(ages.astype(np.int64), minlength=size).astype(float)

        claimed = (self.pending_on - seen.entry + 1)[self.pending]
        events = by_age(seen.time[seen.event]) + confirmed * by_age(claimed)
        settled = by_age(seen.time[seen.dropout & ~self.pending])
        settled += refuted * by_age(seen.time[self.pending])
        waiting = ~seen.event & ~seen.dropout & ~self.pending
        table = LifeTable(events, settled + by_age(seen.time[waiting]))
        if self.delay and self.reports_lag:
            capped = np.minimum(np.arange(size), self.cap).astype(np.int64)
            for _ in range(3):  # expectation and maximization, which settle at once
                known = self.delay.spread(by_age(self.ages[waiting]), table.survival)
                table = LifeTable(events, settled + np.bincount(capped, known, size))
        return table


def site_numbers(subjects: pd.DataFrame, rows: Integers) -> Integers | None:
    """Each subject's site as a number from 1, or 0 if blank. None unless there are several."""
    if "site" not in subjects:
        return None
    codes, names = pd.factorize(subjects["site"].to_numpy()[rows])
    return codes + 1 if len(names) > 1 else None


def _delay(
    happened: Floats, unreported: Floats, reported: Floats, today: int
) -> DelayDistribution | None:
    """The distribution of the reporting delay, from each event's day and its report's.

    A report came after the day `unreported`; where that is blank, on the day `reported`.
    """
    dated = ~np.isnan(happened + reported)
    most = (reported - happened)[dated].clip(min=0)
    least = np.fmin((unreported + 1 - happened)[dated].clip(min=0), most)
    least, most, possible = np.array([least, most, today - happened[dated]], dtype=np.int64)
    return DelayDistribution.estimate(least, most, possible)
