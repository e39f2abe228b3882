"""One simulated trial, as the files that a real one would send."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from trialstats.simulation.trials import SimulatedTrials
from trialwatch.designs import Design
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.errors import InputError

_EXTRACT_DAYS = 7  # as in a replay, which therefore makes the same updates


@dataclass(frozen=True)
class SimulatedFiles:
    """A simulated trial's last extract and its treatment codes, as CSV."""

    feed: bytes
    codes: bytes
    subjects: int
    starts_on: date
    ends_on: date


def simulated_files(design: Design, request: SimulationRequest, today: date) -> SimulatedFiles:
    """Return a trial that runs to its final look, whatever it crosses, and ends by today."""
    inputs = replace(
        design.simulation_inputs(request),
        extract_days=_EXTRACT_DAYS,
        follows_bounds=False,
        blinded_resizing=None,
    )
    trials = SimulatedTrials(inputs, 1, np.random.default_rng(request.seed)).run()
    days = int(max(trials.cutoff[0], 0)) + _EXTRACT_DAYS + design.table.settle_days
    if days > 36_500:
        raise InputError("This trial would last for over a century. Check the plan.")
    start = min(design.protocol.plan.starts_on or today, today - timedelta(days))
    return files_of(design, trials, 0, start, days)


def files_of(
    design: Design, trials: SimulatedTrials, trial: int, start: date, days: int
) -> SimulatedFiles:
    """Return what is known of one of the trials, that many whole days after its start."""
    protocol = design.protocol
    subjects = trials.subjects
    entered = subjects.entry_day[trial] <= days

    def dates(times: np.ndarray) -> np.ndarray:
        within = times[trial, entered] <= days
        offsets = np.where(within, times[trial, entered], 0).astype(int)
        return np.where(within, (np.datetime64(start) + offsets).astype(str), "")

    def as_csv(table: pd.DataFrame) -> bytes:
        return table.rename(columns=dict(protocol.feed.columns)).to_csv(index=False).encode()

    ids = [f"SIM-{number:05}" for number in range(1, entered.sum() + 1)]
    feed = pd.DataFrame({"subject_id": ids, "randomized_on": dates(subjects.entry_day)})
    if design.trigger_endpoint.unit == "event":
        feed["event_on"] = dates(subjects.endpoint_day)
    else:
        feed["outcome_on"] = dates(subjects.endpoint_day)
        values = [f"{value:.7g}" for value in subjects.outcome[trial, entered]]
        feed["outcome"] = np.where(feed["outcome_on"] == "", "", values)
    feed["dropout_on"] = dates(subjects.dropout_day)
    for name in (*protocol.strata, *protocol.covariates):
        feed[name] = "all"
    arms = np.array(protocol.arms)[subjects.arms[trial, entered]]
    codes = pd.DataFrame({"subject_id": ids, "arm": arms})
    if protocol.randomization or subjects.periods[trial].any():
        codes["period"] = subjects.periods[trial, entered] + 1
    return SimulatedFiles(as_csv(feed), as_csv(codes), len(ids), start, start + timedelta(days))
