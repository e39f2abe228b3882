"""A whole forecast, beside simulating every subject under the same draws."""

import tracemalloc

import numpy as np

from benchmarks.measuring import seconds
from benchmarks.simulated_trials import FAMILIES, simulate
from benchmarks.subject_level import draws_of, simulated_quantiles
from trialstats.forecast import forecast_events, sampling


def measure(family, subjects, rng):
    table, total = simulate(family, rng, subjects)
    as_of = table.event_on.dropna().sort_values().iloc[round(0.25 * total)].date()
    targets = [round(share * total) for share in (0.6, 0.8, 0.95)]

    def days(seed=0):
        found = forecast_events(table, as_of, targets, subjects, seed=seed).targets
        return np.array([[(day - as_of).days for day in (t.low, t.median, t.high)] for t in found])

    draws, fast = draws_of(table, as_of), seconds(days)
    slow = seconds(lambda: simulated_quantiles(*draws, targets, rng), repeats=1)
    tracemalloc.start()
    ours = days()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    repeats = max(4, 40_000 // subjects)
    gap = np.abs(ours - simulated_quantiles(*draws, targets, rng, repeats)) / ours[:, 1:2]
    moved = np.abs(np.array([days(seed) for seed in range(1, 6)]) - ours) / ours[:, 1:2]
    print(
        f"| {family} | {subjects:,} | {fast:.3f} s | {peak:.0f} MB | {slow:.2f} s "
        f"| {slow / fast:.0f} | {gap.max():.1%} | {moved.max():.1%} |",
        flush=True,
    )


def main():
    print(f"{sampling.DRAWS} draws; three targets. Gaps are shares of the median's horizon.")
    print("| Family | Subjects | CPU | Memory | Simulation | Ratio | Gap to it | Between seeds |")
    rng = np.random.default_rng(1)
    for family in FAMILIES:
        measure(family, 20_000, rng)
    measure("exponential", 1000, rng)


if __name__ == "__main__":
    main()
