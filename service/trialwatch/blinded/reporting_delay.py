"""When each event first reached us, from which the forecast learns how reports lag."""

import numpy as np
import pandas as pd

from trialwatch.feeds.endpoint_fields import field_of
from trialwatch.store import snapshots
from trialwatch.store.transaction import Transaction


def with_report_days(
    tx: Transaction, subjects: pd.DataFrame, snapshot: int, column: str, endpoint: str | None = None
) -> pd.DataFrame:
    """Return the subjects, with the days between which each event reached us.

    Where the feed has no `reported_on`, an event came between one extract and the next. The first
    extract that has any events is taken as a start, since it may well be a backfill.

    For a named `endpoint`, the subjects must have its data in the plain columns.
    """
    first_in = snapshots.first_with(tx, snapshot, field_of(endpoint, column))
    numbers = pd.Series(first_in, dtype=float).reindex(subjects.index).to_numpy()
    unknown = ~np.isnan(numbers) & subjects["reported_on"].isna().to_numpy()
    if not unknown.any():
        return subjects
    days = np.array([np.datetime64("1800-01-01"), *snapshots.days(tx, snapshot)], "datetime64[D]")
    numbers = np.where(unknown, numbers, 0).astype(np.int64)
    before = np.where(numbers > min(first_in.values()), numbers - 1, 0)
    blank = np.datetime64("NaT")
    return subjects.assign(
        reported_on=subjects["reported_on"].mask(unknown, np.minimum(days[numbers], days[-1])),
        unreported_on=np.where(unknown, days[before], blank),
    )
