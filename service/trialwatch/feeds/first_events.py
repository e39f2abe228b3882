"""The follow-up of an endpoint that is made of others: each subject's first event in any."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialwatch.protocol.endpoint import EndpointTable

_OWN_COLUMNS = ("stratum", "stratum_name", "stratified", "outcome", "outcome_on")


def with_first_events(
    own: pd.DataFrame, components: Sequence[tuple[EndpointTable, pd.DataFrame]]
) -> pd.DataFrame:
    """Return an endpoint's table of subjects, filled from those of its components.

    Without an event, follow-up ends as in the first component that is a time, or else the first.
    """
    timed = [(table, frame) for table, frame in components if table.recorded_as == "event"]
    _, leading = (timed or components)[0]
    merged = leading.assign(**{column: own[column] for column in _OWN_COLUMNS})
    if not timed:
        return merged.assign(reported_on=own["reported_on"])
    events = _dates(timed, "event_on")
    first = np.fmin.reduce(events)
    reports = np.array([frame["reported_on"] for _, frame in timed])
    never = np.datetime64("NaT")
    return merged.assign(
        event_on=first,
        reported_on=np.fmin.reduce(np.where(events == first, reports, never)),
        pending_on=np.where(np.isnat(first), np.fmin.reduce(_dates(timed, "pending_on")), never),
        refuted_on=np.fmin.reduce(_dates(timed, "refuted_on")),
    )


def _dates(timed: Sequence[tuple[EndpointTable, pd.DataFrame]], column: str) -> np.ndarray:
    """Return a column of dates by component and subject, without those past its follow-up."""
    rows = []
    for table, frame in timed:
        is_late = frame[column] > frame["competing_on"]
        if table.max_follow_up_days:
            is_late |= (frame[column] - frame["randomized_on"]).dt.days >= table.max_follow_up_days
        rows.append(frame[column].mask(is_late))
    return np.array(rows)
