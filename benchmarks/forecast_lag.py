"""Bias and coverage when the feed lags, with and without allowing for it.

600 subjects with exponential times; from the day of 40% of the events, the day of 70%.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.late_feeds import reported_late, seen_at_visits
from benchmarks.measuring import real_trials
from benchmarks.simulated_trials import simulate
from trialstats.forecast import forecast_events


def real_delays():
    folder = real_trials() / "ist"
    table = pd.read_csv(folder / "subjects.csv").merge(pd.read_csv(folder / "reports.csv"))
    return (pd.to_datetime(table.event_reported_on) - pd.to_datetime(table.event_on)).dt.days


def one_trial(seed, delays):
    rng = np.random.default_rng([7, seed])
    table, total = simulate("exponential", rng, 600)
    late = reported_late(table, delays, rng)
    happened, known = (
        late[name].sort_values().dt.date.tolist() for name in ("event_on", "reported_on")
    )
    as_of, target = happened[round(0.4 * total)], round(0.7 * total)
    visited = seen_at_visits(table, as_of)

    def forecast(feed, **options):
        return forecast_events(feed, as_of, [target], 600, **options).targets[0]

    def judged(dates, truth=happened[target - 1]):
        error = (dates.median - truth).days / (truth - as_of).days if dates.median else np.inf
        return error, (dates.low or date.max) <= truth <= (dates.high or date.max)

    unaware = table.assign(event_on=table.event_on.where(late.reported_on <= pd.Timestamp(as_of)))
    adjusted = forecast(late)
    return {
        "Complete data": judged(forecast(table)),
        "90-day visits, ignored": judged(forecast(visited)),
        "90-day visits, allowed for": judged(forecast(visited, found_at_visits=True)),
        "Real delays, ignored": judged(forecast(unaware)),
        "Real delays, estimated": judged(adjusted),
        "The same, for the day it is known": judged(adjusted.known, known[target - 1]),
    }


def main(trials=600):
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(one_trial, range(trials), [real_delays().to_numpy()] * trials))
    print("| Feed | Bias | Coverage |")
    for name in found[0]:
        error, held = np.array([each[name] for each in found]).T
        print(f"| {name} | {np.median(error):+.1%} | {held.mean():.1%} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
