import numpy as np
import pytest
from scipy import stats

from trialstats import InputError
from trialstats.compare import crossover_analysis, factorial_analysis, sequential_parallel_test
from trialstats.planning import sequential_parallel_design


def test_a_factorial_trial_has_the_coefficients_of_a_linear_model():
    sizes = [5, 9, 7, 3]
    cell = np.repeat(range(4), sizes)
    y, a, b = np.random.default_rng(1).normal(cell), cell % 2 - 0.5, cell // 2 - 0.5
    terms = np.column_stack([a, b, a * b, np.ones(24)])
    fitted, squares = np.linalg.lstsq(terms, y)[:2]
    errors = np.sqrt(np.diag(np.linalg.inv(terms.T @ terms)) * squares / 20)
    means, sds = np.array([(y[cell == k].mean(), y[cell == k].std(ddof=1)) for k in range(4)]).T
    found = factorial_analysis(means=means, sds=sds, subjects=sizes)
    statistics = [each.statistic for each in (found.a, found.b, found.interaction)]
    assert statistics == pytest.approx((fitted / errors)[:3])


@pytest.mark.parametrize("variance", ["pooled", "welch"])
def test_a_crossover_compares_half_differences_by_the_t_test(variance):
    rng = np.random.default_rng(2)
    ab, ba = rng.normal([1, 0], 1, (7, 2)), rng.normal([0, 1], 3, (11, 2))
    exact = stats.ttest_ind(ab @ [0.5, -0.5], ba @ [0.5, -0.5], equal_var=variance == "pooled")
    found = crossover_analysis(treatment_first=ab, control_first=ba, variance=variance).treatment
    assert (found.p_value, *found.interval) == pytest.approx(
        (exact.pvalue, *exact.confidence_interval())
    )


def test_differences_that_vary_only_by_rounding_have_no_test():
    found = crossover_analysis(treatment_first=[[0.3, 0.2], [0.8, 0.7], [1.1, 1.0]]).treatment
    assert (found.estimate, found.p_value) == (pytest.approx(0.1), None)


def test_simulated_sequential_parallel_trials_have_the_planned_power():
    rates = {"control_rates": [0.4, 0.2], "treatment_rates": [0.48, 0.3]}
    plan = sequential_parallel_design(**rates, power=0.8, allocation_ratio=0.5)
    rng, drug, rejections = np.random.default_rng(3), round(plan.subjects / 3), 0
    for _ in range(2000):
        again = rng.binomial(2 * drug, 0.6)
        treated, placebo = [drug, again // 2], [2 * drug, again - again // 2]
        found = sequential_parallel_test(
            treatment_responses=rng.binomial(treated, rates["treatment_rates"]),
            treatment_subjects=treated,
            control_responses=[2 * drug - again, rng.binomial(placebo[1], 0.2)],
            control_subjects=placebo,
            weights=plan.weights,
        )
        rejections += found.p_value <= 0.025
    assert rejections / 2000 == pytest.approx(0.8, abs=0.03)


def test_a_small_binary_test_warns_and_a_cohort_without_variance_is_refused():
    given = {"treatment_subjects": [40, 9], "control_subjects": [40, 9], "weights": [1, 1]}
    assert sequential_parallel_test(
        **given, treatment_responses=[20, 3], control_responses=[12, 0]
    ).warning
    with pytest.raises(InputError, match="item 2: leaves its cohort no variance"):
        sequential_parallel_test(**given, treatment_responses=[20, 0], control_responses=[12, 0])


@pytest.mark.parametrize(("sd", "where"), [(-1, "sd"), ([1, -1], "sd, item 2")])
def test_a_fault_in_one_value_or_in_a_list_is_named_once_and_plainly(sd, where):
    with pytest.raises(InputError, match=rf"^{where}: must be greater than [\w .]+$"):
        sequential_parallel_design(differences=[1, 2], sd=sd)
