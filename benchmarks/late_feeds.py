"""Feeds that lag behind the truth: events found at visits, and events reported late."""

import numpy as np
import pandas as pd

from benchmarks.simulated_trials import dates


def seen_at_visits(table, as_of, gap=90):
    """The extract of a day, when each subject is examined every `gap` days."""
    today = pd.Timestamp(as_of)
    table = table[table.randomized_on <= today]
    visits = (today - table.randomized_on).dt.days // gap
    last = table.randomized_on + pd.to_timedelta(visits * gap, "D")
    known = {name: table[name].where(table[name] <= last) for name in ("event_on", "dropout_on")}
    return table.assign(**known, last_seen_on=last)


def reported_late(table, delays, rng):
    """With a `reported_on` for each event, its delay drawn from `delays`."""
    lag = dates(rng.choice(delays, len(table))) - dates(np.zeros(len(table)))
    return table.assign(reported_on=table.event_on + lag)
