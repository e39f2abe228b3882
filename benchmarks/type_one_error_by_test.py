"""Each test's type I error over three analyses, by the code of `trialwatch simulate --null`.

Where a plainer analysis is tempting, it is run on the same simulated trials. A Bayesian rule holds
no alpha, so its error is only reported.
"""

import argparse
import math
import time
from dataclasses import replace

import numpy as np

from benchmarks.protocols_by_test import ALPHA, TRIALS
from trialstats.compare.survival.weighted_logrank import weighted_log_rank_of
from trialstats.simulation.chunks import chunks_of
from trialstats.simulation.observed import SampleResult
from trialwatch.designs.simulation import SimulationRequest, mean_of, run_chunks
from trialwatch.endpoints.survival.weighted import MaxComboSettings

NOISE = 3  # standard errors
RARER = 20


def poisson_test(sample):
    """The Wald test of a rate ratio that takes a subject's events to be independent."""
    events = sample.events_by_arm
    if not events.all():
        return SampleResult()
    control, treated = np.log(events / sample.exposure_by_arm)
    return SampleResult(z=(control - treated) / math.sqrt((1 / events).sum()))


def largest_z(sample):
    sets = sample.survival.risk_sets
    components = MaxComboSettings(family="max-combo").components
    z = [weighted_log_rank_of(sets, weights).z for weights in components]
    return SampleResult(z=max((each for each in z if each is not None), default=math.nan))


# A name, and the test that is held against the ordinary bounds. None is the protocol's own.
NAIVE = {
    "weighted-log-rank": ("bounds by the count of events", None),
    "max-combo": ("the largest z, as if it were one test", largest_z),
    "restricted-mean": ("bounds by the count of events", None),
    "lwyy": ("Poisson regression", poisson_test),
    "negative-binomial": ("Poisson regression", poisson_test),
}


def naive_error(design, request, tester):
    inputs = design.simulation_inputs(request)
    solver = replace(inputs.procedure.solver, safe_rule=False)
    inputs = replace(
        inputs,
        procedure=replace(inputs.procedure, solver=solver),
        test=replace(inputs.test, tester=tester or inputs.test.tester, by_information=False),
    )
    sums = run_chunks(chunks_of(inputs, request.trials, request.seed), request)
    return mean_of(sums, "type_one_error")


def verdict(error, trials):
    noise = NOISE * math.sqrt(ALPHA * (1 - ALPHA) / trials)
    if error > ALPHA + noise:
        return "ABOVE"
    return "below" if error < ALPHA - noise else "within noise"


def row_of(name, subjects, request):
    trial = TRIALS[name]
    if name == "case-split":  # its test takes the disease to be rare
        trial = replace(trial, counted=trial.counted / RARER)
        subjects *= RARER
    design = trial.design(subjects)
    began = time.perf_counter()
    found = design.simulate(request)
    seconds = time.perf_counter() - began
    error = found.type_one_error
    naive = "-"
    if name in NAIVE:
        what, tester = NAIVE[name]
        mean, standard_error = naive_error(design, request, tester)
        naive = f"{mean:.2%} ({standard_error:.2%}): {what}"
    return [
        name,
        f"{error:.2%} ({found.type_one_error_standard_error:.2%})",
        verdict(error, request.trials) if TRIALS[name].holds_alpha else "holds no alpha",
        naive,
        f"{seconds:.0f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20_000)
    parser.add_argument("--tests", nargs="+", choices=TRIALS, default=[*TRIALS], metavar="TEST")
    parser.add_argument("--subjects", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    request = SimulationRequest(options.trials, options.seed, null=True, workers=options.workers)
    print(f"{options.trials:,} trials of {options.subjects:,} subjects; noise is {NOISE} SE.\n")
    print(f"| Test | Type I error (SE) | Against {ALPHA:.1%} | Naive analysis | Seconds |")
    print("|---|---|---|---|---|")
    for name in options.tests:
        print(f"| {' | '.join(row_of(name, options.subjects, request))} |", flush=True)


if __name__ == "__main__":
    main()
