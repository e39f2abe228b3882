import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy.special import expit, logit
from scipy.stats import nchypergeom_fisher

from tests.support.outcome_trials import columns_of, invented
from trialstats.compare import adjusted_means, adjusted_rates, mantel_haenszel, proportional_odds
from trialstats.compare.outcomes import intercepts
from trialstats.compare.outcomes.rate_ratios import StratumTables
from trialstats.errors import InputError
from trialstats.planning import sample_size_ordinal

# R's MASS::housing: by contact, type of housing, influence and satisfaction.
HOUSING = """21 21 28 34 22 36 10 11 36 61 23 17 43 35 40 26 18 54 13 9 10 8 8 12 6 7 9 18 6 7 15 13
13 7 5 11 14 19 37 17 23 40 3 5 23 78 46 43 48 45 86 15 25 62 20 23 20 10 22 24 7 10 21 57 23 13 31
21 13 5 6 13"""
# R's UCBAdmissions: by department, women after men, and rejected after admitted.
ADMISSIONS = """512 313 89 19 353 207 17 8 120 205 202 391 138 279 131 244 53 138 94 299 22 351 24
317"""


def subjects(counts, *shape):
    """A column for each axis of a table, with a row for each subject that it counts."""
    return np.indices(shape).reshape(len(shape), -1).repeat([*map(int, counts.split())], axis=1)


def design_matrix(trial):
    regions = pd.get_dummies(trial["region"], dtype=float)
    return np.column_stack([trial["arm"], trial["age"], regions])


@pytest.mark.parametrize("robust", [True, False])
def test_adjusted_means_agree_with_statsmodels(robust):
    trial = invented(50)
    variance = "HC2" if robust else "nonrobust"
    model = sm.OLS(trial["outcome"].to_numpy(), design_matrix(trial))
    theirs = model.fit(cov_type=variance, use_t=True)
    ours = adjusted_means(**columns_of(trial), robust=robust, sides=2)
    assert (ours.estimate, ours.standard_error) == approx((theirs.params[0], theirs.bse[0]))
    assert ours.p_value == approx(theirs.pvalues[0])
    assert ours.interval == approx(theirs.conf_int()[0])


def test_adjusted_rates_are_the_mean_predictions_of_statsmodels():
    trial = invented(cuts=[0.5])
    terms = design_matrix(trial)
    model = sm.Logit(trial["outcome"].to_numpy(), terms).fit(disp=0)
    as_if = [np.column_stack([np.full(len(terms), arm), terms[:, 1:]]) for arm in (0, 1)]
    rates = [model.predict(each).mean() for each in as_if]
    assert adjusted_rates(**columns_of(trial)).rates == approx(rates)


def test_without_covariates_adjusted_rates_have_the_variance_of_two_samples():
    trial = invented(cuts=[0.5])
    by_arm = trial.groupby("arm")["outcome"]
    found = adjusted_rates(outcome=trial["outcome"], arm=trial["arm"])
    assert found.standard_error**2 == approx((by_arm.var() / by_arm.size()).sum())


def test_mantel_haenszel_agrees_with_r_on_the_berkeley_admissions():
    department, woman, rejected = subjects(ADMISSIONS, 6, 2, 2)
    found = mantel_haenszel(outcome=rejected, arm=woman, stratum=department, measure="odds-ratio")
    assert (found.estimate, found.z**2) == approx((0.904696828, 1.52460666))
    assert found.interval == approx((0.771907362, 1.060329764))


def test_the_risk_ratio_agrees_with_statsmodels():
    trial = invented(cuts=[0.5])
    cells = trial.value_counts(["arm", "outcome", "region"]).sort_index(ascending=False)
    theirs = sm.stats.StratifiedTable(cells.to_numpy().reshape(2, 2, 3))
    ours = mantel_haenszel(**columns_of(trial, covariates=False))
    assert ours.estimate == approx(theirs.riskratio_pooled)


@pytest.mark.parametrize("ratio", [0.3, 1, 2.5])
def test_the_score_tests_of_a_ratio_agree_with_statsmodels_and_scipy(ratio):
    tables = StratumTables(*np.array([[7.0], [13], [4], [26]]))
    theirs = sm.stats.test_proportions_2indep(7, 20, 4, 30, ratio, "score", "ratio")
    assert tables.score("ratio", ratio).z == approx(theirs.statistic)
    null = nchypergeom_fisher(50, 20, 11, ratio)
    assert tables.score("odds-ratio", ratio).z == approx((7 - null.mean()) / null.std())


def test_proportional_odds_agree_with_polr_on_the_copenhagen_housing_survey():
    contact, housing, influence, satisfaction = subjects(HOUSING, 2, 4, 3, 3)
    covariates = {"medium": (influence == 1) * 1, "high": (influence == 2) * 1}
    found = proportional_odds(
        outcome=satisfaction, arm=contact, stratum=housing, covariates=covariates
    )
    assert math.log(found.estimate) == approx(0.3602840, abs=1e-6)
    assert found.standard_error == approx(0.0955358, abs=1e-6)
    assert found.log_likelihood == approx(-1739.57465)


def test_reversing_the_levels_inverts_the_odds_ratio():
    columns = columns_of(invented(cuts=[-1, 0, 1, 2]))
    forward = proportional_odds(**columns)
    backward = proportional_odds(**columns | {"outcome": -columns["outcome"]})
    assert (backward.estimate, backward.z) == approx((1 / forward.estimate, -forward.z))


def test_many_levels_give_the_same_fit_by_either_way_of_solving(monkeypatch):
    columns = columns_of(invented())
    by_gradients = proportional_odds(**columns)
    monkeypatch.setattr(intercepts, "_MOST_DENSE_THRESHOLDS", 1000)
    dense = proportional_odds(**columns)
    assert (by_gradients.estimate, by_gradients.z) == approx((dense.estimate, dense.z))


def test_thousands_of_strata_and_levels_need_no_matrix_of_them():
    size = 6000
    rng = np.random.default_rng(0)
    columns = {"arm": np.arange(size) % 2, "stratum": np.arange(size) // 4}
    outcome = rng.logistic(size=size)
    half_of_each = np.arange(size) // 2 % 2
    tracemalloc.start()
    assert proportional_odds(outcome=outcome, **columns).converged
    assert adjusted_means(outcome=outcome, **columns).degrees_of_freedom == 4499
    assert adjusted_rates(outcome=half_of_each, **columns).rates == approx((0.5, 0.5))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


@pytest.mark.parametrize("calculator", [adjusted_rates, proportional_odds])
@pytest.mark.parametrize("cause", ["arm", "stratum", "covariate", "collinear"])
def test_separation_gives_no_figures(calculator, cause):
    trial = invented(60, cuts=[0.5])
    if cause == "collinear":
        trial["age"] = 3 * trial["arm"]
    else:
        ones = {
            "arm": trial.arm == 1,
            "stratum": trial.region == "east",
            "covariate": trial.age > 60,
        }
        trial["outcome"] = ones[cause] * 1 if cause == "covariate" else trial.outcome | ones[cause]
    found = calculator(**columns_of(trial.astype({"outcome": int})))
    assert (found.converged, found.estimate, found.z) == (False, None, None)


@pytest.mark.parametrize(
    ("calculator", "changes", "message"),
    [
        (adjusted_means, {"covariates": {"x": [1, 2] * 3}}, "collinear"),
        (adjusted_means, {"stratum": [*"aaaaab"]}, "item 6: has a leverage of 1"),
        (adjusted_means, {"outcome": [0.1, 0.7] * 3}, "no variance"),
        (adjusted_means, {"covariates": {"x": [1, 2]}}, "covariates.x: has 2 values"),
        (adjusted_rates, {"outcome": [0, 1, 2, 0, 1, 0]}, "item 3: must be 0 or 1"),
        (adjusted_rates, {"measure": "ratio", "margin": 0}, "ratio under the null"),
        (mantel_haenszel, {"arm": [1] * 6}, "both arms"),
        (proportional_odds, {"outcome": [0, 1, None, 0, 1, 0]}, "outcome, item 3"),
    ],
)
def test_bad_input_is_refused(calculator, changes, message):
    with pytest.raises(InputError, match=message):
        calculator(**{"outcome": [0, 1, 1, 0, 0, 1], "arm": [0, 1] * 3} | changes)


def test_the_ordinal_size_is_that_of_whiteheads_formula():
    # The odds of the two higher levels go from 1 to 3, and those of the highest from 1/4 to 3/4.
    treated = [1 / 4, 3 / 4 - 3 / 7, 3 / 7]
    pooled = (np.array([0.5, 0.3, 0.2]) + 2 * np.array(treated)) / 3
    expected = 3 * 9 / 2 * (1.959964 + 1.281552) ** 2 / math.log(3) ** 2 / (1 - sum(pooled**3))
    found = sample_size_ordinal(
        odds_ratio=3, control_probabilities=[0.5, 0.3, 0.2], power=0.9, allocation_ratio=2
    )
    assert found.treatment_probabilities == approx(treated)
    assert found.subjects == approx(expected)


def test_the_ordinal_size_agrees_with_the_example_of_hmiscs_posamsize():
    # Its probabilities are the mean of the arms', so the control's lie half the effect away.
    control = np.diff(expit(logit([0, 0.1, 0.3, 0.7, 1]) + math.log(1.2) / 2))
    found = sample_size_ordinal(odds_ratio=1.2, control_probabilities=control, power=0.8)
    assert found.subjects == approx(3149, abs=2)


def test_the_ordinal_power_is_near_that_of_the_fitted_models_information():
    control = np.array([0.2, 0.5, 0.2, 0.1])
    planned = sample_size_ordinal(odds_ratio=1.5, control_probabilities=control, power=0.9)
    counts = np.rint(4000 * np.append(control, planned.treatment_probabilities)).astype(int)
    arm, level = subjects(" ".join(map(str, counts)), 2, 4)
    z = proportional_odds(outcome=level, arm=arm).z * math.sqrt(planned.subjects / len(arm))
    assert z == approx(1.959964 + 1.281552, rel=0.015)
