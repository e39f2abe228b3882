"""What the benchmarks share: timing, scratch installations and the real trials."""

import os
import statistics
import time
from datetime import UTC, datetime
from pathlib import Path

from trialwatch.designs import read_protocol
from trialwatch.operations import registration
from trialwatch.planning.replay import scratch_installation


def seconds(work, repeats=7, clock=time.process_time):
    """The median of several runs, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        began = clock()
        work()
        times.append(clock() - began)
    return statistics.median(times[1:])


def real_trials():
    """The folder named by TRIAL_DATA, which has a folder with a subjects.csv for each trial."""
    if not (folder := os.environ.get("TRIAL_DATA")):
        raise SystemExit("Set TRIAL_DATA to the folder of real trials. See docs/development.md.")
    return Path(folder)


def installation():
    return scratch_installation(lambda: datetime.now(UTC))


def register(here, protocol):
    registration.add_trial(here, read_protocol(protocol.encode(), "protocol"), protocol.encode())
