"""Records as the table that the statistics take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialwatch.feeds.subjects import DATES
from trialwatch.store.snapshots import Records


def to_frame(records: Records, strata: Sequence[str] = ()) -> pd.DataFrame:
    """Indexed by subject id, with dates as datetime64 and the strata crossed into `stratum`."""
    columns = {
        name: np.array([record.get(name, "NaT") for record in records.values()], "datetime64[D]")
        for name in DATES
    }
    numbers: dict[tuple[str | None, ...], int] = {}
    crossed = (tuple(map(record.get, strata)) for record in records.values())
    columns["stratum"] = np.array([numbers.setdefault(key, len(numbers)) for key in crossed], int)
    return pd.DataFrame(columns, index=pd.Index(list(records), dtype=object))
