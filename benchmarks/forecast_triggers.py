"""The coverage of the forecast of an analysis's date, under compound triggers.

python -m benchmarks.forecast_triggers [TRIALS] [SEED]
"""

import sys
import time
from collections import defaultdict

import numpy as np

from benchmarks.illness_death_trials import ENROLLMENTS, START, on, simulate
from trialwatch.blinded import forecasts
from trialwatch.designs import design_of, read_protocol
from trialwatch.feeds import frame_of
from trialwatch.views.forecast import AnalysesAhead

PROTOCOL = """
id = "simulated"
arms = ["control", "treatment"]
[endpoints.pfs]
kind = "survival"
includes = ["os"]
[endpoints.os]
kind = "survival"
[populations.positive]
where = {{ marker = "positive" }}
[design]
alpha = 0.025
efficacy = "spending-obrien-fleming"
sequence = ["PFS-pos", "PFS", "OS-pos", "OS"]
[hypotheses.PFS-pos]
endpoint = "pfs"
population = "positive"
planned = {subjects}
[hypotheses.PFS]
endpoint = "pfs"
planned = {subjects}
[hypotheses.OS-pos]
endpoint = "os"
population = "positive"
planned = {subjects}
[hypotheses.OS]
endpoint = "os"
planned = {subjects}
[plan]
subjects = {subjects}
{looks}
"""
KINDS = (
    "PFS events and follow-up, the later",
    "PFS in all and in the subgroup, the later",
    "OS in the subgroup or follow-up, the earlier",
    "PFS and OS events, the later",
)


def triggers_of(planned, actual, rng):
    """Four analyses in turn, as TOML, with the true day of each one's conditions.

    The targets come from another trial of the same kind, as a plan's would. So the conditions of
    an analysis are about as likely as each other to decide it, and none is tied to the truth.
    """
    end = planned.entry.max()

    def count(name, day):
        day += rng.uniform(-30, 30)
        target = int((planned.event_days(name) <= day).sum())
        return f"{name} = {target}", actual.event_days(name)[target - 1]

    def events(day, *names):
        counts, days = zip(*(count(name, day) for name in names), strict=True)
        return f"events = {{ {', '.join(counts)} }}\n", list(days)

    last = actual.entry.max()
    first, first_days = events(end + 60, "PFS")
    third, third_days = events(end + 360, "OS-pos")
    return [
        (f"{first}days_after_last_subject = 60", [*first_days, last + 60]),
        events(end + 210, "PFS", "PFS-pos"),
        (f'{third}days_after_last_subject = 360\nwhichever = "earlier"', [*third_days, last + 360]),
        events(end + 510, "PFS", "OS"),
    ]


def hindcasts(number, seed):
    """Yield each analysis's kind, whether its interval held, its error, and what decided it."""
    rng = np.random.default_rng([seed, number])
    planned, actual = twins(rng, ENROLLMENTS[number % len(ENROLLMENTS)])
    triggers = triggers_of(planned, actual, rng)
    looks = "\n".join(f"[[looks]]\n{text}" for text, _ in triggers)
    protocol = read_protocol(PROTOCOL.format(subjects=len(actual.entry), looks=looks).encode(), "-")
    design = design_of(protocol)
    today = int(actual.enrollment_days * rng.uniform(0.5, 1.0))
    schedule = AnalysesAhead(
        first_number=1, triggers=[look.trigger for look in design.looks_after([])]
    )
    subjects = frame_of(actual.records(today), protocol)
    forecast = forecasts.compute(design, subjects, on(today), forecasts.SEED, schedule=schedule)

    cutoff = 0
    for kind, (_, days), look in zip(KINDS, triggers, forecast.looks, strict=True):
        met = min(days) if "earlier" in kind else max(days)
        cutoff = max(cutoff, met)
        if cutoff <= today:
            continue
        if look.forecast.probability_reached is None:  # no forecast counts as a miss
            yield kind, False, np.inf, (np.nan, False)
            continue
        dates = look.forecast
        low, median, high = (
            (day - START).days if day else np.inf for day in (dates.low, dates.median, dates.high)
        )
        error = abs(median - cutoff) / (cutoff - today) if np.isfinite(cutoff) else np.inf
        first_decides = (look.conditions[0].probability_deciding, days[0] == cutoff)
        yield kind, low <= cutoff <= high, error, first_decides


def twins(rng, enrollment):
    """Two trials with the same hazards, size and shape of enrollment, and their own luck."""
    kind = rng.integers(2**32)
    return [simulate(np.random.default_rng(kind), rng, enrollment) for _ in range(2)]


def main(trials=148, seed=1):
    started = time.process_time()
    by_kind = defaultdict(list)
    for number in range(trials):
        for kind, *scores in hindcasts(number, seed):
            by_kind[kind].append(scores)
    by_kind["**All four**"] = [each for kind in KINDS for each in by_kind[kind]]
    print("| Trigger | Forecasts | Median error | Coverage |")
    for kind in (*KINDS, "**All four**"):
        held, errors, _ = zip(*by_kind[kind], strict=True)
        print(f"| {kind} | {len(held):,} | {np.median(errors):.1%} | {np.mean(held):.1%} |")

    print("| Chance given that the first condition decides | Forecasts | Mean | It did |")
    chances, decided = np.array([scores[2] for scores in by_kind["**All four**"]]).T
    for quarter in range(4):
        within = np.floor(np.minimum(chances * 4, 3)) == quarter
        cells = f"{within.sum()} | {chances[within].mean():.0%} | {decided[within].mean():.0%}"
        print(f"| {25 * quarter} to {25 * quarter + 25}% | {cells} |")
    print(f"{time.process_time() - started:.0f} s of CPU")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
