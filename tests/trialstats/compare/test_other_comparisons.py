import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time
from scipy import stats

from trialstats import InputError
from trialstats.compare import (
    cox_regression,
    means_test,
    rates_test,
    restricted_mean,
    tipping_point,
)
from trialstats.compare.rates import fisher_p_value
from trialstats.compare.strata import StratumSummaries, compare_means, compare_rates
from trialstats.compare.withdrawals import tipping
from trialstats.compare.withdrawals.suspects import SuspectCensorings

SEEDS = st.integers(0, 10**6)
ARMS = st.tuples(st.integers(0, 30), st.integers(1, 30)).map(lambda n: (min(n), max(n)))


def trial(seed, size=80):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"arm": np.arange(size) % 2, "age": rng.normal(60, 9, size)})
    time = rng.exponential(30 * np.exp(0.4 * table.arm - 0.03 * (table.age - 60))).round() + 1
    return table.assign(time=time, event=rng.random(size) < 0.7, stratum=rng.integers(0, 3, size))


@settings(max_examples=5)
@given(SEEDS)
def test_cox_equals_lifelines_and_ignores_row_order_and_flips_with_the_arms(seed):
    def fit(table):
        return cox_regression(**table.drop(columns="age"), covariates={"age": table.age})

    table, options = trial(seed), {"precision": 1e-12, "r_precision": 1e-15}
    ours = fit(table)
    theirs = CoxPHFitter().fit(table, "time", "event", strata="stratum", fit_options=options)
    assert ours.coefficients == pytest.approx(theirs.params_.to_dict(), abs=1e-6)
    assert ours.standard_errors == pytest.approx(theirs.standard_errors_.to_dict(), abs=1e-6)
    assert fit(table[::-1].assign(arm=1 - table.arm)).z == pytest.approx(-ours.z)


@pytest.mark.parametrize("covariate", [[1, 1, 1, 1, 1, 1], [0, 1, 0, 1, 0, 1], [6, 5, 4, 3, 2, 1]])
def test_a_constant_repeated_or_separating_covariate_does_not_converge(covariate):
    data = {"time": [1, 2, 3, 4, 5, 6], "event": [1] * 6, "arm": [0, 1] * 3}
    assert cox_regression(**data, covariates={"x": covariate}).converged is False


@settings(max_examples=5)
@given(SEEDS)
def test_the_restricted_mean_equals_lifelines(seed):
    table = trial(seed)
    ours = restricted_mean(**table[["time", "event", "arm"]], horizon=25)
    curves = (KaplanMeierFitter().fit(arm.time, arm.event) for _, arm in table.groupby("arm"))
    assert ours.means == pytest.approx([restricted_mean_survival_time(c, t=25) for c in curves])


@given(ARMS, ARMS, st.sampled_from([None, 0.1, 0.6]))
def test_the_score_interval_holds_what_the_test_does_not_reject(treated, control, margin):
    names = ["treatment_events", "treatment_subjects", "control_events", "control_subjects"]
    asked = {"margin": margin, "hypothesis": "non-inferiority" if margin else "superiority"}
    found = rates_test(**dict(zip(names, treated + control, strict=True)), **asked)
    assert (found.z > stats.norm.isf(0.025)) == (found.interval[0] > -(margin or 0))
    swapped = dict(zip(names, control + treated, strict=True))
    assert rates_test(**swapped, **asked, higher_is_better=False).z == pytest.approx(
        found.z, abs=1e-6
    )
    table = [[events, subjects - events] for events, subjects in (treated, control)]
    assert fisher_p_value(treated, control) == pytest.approx(
        stats.fisher_exact(table, "greater")[1]
    )


@given(SEEDS)
def test_within_strata_means_are_least_squares_and_rates_are_mantel_haenszel(seed):
    table = trial(seed)
    arm, stratum = table.arm.to_numpy() == 1, table.stratum.to_numpy()
    found = compare_means(
        StratumSummaries.of(table.age.to_numpy(), arm, stratum), 1, 0, stratified=True
    )
    design = np.column_stack([arm, *(stratum == k for k in range(3))]).astype(float)
    assert found.estimate == pytest.approx(np.linalg.lstsq(design, table.age)[0][0])
    plain = compare_means(
        StratumSummaries.of(table.age.to_numpy(), arm, 0 * stratum), 1, 0, stratified=False
    )
    theirs = stats.ttest_ind(
        table.age[arm], table.age[~arm], equal_var=False, alternative="greater"
    )
    assert stats.norm.sf(plain.z) == pytest.approx(theirs.pvalue)

    laws = [
        stats.hypergeom(len(s), s.event.sum(), s.arm.sum()) for _, s in table.groupby("stratum")
    ]
    excess = table.event[arm].sum() - sum(law.mean() for law in laws)
    rates = compare_rates(
        StratumSummaries.of(table.event.to_numpy(float), arm, stratum), 1, 0, stratified=True
    )
    assert rates.z == pytest.approx(excess / np.sqrt(sum(law.var() for law in laws)), abs=1e-9)


def test_each_imputations_quick_fit_is_the_cox_model_of_the_completed_data():
    table, rng = trial(1), np.random.default_rng(1)
    suspects = SuspectCensorings.checked(
        *table[["time", "event", "arm"]].T.values, ~table.event, table.time + 20
    )
    drawn = suspects.time + rng.exponential(20, (3, len(suspects.time)))
    for times, (estimate, variance) in zip(drawn, tipping._fits(suspects, drawn).T, strict=True):
        done = suspects.completed(
            np.minimum(times, suspects.potential), times <= suspects.potential
        )
        slow = cox_regression(time=done.time, event=done.event, arm=done.arm)
        expected = slow.coefficients["arm"], slow.standard_errors["arm"] ** 2
        assert (estimate, variance) == pytest.approx(expected)


SUMMARY = {"treatment_mean": 1, "control_mean": 0, "treatment_subjects": 5, "control_subjects": 5}
TIMES = {"time": [1, 2, 3, 4], "event": [1, 1, 0, 0], "arm": [0, 1, 0, 1]}


@pytest.mark.parametrize(
    ("calculator", "inputs", "message"),
    [
        (means_test, SUMMARY | {"treatment_sd": 0, "control_sd": 0}, "cannot both be 0"),
        (means_test, SUMMARY | {"treatment_sd": 1, "control_sd": 1, "margin": 1}, "margin: needs"),
        (restricted_mean, TIMES | {"horizon": 9}, "horizon: must be at most 3"),
        (cox_regression, TIMES | {"covariates": {"age": [1]}}, "covariates.age: has 1 values"),
        (
            tipping_point,
            TIMES | {"withdrawn": [1, 0, 0, 0], "potential_time": [9] * 4, "deltas": [1]},
            "withdrawn, item 1: cannot be 1",
        ),
    ],
)
def test_impossible_inputs_are_refused_by_name(calculator, inputs, message):
    with pytest.raises(InputError, match=message):
        calculator(**inputs)
