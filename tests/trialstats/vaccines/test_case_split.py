"""The exact split of cases, against R, Pfizer's protocol C4591001 and a count of every path."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import binom, norm

from trialstats.errors import InputError
from trialstats.sequential.spending import SpendTo
from trialstats.vaccines import case_split, sample_size_vaccine
from trialstats.vaccines.bounds import SplitPaths, solve_split, success_probability
from trialstats.vaccines.split import exact_z


def by_every_path(looks, share):
    """The chance of success, from each sequence of arms that the cases could have."""
    total = 0
    for arms in itertools.product([0, 1], repeat=looks[-1].cases):
        for look in looks:
            count = sum(arms[: look.cases])
            if look.efficacy is not None and count <= look.efficacy:
                total += math.prod(share if arm else 1 - share for arm in arms)
                break
            if look.futility is not None and count >= look.futility:
                break
    return total


def test_posterior_cutoffs_give_the_published_splits():
    found = case_split(
        null_efficacy=0.3,
        prior=[0.700102, 1],
        information=[32, 62, 92, 120, 164],
        posterior_cutoffs=[0.995, 0.995, 0.995, 0.995, 0.986],
    )
    assert found.efficacy_cases == (6, 15, 25, 35, 53)
    assert found.cumulative_alpha[-1] == pytest.approx(0.021799787, abs=1e-8)  # gsDesign


@pytest.mark.parametrize("binding", [False, True])
def test_alpha_and_power_are_those_of_every_path(binding):
    rules = [SpendTo(0.03), SpendTo(0.08), SpendTo(0.15)]
    looks, spent = solve_split([5, 8, 12], 0.55, rules, [-0.5, 0.2, -np.inf], binding=binding)
    obeyed = looks if binding else [type(look)(look.cases, look.efficacy) for look in looks]
    assert all(look.futility for look in looks[:-1])
    assert spent[-1] == pytest.approx(by_every_path(obeyed, 0.55), abs=1e-12)
    assert (spent <= [0.03, 0.08, 0.15]).all()
    power = success_probability(SplitPaths.start(0.2), looks)
    assert power == pytest.approx(by_every_path(looks, 0.2), abs=1e-12)
    one_more = [*obeyed[:-1], type(looks[-1])(12, looks[-1].efficacy + 1)]
    assert by_every_path(one_more, 0.55) > 0.15


def test_a_look_that_may_spend_nothing_has_no_bound():
    spending = {"family": "custom-spending", "cumulative": [0, 0.025]}
    found = case_split(information=[2000, 4000], max_information=4000, efficacy=spending)
    assert found.efficacy_cases[0] is None
    assert found.efficacy_cases[1] == binom.ppf(0.025, 4000, 0.5) - 1


def test_z_is_the_quantile_of_the_exact_p_value_and_always_finite():
    assert exact_z(40, 0.4)[:30] == pytest.approx(norm.isf(binom.cdf(range(30), 40, 0.4)))
    for cases in (1, 7, 20_000):
        z = exact_z(cases, 0.41)
        assert np.isfinite(z).all()
        assert (np.diff(z) < 0).all()


def test_with_no_control_case_there_is_no_estimate_and_no_lower_limit():
    found = case_split(treatment_events=5, control_events=0)
    share = 0.025 ** (1 / 5)
    assert (found.estimate, found.p_value) == (None, 1)
    assert found.interval == (None, pytest.approx(1 - share / (1 - share)))
    assert case_split(treatment_events=0, control_events=0).interval == (None, 1)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({}, "treatment_events: is required"),
        ({"treatment_events": 3}, "goes with control_events"),
        ({"information": [10, 20]}, "efficacy: is required"),
        ({"information": [20, 10], "posterior_cutoffs": [0.9, 0.9]}, "strictly increasing"),
        ({"information": [10, 20], "posterior_cutoffs": [0.9] * 3}, "has 3 values but needs 2"),
        ({"information": [10], "efficacy": "spending-pocock"}, "max_information: is required"),
        ({"treatment_events": 1, "control_events": 2, "null_efficacy": 30}, "null_efficacy"),
    ],
)
def test_inputs_that_do_not_go_together_are_refused(inputs, message):
    with pytest.raises(InputError, match=message):
        case_split(**inputs)


# From R's qbinom and pbinom, at every count up to 600.
@pytest.mark.parametrize(
    ("efficacy", "null", "ratio", "expected"),
    [
        (0.6, 0.3, 1, (154, 51, 0.9080748766, 0.0245660435, 160)),
        (0.8, 0.2, 1, (29, 7, 0.9031455303, 0.0198771578, 32)),
        (0.7, 0, 2, (33, 16, 0.9292906886, 0.0234810117, 33)),
    ],
)
def test_the_cases_are_the_fewest_with_the_exact_power(efficacy, null, ratio, expected):
    size = sample_size_vaccine(
        vaccine_efficacy=efficacy, null_efficacy=null, allocation_ratio=ratio, power=0.9
    )
    found = (size.cases, *size.efficacy_cases, size.power, size.attained_alpha, size.stable_cases)
    assert found == pytest.approx(expected, abs=1e-9)


def test_the_subjects_are_expected_to_yield_the_cases():
    size = sample_size_vaccine(
        vaccine_efficacy=0.6, cases=150, allocation_ratio=2, attack_rate=0.01, dropout=0.2
    )
    expected = 0.8 * 0.01 * (size.control_subjects + 0.4 * size.treatment_subjects)
    assert expected == pytest.approx(150)
    assert size.subjects == pytest.approx(3 * size.control_subjects)


def test_with_looks_no_smaller_trial_has_the_power():
    design = {"vaccine_efficacy": 0.8, "null_efficacy": 0.3, "efficacy": "spending-pocock"}
    size = sample_size_vaccine(**design, looks=3, power=0.9)
    powers = [sample_size_vaccine(**design, looks=3, cases=n).power for n in range(3, 90)]
    assert size.cases == 3 + next(k for k, power in enumerate(powers) if power >= 0.9)
    assert min(powers[size.stable_cases - 3 :]) >= 0.9 > powers[size.stable_cases - 4]
