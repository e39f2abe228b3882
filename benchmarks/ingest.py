"""Storing extracts: the time for one, and the room for a year of them."""

import io
import time
from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.measuring import installation, register
from benchmarks.simulated_trials import simulate
from trialwatch.operations import intake

PROTOCOL = """
id = "t"
arms = ["control", "active"]
endpoint = { kind = "survival" }
design = { looks = [1000], efficacy = "pocock" }
"""
LAST_DAY = date(2022, 6, 30)


def trial(subjects):
    table, _ = simulate("exponential", np.random.default_rng(1), subjects, enrollment="sites")
    return table.rename(index="S{:06}".format).rename_axis("subject_id")


def extract(table, as_of):
    dates = table.filter(like="_on")
    known = table.assign(**dates.mask(dates > pd.Timestamp(as_of)))
    return known.dropna(subset="randomized_on").to_csv().encode()


def time_one(subjects):
    content = extract(trial(subjects), date(2024, 1, 1))

    def ours():
        with installation() as here:
            register(here, PROTOCOL)
            began = time.perf_counter()
            intake.ingest(here, "t", [(content, "feed.csv")], as_of=date(2024, 1, 1))
            return time.perf_counter() - began

    def unchecked():
        with installation() as here, here.database.connect(writes=True) as connection:
            began = time.perf_counter()
            dates = ["randomized_on", "event_on", "dropout_on"]
            pd.read_csv(io.BytesIO(content), parse_dates=dates).to_sql("feed", connection)
        return time.perf_counter() - began

    found = [float(np.median([each() for _ in range(3)])) for each in (ours, unchecked)]
    print(f"| {subjects:,} | {found[0]:.2f} s | {found[1]:.2f} s |", flush=True)


def a_year(subjects=5000):
    table, sent = trial(subjects), 0
    with installation() as here:
        register(here, PROTOCOL)
        for night in range(365):
            as_of = LAST_DAY - timedelta(days=364 - night)
            sent += len(content := extract(table, as_of))
            intake.ingest(here, "t", [(content, "feed.csv")], as_of=as_of)
        here.database.close()
        size = (here.settings.home / "trialwatch.db").stat().st_size
    print(f"365 nightly extracts of {subjects:,} subjects: {sent / 1e6:.1f} MB sent, ", end="")
    print(f"the last {len(content) / 1e6:.2f} MB; the database has {size / 1e6:.1f} MB.")


if __name__ == "__main__":
    print("| Subjects | Trialwatch | pandas read_csv and to_sql, unchecked |")
    time_one(20_000)
    time_one(200_000)
    a_year()
