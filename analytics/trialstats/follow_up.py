"""From a table of dates to what was known about each subject on a given day."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from trialstats.errors import InputError
from trialstats.results import Flags, Floats, Integers

# Why a subject's follow-up ends.
_NOT_ENDED, _EVENT, _COMPETING, _DROPOUT, _LAST_SEEN = range(5)


@dataclass(frozen=True)
class FollowUp:
    """The subjects randomized by a cutoff. Days are day numbers, as `date.toordinal` gives.

    `time` is the time on study, in which the day of randomization is day 1.
    """

    rows: Integers  # positions in the table
    entry: Integers
    time: Integers
    event: Flags
    dropout: Flags
    competing: Flags  # an event that forestalls the one of interest

    @property
    def event_days(self) -> Integers:
        """The day of each event, in order."""
        return np.sort((self.entry + self.time - 1)[self.event])


def follow_up(
    subjects: pd.DataFrame,
    cutoff: date,
    max_follow_up_days: int | None = None,
    *,
    censor_at_last_seen: bool = True,
) -> FollowUp:
    """Cut a table with the feed's date columns at the end of the day `cutoff`.

    Follow-up ends at the event, or else the dropout, or else the day last seen, and at the
    latest at the cutoff or the cap. So an event counts even on or after the day of a dropout,
    and an event past the cutoff or the cap is a censoring there. A competing event counts as
    the event does, if it comes on an earlier day.
    """
    if "randomized_on" not in subjects:
        raise InputError("subjects: has no column randomized_on.")
    last_day = cutoff.toordinal()
    entry = day_numbers(subjects, "randomized_on")
    rows = np.flatnonzero(entry <= last_day)
    entry = entry[rows]

    end = np.full(len(rows), np.inf)
    reason = np.full(len(rows), _NOT_ENDED)
    columns = {_EVENT: "event_on", _COMPETING: "competing_on", _DROPOUT: "dropout_on"}
    if censor_at_last_seen:
        columns[_LAST_SEEN] = "last_seen_on"
    for code, column in columns.items():
        days = day_numbers(subjects, column)[rows]
        early = days < entry
        if early.any():
            label = subjects.index[rows[early][0]]
            raise InputError(f"subjects, row {label}: {column} is before randomized_on.")
        ends_here = (reason == _NOT_ENDED) & ~np.isnan(days)
        if code == _COMPETING:
            ends_here = days < end
        end[ends_here] = days[ends_here]
        reason[ends_here] = code

    limit = np.minimum(last_day - entry + 1, max_follow_up_days or np.inf)
    time = end - entry + 1
    return FollowUp(
        rows=rows,
        entry=entry.astype(np.int64),
        time=np.minimum(time, limit).astype(np.int64),
        event=(reason == _EVENT) & (time <= limit),
        dropout=(reason == _DROPOUT) & (time <= limit),
        competing=(reason == _COMPETING) & (time <= limit),
    )


def day_numbers(subjects: pd.DataFrame, column: str) -> Floats:
    """A column's day numbers, NaN where blank. A column that is absent is all blank."""
    if column not in subjects or subjects[column].isna().all():
        return np.full(len(subjects), np.nan)
    values = subjects[column]
    if not pd.api.types.is_datetime64_any_dtype(values):
        raise InputError(f"subjects: {column} must be datetime64. Convert it with to_datetime.")
    days = values.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
    return np.where(np.isnat(days), np.nan, days.astype(np.int64) + date(1970, 1, 1).toordinal())
