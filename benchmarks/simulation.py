"""The simulator's speed beside rpact, and its memory. It needs Rscript and rpact."""

import subprocess
import time
import tracemalloc
from pathlib import Path

from benchmarks.measuring import seconds
from tests.support.designs import simulate
from trialwatch.designs import read_protocol

PROTOCOL = b"""
id = "benchmark"
arms = ["control", "active"]
endpoint = { kind = "survival" }
plan = { subjects = 600, hazard_ratio = 0.75, control_median_days = 365, enrollment_days = 730 }
design = { looks = [134, 267, 400], efficacy = "spending-obrien-fleming" }
"""
TRIALS = 20_000


def peak_megabytes(protocol, trials):
    tracemalloc.start()
    simulate(protocol, trials)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    protocol, script = (
        read_protocol(PROTOCOL, "benchmark"),
        Path(__file__).with_name("simulation.R"),
    )
    *theirs, version = subprocess.check_output(["Rscript", script, str(TRIALS)], text=True).split()
    slow, power, events = map(float, theirs)
    fast, ours = seconds(lambda: simulate(protocol, TRIALS)), simulate(protocol, TRIALS)
    print("| | Trials a CPU second | Power | Expected events |")
    print(f"| Trialwatch | {TRIALS / fast:,.0f} | {ours.power:.3f} | {ours.expected_events:.1f} |")
    print(f"| rpact {version} | {TRIALS / slow:,.0f} | {power:.3f} | {events:.1f} |")
    print(f"Ratio: {slow / fast:.1f}")

    one, two = (
        seconds(lambda n=n: simulate(protocol, 200_000, workers=n), 3, time.perf_counter)
        for n in (1, 2)
    )
    print(f"200,000 trials: {one:.1f} s with one worker, and {two:.1f} s with two")
    for trials in (10_000, 300_000):
        print(f"Peak memory for {trials:,} trials: {peak_megabytes(protocol, trials):.1f} MB")


if __name__ == "__main__":
    main()
