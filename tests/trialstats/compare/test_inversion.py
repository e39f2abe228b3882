"""Tests as functions of the effect, and the log-rank test with fixed weights."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import CoxPHFitter
from scipy import stats

from tests.support import slow_survival
from trialstats.compare import cox_regression, period_stratified_test, rates_test
from trialstats.compare.cox import hazard_ratio_of
from trialstats.compare.inversion import LogRankTest, ScoreTest, TTest
from trialstats.compare.risk_sets import risk_sets
from trialstats.compare.strata import StratumSummaries

SEEDS = st.integers(0, 10**6)


def survival(seed, size=40, hazard_ratio=0.4):
    rng = np.random.default_rng(seed)
    arm = np.arange(size) % 2 == 1
    time = np.ceil(rng.exponential(np.where(arm, 20 / hazard_ratio, 20)))
    return time, rng.random(size) < 0.8, arm


@given(SEEDS, st.floats(0.5, 6), st.sampled_from([1e-9, 1, 1e9]))
def test_a_t_test_inverts_to_welchs_interval_in_any_unit(seed, z, unit):
    treated = np.arange(9) < 4
    outcome = np.random.default_rng(seed).normal(3 * treated) * unit
    test = TTest.of(StratumSummaries.of(outcome, treated, np.zeros(9, int)), 1, 0, stratified=False)
    welch = stats.ttest_ind(outcome[treated], outcome[~treated], equal_var=False)
    expected = welch.confidence_interval(1 - 2 * stats.norm.sf(z))
    assert (test.effect_at(z), test.effect_at(-z)) == pytest.approx(expected, rel=1e-6, abs=0)


@given(st.integers(0, 12), st.integers(0, 8))
def test_a_score_test_inverts_to_the_calculators_interval(responders, controls_responding):
    outcome = np.r_[np.arange(12) < responders, np.arange(8) < controls_responding] * 1.0
    test = ScoreTest(
        StratumSummaries.of(outcome, np.arange(20) < 12, np.zeros(20, int)), 1, 0, False
    )
    expected = rates_test(
        treatment_events=responders,
        treatment_subjects=12,
        control_events=controls_responding,
        control_subjects=8,
        confidence=1 - 2 * stats.norm.sf(2.5),
    )
    assert (test.effect_at(2.5), test.effect_at(-2.5)) == pytest.approx(expected.interval, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_a_log_rank_test_with_a_margin_inverts_as_plain_loops_do(seed):
    data = survival(seed)
    test = LogRankTest(risk_sets(*data, None), margin=1.3)
    for z in (-2.5, 0, 2.5):
        found = 1.3 * np.exp(-test.effect_at(z))
        assert found == pytest.approx(slow_survival.hazard_ratio_at(*data, z))


@given(SEEDS, st.sampled_from([1, 1.5]))
def test_the_estimate_on_a_bound_equal_to_z_is_the_estimate_itself(seed, margin):
    sets = risk_sets(*survival(seed), None)
    test = LogRankTest(sets, margin)
    assert margin * np.exp(-test.estimate_on(test.z)) == pytest.approx(
        hazard_ratio_of(sets).estimate
    )


def test_an_arm_without_events_leaves_one_side_unbounded():
    time, event, arm = survival(0)
    test = LogRankTest(risk_sets(time, event & ~arm, arm, None))
    assert test.effect_at(-2) == np.inf
    limit = slow_survival.hazard_ratio_at(time, event & ~arm, arm, 2)
    assert np.exp(-test.effect_at(2)) == pytest.approx(limit)


@given(SEEDS)
def test_fixed_weights_give_the_z_of_the_subjects_scores(seed):
    time, event, _ = survival(seed, 60)
    period = np.arange(60) // 15
    arm = np.random.default_rng(seed).random(60) < np.array([0.5, 0.75, 1, 0.3])[period]
    arm[:2] = True, False

    def group(inside):
        return {"time": time[inside].tolist(), "event": (event[inside] * 1).tolist()}

    periods = [
        {"control": group((period == k) & ~arm), "treatment": group((period == k) & arm)}
        for k in range(4)
    ]
    found = period_stratified_test(endpoint="survival", periods=periods).fixed_weights_z
    assert found == pytest.approx(slow_survival.fixed_weights_z(time, event, arm, period))


@pytest.mark.parametrize("nuisance", ["constant", "repeated", "without events", "reference level"])
def test_a_covariate_without_an_estimate_does_not_lose_the_arms(nuisance):
    time, event, arm = survival(1, 60)
    age, rare = np.arange(60.0) % 7, np.arange(60) < 3
    event &= ~rare
    extra = {"constant": np.ones(60), "repeated": 2 * age, "without events": rare * 1.0}
    column = extra.get(nuisance, 1.0 - rare)
    found = cox_regression(
        time=time, event=event * 1, arm=arm * 1, covariates={"age": age, "x": column}
    )
    # In the limit, subjects of a level without events are at no risk.
    kept = np.ones(60, bool) if nuisance in ("constant", "repeated") else ~rare
    expected = cox_regression(
        time=time[kept], event=event[kept] * 1, arm=arm[kept] * 1, covariates={"age": age[kept]}
    )
    assert "x" in found.not_estimable and not found.converged
    assert (found.hazard_ratio, *found.interval) == pytest.approx(
        (expected.hazard_ratio, *expected.interval), rel=1e-6
    )


def test_with_heavy_ties_the_limits_are_efrons_and_the_null_keeps_the_log_rank_z():
    time, event, arm = survival(2, 300, 0.25)
    time = np.ceil(time / 30)
    exact = LogRankTest(risk_sets(time, event, arm, None))
    test = exact.for_hazard_ratios()
    table = pd.DataFrame({"time": time, "event": event, "arm": arm})
    fitted = CoxPHFitter().fit(table, "time", "event")
    wald = np.exp(fitted.confidence_intervals_.iloc[0].to_numpy())
    assert np.exp(-exact.effect_at(0)) < 0.8 * fitted.hazard_ratios_["arm"]
    assert np.exp(-test.effect_at(0)) == pytest.approx(fitted.hazard_ratios_["arm"], rel=1e-4)
    assert np.exp([-test.effect_at(z) for z in (-1.96, 1.96)]) == pytest.approx(wald, rel=0.01)
    assert test.z == pytest.approx(slow_survival.log_rank_z(time, event, arm))
    assert (np.diff([test.z_at(effect) for effect in np.linspace(-1, 3, 200)]) < 0).all()
