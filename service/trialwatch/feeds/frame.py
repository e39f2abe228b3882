"""Records as the table that the statistics take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialwatch.feeds.subjects import DATES
from trialwatch.store.snapshots import Records


def to_frame(records: Records, strata: Sequence[str] = ()) -> pd.DataFrame:
    """Indexed by subject id, with dates as datetime64 and the strata crossed into `stratum`.

    `stratified` is false where a stratum is missing, as it is after an amendment adds one.
    """
    columns = {
        name: np.array([record.get(name, "NaT") for record in records.values()], "datetime64[D]")
        for name in DATES
    }
    numbers: dict[tuple[str | None, ...], int] = {}
    crossed = (tuple(map(record.get, strata)) for record in records.values())
    columns["stratum"] = np.array([numbers.setdefault(key, len(numbers)) for key in crossed], int)
    names = [" / ".join(value or "" for value in key) for key in numbers]
    columns["stratum_name"] = np.array(names, object)[columns["stratum"]]
    columns["stratified"] = np.array([None not in key for key in numbers], bool)[columns["stratum"]]
    columns["site"] = np.array([record.get("site", "") for record in records.values()], object)
    return pd.DataFrame(columns, index=pd.Index(list(records), dtype=object))
