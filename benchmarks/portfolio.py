"""A portfolio of simulated trials on the eve of a night's work."""

from datetime import timedelta

import numpy as np
import pandas as pd

from benchmarks.measuring import register
from benchmarks.simulated_trials import FAMILIES, simulate
from trialwatch.access import tokens
from trialwatch.access.roles import Caller
from trialwatch.operations import intake
from trialwatch.scheduling.rounds import run_round

SUBJECTS = 1000
PROTOCOL = """
id = "{trial}"
arms = ["control", "treated"]
endpoint = {{ kind = "survival" }}
plan = {{ subjects = 1000, hazard_ratio = 0.7, control_median_days = 550, enrollment_days = 720 }}
design = {{ looks = {looks}, efficacy = "spending-obrien-fleming" }}
monitoring = {{ conditional_power = "nightly", nightly_hour = {hour} }}
{recipients}
"""


def name_of(number):
    return f"trial-{number:05}"


def prepare(here, recipients, number):
    """Enrollment is over, look 1 is taken, and a new extract waits. Returns a reader's token."""
    rng, trial = np.random.default_rng(number), name_of(number)
    table, _ = simulate(FAMILIES[number % len(FAMILIES)], rng, SUBJECTS, "sites")
    table.insert(0, "subject_id", [f"S{k:04}" for k in range(SUBJECTS)])
    enrolled = table.randomized_on.max()
    events = int((table.event_on <= enrolled).sum())
    looks = [events - 20, events + 100, events + 200]
    hour = here.clock().hour
    register(here, PROTOCOL.format(trial=trial, looks=looks, hour=hour, recipients=recipients))
    codes = table[["subject_id"]].assign(arm=rng.choice(["control", "treated"], SUBJECTS))
    intake.receive_codes(here, trial, (codes.to_csv(index=False).encode(), "codes"))

    def ingest(days_on):
        day = enrolled + timedelta(days=days_on)
        known = table.copy()
        for column in ("event_on", "dropout_on"):
            known[column] = known[column].mask(known[column] > day, pd.NaT)
        file = (known.to_csv(index=False).encode(), "feed")
        intake.ingest(here, trial, [file], as_of=day.date())

    ingest(0)
    assert run_round(here, trial).failures == []
    ingest(7)
    return tokens.create(here, Caller("", holds_the_key=True), "reader", "blinded", trial).token
