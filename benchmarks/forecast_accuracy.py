"""The forecast's error, coverage and interval score, beside the plug-in exponential.

python -m benchmarks.forecast_accuracy [TRIALS_A_FAMILY] [SEED]
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.measuring import real_trials
from benchmarks.plug_in import plug_in
from benchmarks.simulated_trials import ENROLLMENTS, FAMILIES, OTHER_FAMILIES, simulate
from trialstats.follow_up import follow_up
from trialstats.forecast import forecast_events
from trialstats.forecast.backtesting import Backtest, hindcasts

CAPS = {"cgd": None, "udca": None, "cdisc_pilot": 182, "ist": 180}


def both_methods(table, total=None, cap=None):
    seen = follow_up(table, date(2199, 1, 1), cap, censor_at_last_seen=False)
    methods = (
        lambda day, targets: plug_in(table, day, targets, cap),
        lambda day, targets: forecast_events(table, day, targets, len(table), cap).targets,
    )
    return [hindcasts(seen.event_days[:total], seen.entry.min(), each) for each in methods]


def simulated(family, number, seed):
    rng = np.random.default_rng([seed, number, (FAMILIES + OTHER_FAMILIES).index(family)])
    enrollment = "ramp" if family in FAMILIES else ENROLLMENTS[number % len(ENROLLMENTS)]
    return both_methods(*simulate(family, rng, enrollment=enrollment))


def real(name):
    dates = ["randomized_on", "event_on", "dropout_on"]
    table = pd.read_csv(real_trials() / name / "subjects.csv", parse_dates=dates)
    return both_methods(table, cap=CAPS[name])


def show(name, trials):
    scored = (Backtest.of([x for trial in trials for x in trial[method]]) for method in (0, 1))
    cells = (f"{s.median_error:.1%} / {s.coverage:.1%} / {s.score:.3f}" for s in scored)
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
    return trials


def main(trials=400, seed=1):
    print("| Median error / coverage / score | Plug-in exponential | Trialwatch |")
    with ProcessPoolExecutor() as pool:

        def family(name, count):
            return show(name, [*pool.map(simulated, [name] * count, range(count), [seed] * count)])

        show("These five", [x for name in FAMILIES for x in family(name, trials)])
        show("These six", [x for name in OTHER_FAMILIES for x in family(name, trials // 4)])
    if "TRIAL_DATA" in os.environ:
        show("These four", [x for name in CAPS for x in show(name, [real(name)])])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
