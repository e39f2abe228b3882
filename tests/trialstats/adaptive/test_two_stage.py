import numpy as np
import pytest
from scipy import stats

from trialstats import InputError, adaptive

PLAN = {"interim_size": 100, "planned_size": 200, "max_size": 500}
RULE = PLAN | {"final_critical_z": 1.96, "power": 0.9}
Z = np.arange(-5, 7, 0.01) + 0.005


@pytest.mark.parametrize("test", ["conventional", "weighted"])
def test_a_promising_zone_behaves_as_the_sum_of_its_decisions(test):
    rule = RULE | {"test": test, "min_conditional_power": 0.5}
    sizes = np.array([adaptive.sample_size_reestimation(z=z, **rule).new_size for z in Z])
    weighed = sizes if test == "conventional" else 200
    needed = (1.96 * np.sqrt(weighed) - 10 * Z) / np.sqrt(weighed - 100)
    null, alternative = (
        0.01 * stats.norm.pdf(Z, 10 * effect) @ stats.norm.sf(needed, effect * np.sqrt(sizes - 100))
        for effect in (0, 0.15)
    )
    found = adaptive.promising_zone(**rule, difference=0.3, sd=1)
    assert null <= 0.025 and found.type_one_error == pytest.approx(null, abs=3e-5)
    assert found.overall_power == pytest.approx(alternative, abs=1e-3)
    assert found.expected_size == pytest.approx(0.01 * stats.norm.pdf(Z, 1.5) @ sizes, abs=0.5)


def test_a_size_below_the_cap_gives_the_weighted_test_the_power_aimed_at():
    size = adaptive.sample_size_reestimation(z=1.7, **RULE).new_size
    second = stats.norm(0.17 * np.sqrt(size - 100))
    assert 200 < size < 500 and second.sf(1.96 * 2**0.5 - 1.7) == pytest.approx(0.9)


@pytest.mark.parametrize("combination", ["inverse-normal", "fisher", "circular", "constant"])
def test_the_conditional_error_of_a_combination_test_averages_to_alpha(combination):
    rule = {"combination": combination, "futility_p": 0.5}
    rule |= {"efficacy_p": 0.01} if combination != "circular" else {}
    rule |= {"timing": [0.4, 1]} if combination == "inverse-normal" else {}
    early = adaptive.combination_test(**rule).efficacy_p
    nodes, weights = np.polynomial.legendre.leggauss(40)
    width = np.log(0.5 / early) / 2
    p = early * np.exp((nodes + 1) * width)
    errors = [adaptive.combination_test(**rule, p_values=[each]).conditional_error for each in p]
    assert early + width * (weights * p) @ errors == pytest.approx(0.025, abs=1e-5)


def test_the_adjusted_blinded_variance_is_unbiased_at_the_planned_effect():
    values = np.random.default_rng(1).normal(np.repeat([0, 1.5], [10, 20]), 2, (100_000, 30))
    found = adaptive.blinded_reestimation(
        endpoint="continuous",
        power=0.8,
        interim_subjects=30,
        allocation_ratio=2,
        difference=1.5,
        pooled_sd=np.sqrt(values.var(axis=1, ddof=1).mean()),
        adjusted=True,
    )
    drift = stats.norm.isf(0.025) + stats.norm.ppf(0.8)
    assert (found.sd, found.subjects) == pytest.approx((2, 4.5 * (drift * 2 / 1.5) ** 2), rel=0.003)


def test_the_circular_function_blames_the_input_that_it_cannot_take():
    with pytest.raises(InputError, match=r"^efficacy_p: cannot be given"):
        adaptive.combination_test(combination="circular", efficacy_p=0.01)
