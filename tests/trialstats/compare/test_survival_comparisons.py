import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import CoxPHFitter
from scipy.stats import nchypergeom_fisher

from trialstats import InputError
from trialstats.compare import log_rank
from trialstats.compare.cox import hazard_ratio_of
from trialstats.compare.risk_sets import SurvivalSample

SEEDS = st.integers(0, 10**6)


def tied_trial(seed, size=60):
    rng = np.random.default_rng(seed)
    arm = np.arange(size) % 2
    columns = {"time": rng.geometric(0.2 - 0.08 * arm) - 1, "event": rng.random(size) < 0.7}
    return pd.DataFrame(columns | {"arm": arm, "stratum": rng.choice(["a", "b", "c"], size)})


def slow_z(trial, margin):
    score = variance = 0
    for _, stratum in trial.groupby("stratum"):
        for time in set(stratum.time[stratum.event]):
            at_risk = stratum[stratum.time >= time]
            died = at_risk[at_risk.event & (at_risk.time == time)]
            counts = np.arange(len(died) + 1)
            law = nchypergeom_fisher.pmf(counts, len(at_risk), at_risk.arm.sum(), len(died), margin)
            if at_risk.arm.nunique() == 2 and len(died) < len(at_risk):
                score += law @ counts - died.arm.sum()
                variance += law @ (counts - law @ counts) ** 2
    return score / np.sqrt(variance)


@given(SEEDS, st.sampled_from([1, 1.3]))
def test_z_equals_a_slow_sum_over_tables(seed, margin):
    trial = tied_trial(seed, 30)
    assert log_rank(**trial, margin=margin).z == pytest.approx(slow_z(trial, margin), abs=1e-7)


@given(SEEDS)
def test_swapping_the_arms_flips_z_and_the_order_of_rows_does_not_matter(seed):
    trial = tied_trial(seed)
    swapped = trial.assign(arm=1 - trial.arm).sample(frac=1, random_state=seed)
    before, after = log_rank(**trial, sides=2), log_rank(**swapped, sides=2)
    assert (after.z, after.p_value) == pytest.approx((-before.z, before.p_value), abs=1e-12)


def test_times_that_differ_by_rounding_are_tied():
    rest = {"event": [1, 1, 1, 0], "arm": [0, 1, 0, 1]}
    assert log_rank(time=[0.1 + 0.2, 0.3, 1, 2], **rest) == log_rank(time=[0.3, 0.3, 1, 2], **rest)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"event": [5, 12, 3]}, "event, item 1: must be 1"),
        ({"arm": [0, 1, 2]}, "arm, item 3: must be 0"),
        ({"arm": [1, 1, 1]}, "arm: must have subjects in both arms"),
        ({"time": [1, -2, 3]}, "time, item 2: must be 0 or more"),
        ({"time": [1, None, 3]}, "time, item 2: must be a valid number"),
        ({"stratum": ["a"]}, "stratum: has 1 values, but time has 3"),
    ],
)
def test_bad_columns_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        log_rank(**{"time": [1, 2, 3], "event": [1, 0, 1], "arm": [0, 1, 1]} | change)


@pytest.mark.parametrize("seed", range(4))
def test_the_stratified_hazard_ratio_equals_that_of_lifelines(seed):
    trial = tied_trial(seed)
    ours = hazard_ratio_of(SurvivalSample.checked(*trial.to_dict("list").values()).risk_sets)
    options = {"precision": 1e-12, "r_precision": 1e-15}
    theirs = CoxPHFitter().fit(trial, "time", "event", strata="stratum", fit_options=options)
    row = theirs.summary.loc["arm", ["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%"]]
    assert [ours.estimate, *ours.interval] == pytest.approx(row.tolist(), rel=1e-6)


@pytest.mark.parametrize("event", [[1, 1, 0, 0], [0, 0, 0, 0], [1, 1, 1, 1]])
def test_a_likelihood_without_a_maximum_gives_no_hazard_ratio(event):
    assert (
        hazard_ratio_of(SurvivalSample.checked([1, 2, 3, 4], event, [0, 0, 1, 1], None).risk_sets)
        is None
    )
