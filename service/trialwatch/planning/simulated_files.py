"""One simulated trial, as the files that a real one would send."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from trialstats.simulation.trials import SimulatedTrials
from trialwatch.errors import InputError
from trialwatch.planning.setting import setting_of
from trialwatch.protocol import Protocol

EXTRACT_DAYS = 7  # as in a replay, which therefore makes the same updates


@dataclass(frozen=True)
class SimulatedFiles:
    feed: bytes
    codes: bytes
    subjects: int
    starts_on: date
    ends_on: date


def simulated_files(
    protocol: Protocol, today: date, seed: int, estimates: Sequence[float] = (), trend: float = 0
) -> SimulatedFiles:
    """It runs to its final look, whatever it crosses. The calendar moves back to end by today."""
    setting = setting_of(protocol, estimates, trend)
    setting = replace(
        setting, extract_days=EXTRACT_DAYS, follows_bounds=False, blinded_resizing=None
    )
    batch = SimulatedTrials(setting, 1, np.random.default_rng(seed)).run()
    days = int(max(batch.cutoff[0], 0)) + EXTRACT_DAYS + protocol.design.settle_days
    if days > 36_500:
        raise InputError("This trial would last for over a century. Check the plan.")
    start = min(protocol.plan.starts_on or today, today - timedelta(days))
    return files_of(protocol, batch, 0, start, days)


def files_of(
    protocol: Protocol, batch: SimulatedTrials, trial: int, start: date, days: int
) -> SimulatedFiles:
    """What is known of a trial in whole days, that many days after its start."""
    cohort, entered = batch.subjects, batch.subjects.entry_day[trial] <= days

    def dates(times: np.ndarray) -> np.ndarray:
        within = times[trial, entered] <= days
        offsets = np.where(within, times[trial, entered], 0).astype(int)
        return np.where(within, (np.datetime64(start) + offsets).astype(str), "")

    ids = [f"SIM-{number:05}" for number in range(1, entered.sum() + 1)]
    feed = pd.DataFrame({"subject_id": ids, "randomized_on": dates(cohort.entry_day)})
    if protocol.endpoint.kind == "survival":
        feed["event_on"] = dates(cohort.endpoint_day)
    else:
        feed["outcome_on"] = dates(cohort.endpoint_day)
        values = [f"{value:.7g}" for value in cohort.outcome[trial, entered]]
        feed["outcome"] = np.where(feed["outcome_on"] == "", "", values)
    feed["dropout_on"] = dates(cohort.dropout_day)
    for name in (*protocol.endpoint.strata, *protocol.endpoint.covariates):
        feed[name] = "all"
    arms = np.array(protocol.arms)[cohort.arms[trial, entered]]
    codes = pd.DataFrame({"subject_id": ids, "arm": arms})
    if protocol.randomization or cohort.periods[trial].any():
        codes["period"] = cohort.periods[trial, entered] + 1
    own = {
        ours: theirs for ours, theirs in protocol.feed.columns.items() if isinstance(theirs, str)
    }
    files = (each.rename(columns=own).to_csv(index=False).encode() for each in (feed, codes))
    return SimulatedFiles(next(files), next(files), len(ids), start, start + timedelta(days))
