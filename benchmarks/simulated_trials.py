"""Simulated finished trials, in five families of event-time distribution."""

import numpy as np
import pandas as pd

FAMILIES = ("exponential", "weibull-0.7", "weibull-1.5", "cure", "delayed-effect")
START = pd.Timestamp("2020-01-01")


def simulate(family, rng, subjects=None):
    """A trial followed to its end, and the events that it has 540 days after enrollment ends.

    300 to 1,000 subjects enter over 540 to 900 days, at a rate that rises for the first half.
    The control median is 365 to 730 days, the hazard ratio 0.7, and dropout 5% a year.
    """
    n = subjects or int(rng.integers(300, 1001))
    duration, median = rng.uniform(540, 900), rng.uniform(365, 730)
    load = np.cumsum(rng.exponential(size=n)) / n * 0.75
    entry = duration * np.where(load < 0.25, np.sqrt(load), load + 0.25)
    time = _event_times(family, median, rng.random(n) < 0.5, rng)
    dropout = rng.exponential(365.25 / -np.log(0.95), n)
    end = np.floor(entry + np.minimum(np.minimum(time, dropout), 30_000))
    table = pd.DataFrame(
        {
            "randomized_on": START + pd.to_timedelta(np.floor(entry), "D"),
            "event_on": START + pd.to_timedelta(np.where(time <= dropout, end, np.nan), "D"),
            "dropout_on": START + pd.to_timedelta(np.where(time > dropout, end, np.nan), "D"),
        }
    )
    return table, int((table.event_on <= START + pd.Timedelta(days=duration + 540)).sum())


def _event_times(family, median, treated, rng):
    unit = rng.exponential(size=len(treated)) / np.log(2)
    if family == "cure":
        cured = rng.random(len(treated)) < 0.35
        return np.where(cured, np.inf, median / 2 * unit ** (1 / 1.2))
    if family == "delayed-effect":
        time = median * unit
        return np.where(treated & (time > 180), 180 + (time - 180) / 0.5, time)
    shape = {"exponential": 1, "weibull-0.7": 0.7, "weibull-1.5": 1.5}[family]
    return median * (unit / np.where(treated, 0.7, 1)) ** (1 / shape)
