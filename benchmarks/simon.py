"""The search for Simon's designs, beside a plain one that tries every rule."""

import time
from functools import partial

from benchmarks.measuring import seconds
from tests.support.plain_simon import feasible_rules
from trialstats.early_phase import simon_design

NAMES = ("null_rate", "target_rate", "alpha", "power", "max_subjects", "efficacy_stop")
TASKS = [
    (0.05, 0.25, 0.05, 0.8, 150, False),
    (0.3, 0.45, 0.05, 0.9, 150, False),
    (0.4, 0.53, 0.05, 0.9, 150, False),
    (0.15, 0.3, 0.05, 0.8, 60, True),
    (0.4, 0.53, 0.05, 0.9, 150, True),
]
PLAIN_WITH_EFFICACY = 60  # subjects, past which the plain search takes minutes


def plain(task, optimal):
    began = time.process_time()
    _, total, first, futile, _, final = min(feasible_rules(**task))
    if ((first, total), (futile, final)) != (optimal.subjects, optimal.futility_responses):
        raise SystemExit(f"The two searches disagree on {task}.")
    return time.process_time() - began


def main():
    print("| Rates | Power | Up to | Efficacy stop | Trialwatch | Plain search | Ratio |")
    for values in TASKS:
        search = partial(simon_design, **(task := dict(zip(NAMES, values, strict=True))))
        null, target, _, power, most, stops = values
        fast, beside = seconds(search), "not run | -"
        if not stops or most <= PLAIN_WITH_EFFICACY:
            slow = plain(task, search().optimal)
            beside = f"{1000 * slow:,.0f} ms | {slow / fast:.0f}"
        setting = f"{null}, {target} | {power} | {most} | {'yes' if stops else 'no'}"
        print(f"| {setting} | {1000 * fast:.0f} ms | {beside} |")


if __name__ == "__main__":
    main()
