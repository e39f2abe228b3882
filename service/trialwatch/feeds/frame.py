"""Records as the table that the statistics take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialwatch.feeds.columns import DATES
from trialwatch.store.snapshots import Records


def to_frame(records: Records, strata: Sequence[str] = ()) -> pd.DataFrame:
    """Indexed by subject id, with dates as datetime64 and the strata crossed into `stratum`.

    `event_on` has only confirmed events; the others are in `pending_on` and `refuted_on`.
    `stratified` is false where a stratum is missing, as it is after an amendment adds one.
    """
    rows = [*records.values()]
    present = set().union(*rows)

    def texts(name: str) -> np.ndarray:
        if name not in present:
            return np.full(len(rows), "", dtype=object)
        return np.array([row.get(name, "") for row in rows], dtype=object)

    def days(name: str) -> np.ndarray:
        places, distinct = pd.factorize(texts(name))
        return np.asarray(distinct, dtype="datetime64[D]").astype("datetime64[s]")[places]

    columns = {name: days(name) for name in DATES}
    claimed, status = columns["event_on"], texts("event_status")
    for name, state in (("event_on", ""), ("pending_on", "pending"), ("refuted_on", "refuted")):
        columns[name] = np.where(status == state, claimed, np.datetime64("NaT"))

    numbers: dict[tuple[str, ...], int] = {}
    crossed = zip(*map(texts, strata), strict=True) if strata else [()] * len(rows)
    stratum = np.array([numbers.setdefault(key, len(numbers)) for key in crossed], dtype=int)
    columns["stratum"], columns["site"] = stratum, texts("site")
    columns["stratum_name"] = np.array([" / ".join(key) for key in numbers], object)[stratum]
    columns["stratified"] = np.array([all(key) for key in numbers], bool)[stratum]
    return pd.DataFrame(columns, index=pd.Index(list(records), dtype=object))
