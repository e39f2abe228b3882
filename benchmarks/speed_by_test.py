"""Each test on a large trial, through the `compare` that an interim analysis calls.

The trial is simulated, and read back from its files. Beside ours is the same model in statsmodels
or lifelines, where they have it. They are given arrays, while ours starts from the feed's table.
The peak is that of the memory which Python and numpy allocate during one comparison.
"""

import argparse
import io
import tracemalloc
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.measuring import seconds
from benchmarks.protocols_by_test import TRIALS
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.feeds import FeedLayout, frame_of, read_feed
from trialwatch.planning.simulated_files import simulated_files


def pair_in(design, files, cutoff):
    """The first endpoint's subjects in a two-arm trial's files, as an analysis takes them."""
    sent = [(files.feed, "feed.csv"), *([(files.events, "events.csv")] if files.events else [])]
    records = read_feed(sent, FeedLayout.of(design.protocol), as_of=None).records
    subjects = design.trigger_endpoint.data_in(frame_of(records, design.protocol))
    subjects = subjects[subjects["randomized_on"] <= pd.Timestamp(cutoff)]
    arms = pd.read_csv(io.BytesIO(files.codes), index_col="subject_id")["arm"]
    treated = np.asarray(arms[subjects.index] != design.protocol.arms[0])
    return ArmAndControl(subjects, treated, cutoff, arm=1, by_period=False)


def terms(sample, *, constant=True):
    return np.column_stack(
        [sample.arm, sample.covariates, np.ones((len(sample.arm), int(constant)))]
    )


def by_arm(sample):
    return [(sample.time[inside], sample.event[inside]) for inside in (~sample.arm, sample.arm)]


def cox(sample):
    from lifelines import CoxPHFitter

    table = pd.DataFrame(terms(sample, constant=False)).add_prefix("x")
    CoxPHFitter().fit(table.assign(time=sample.time, event=sample.event), "time", "event")


def weighted_log_rank(sample):
    from lifelines.statistics import multivariate_logrank_test

    multivariate_logrank_test(
        sample.time, sample.arm, sample.event, weightings="fleming-harrington", p=0, q=1
    )


def restricted_means(sample):
    from lifelines import KaplanMeierFitter
    from lifelines.utils import restricted_mean_survival_time

    for time, event in by_arm(sample):
        restricted_mean_survival_time(KaplanMeierFitter().fit(time, event), t=240)


def negative_binomial(sample):
    from statsmodels.discrete.discrete_model import NegativeBinomial

    NegativeBinomial(sample.counts, terms(sample), exposure=sample.follow_up).fit(disp=False)


def mantel_haenszel(sample):
    from statsmodels.stats.contingency_tables import StratifiedTable

    columns = {"arm": sample.arm, "outcome": sample.outcome == 1, "stratum": sample.stratum}
    StratifiedTable.from_data(*columns, pd.DataFrame(columns)).summary()


def logistic(sample):
    from statsmodels.discrete.discrete_model import Logit

    Logit(sample.outcome, terms(sample)).fit(disp=False).get_margeff(dummy=True)


def least_squares(sample):
    from statsmodels.regression.linear_model import OLS

    OLS(sample.outcome, terms(sample)).fit(cov_type="HC2")


def proportional_odds(sample):
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    model = OrderedModel(sample.outcome, terms(sample, constant=False), distr="logit")
    model.fit(method="bfgs", disp=False)


OTHERS = {
    "cox": ("lifelines", cox),
    "weighted-log-rank": ("lifelines", weighted_log_rank),
    "restricted-mean": ("lifelines, without a test", restricted_means),
    "negative-binomial": ("statsmodels", negative_binomial),
    "risk-ratio": ("statsmodels", mantel_haenszel),
    "odds-ratio": ("statsmodels", mantel_haenszel),
    "adjusted-rates": ("statsmodels", logistic),
    "adjusted-means": ("statsmodels", least_squares),
    "proportional-odds": ("statsmodels", proportional_odds),
}


def cost(work, repeats):
    """The median CPU seconds and the peak of memory, as cells of the table."""
    taken = seconds(work, repeats)
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return [f"{taken:.3f}", f"{peak / 1e6:.0f}"]


def row_of(name, subjects, repeats):
    design = TRIALS[name].design(subjects)
    files = simulated_files(design, SimulationRequest(), date(2030, 1, 1))
    endpoint = design.trigger_endpoint
    pair = pair_in(design, files, files.ends_on)
    if endpoint.compare(pair).z is None:
        raise SystemExit(f"{name}: the data give no test.")
    cells = [name, f"{len(pair.subjects):,}", *cost(lambda: endpoint.compare(pair), repeats)]
    if name not in OTHERS:
        return [*cells, "-", "-", "-"]
    library, analyze = OTHERS[name]
    sample, _ = endpoint.sample_of(pair)
    return [*cells, library, *cost(lambda: analyze(sample), repeats)]


def main():
    computed = [name for name in TRIALS if name != "external"]  # whose estimate is entered
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", nargs="+", choices=computed, default=computed, metavar="TEST")
    parser.add_argument("--subjects", type=int, default=20_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print("| Test | Subjects | CPU seconds | Peak MB | Beside | CPU seconds | Peak MB |")
    print("|---|---|---|---|---|---|---|")
    for name in options.tests:
        print(f"| {' | '.join(row_of(name, options.subjects, options.repeats))} |", flush=True)


if __name__ == "__main__":
    main()
