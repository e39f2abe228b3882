"""The quadratic conditional error function, against integrals taken apart from our own."""

import pytest
from scipy import integrate, stats

from trialstats import InputError
from trialstats.adaptive import combination_test

RULE = {"combination": "quadratic", "efficacy_p": 0.01, "futility_p": 0.5}


@pytest.mark.parametrize(
    ("alpha", "efficacy_p", "futility_p", "least"),
    [
        (0.025, 0.01, 0.46, 0.002),
        (0.025, 0, 0.5, 0),
        (0.05, 0.001, 0.06, 0.1),  # it reaches 1 well before the efficacy bound
        (0.025, 0.005, 0.999, 0),
    ],
)
def test_its_level_is_alpha(alpha, efficacy_p, futility_p, least):
    limits = {"efficacy_p": efficacy_p, "futility_p": futility_p, "least_error": least}
    factor = combination_test(**RULE | limits, alpha=alpha).critical_value
    low, high = stats.norm.isf([futility_p, max(efficacy_p, 1e-30)])
    late, _ = integrate.quad(
        lambda z: min(least + factor * (z - low) ** 2, 1) * stats.norm.pdf(z),
        low,
        high,
        points=[min(low + ((1 - least) / factor) ** 0.5, high)],
    )
    assert efficacy_p + late == pytest.approx(alpha, abs=1e-9)


def test_at_its_largest_least_error_it_is_the_constant_function():
    flat = combination_test(**RULE, least_error=0.015 / 0.49, p_values=[0.2, 0.01])
    constant = combination_test(**RULE | {"combination": "constant"}, p_values=[0.2, 0.01])
    assert (flat.critical_value, flat.p_value) == pytest.approx((0, constant.p_value))


@pytest.mark.parametrize("first_p", [0.011, 0.1, 0.49])
def test_the_overall_p_value_is_alpha_on_the_edge_of_rejection(first_p):
    error = combination_test(**RULE, p_values=[first_p]).conditional_error
    assert combination_test(**RULE, p_values=[first_p, error]).p_value == pytest.approx(0.025)
    beyond = combination_test(**RULE, p_values=[first_p, error * 1.1])
    assert beyond.decision == "not-rejected" and beyond.p_value > 0.025


def test_its_power_is_the_integral_of_its_conditional_power():
    found = combination_test(**RULE, stage_sizes=[270, 400], difference=1, sd=4)
    first, second = (stats.norm(size**0.5 / 8) for size in (270, 400))
    bound = stats.norm.isf(0.01)
    late, _ = integrate.quad(
        lambda z: second.sf(stats.norm.isf(found.critical_value * z**2)) * first.pdf(z), 0, bound
    )
    assert found.overall_power == pytest.approx(first.sf(bound) + late, abs=1e-7)


@pytest.mark.parametrize(
    ("inputs", "blamed"),
    [
        ({"futility_p": None}, "futility_p"),
        ({"least_error": 0.04}, "least_error: must be at most 0.0306"),
        ({"combination": "constant", "least_error": 0.01}, "least_error: is only"),
    ],
)
def test_bad_input_is_named(inputs, blamed):
    with pytest.raises(InputError, match=f"^{blamed}"):
        combination_test(**RULE | inputs)
