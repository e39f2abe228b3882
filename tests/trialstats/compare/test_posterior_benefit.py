"""The posterior probability of benefit, against closed forms and adaptive quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import betaln
from scipy.stats import beta

from trialstats.compare import posterior_benefit
from trialstats.compare.posterior import probability_of_lead
from trialstats.errors import InputError

COUNTS = {
    "treatment_events": 18,
    "treatment_subjects": 40,
    "control_events": 10,
    "control_subjects": 38,
}


def test_whole_numbers_agree_with_the_finite_sum():
    rng = np.random.default_rng(3)
    for _ in range(50):
        a, b, c, d = rng.integers(1, rng.choice([4, 60, 5000]), 4)
        i = np.arange(a)
        terms = betaln(c + i, b + d) - np.log(b + i) - betaln(1 + i, b) - betaln(c, d)
        assert probability_of_lead((a, b), (c, d), 0) == pytest.approx(
            np.exp(terms).sum(), abs=1e-8
        )


@pytest.mark.parametrize("lead", [-0.6, -0.05, 0.1, 0.7])
@pytest.mark.parametrize("first", [(0.5, 12.5), (30, 4), (900, 1100)])
def test_a_threshold_agrees_with_adaptive_quadrature(first, lead):
    tail, density = beta(*first).sf, beta(3, 9).pdf
    steep = np.clip([first[0] / sum(first) - lead, -lead, 1 - lead], 0, 1)
    expected, _ = quad(lambda rate: tail(rate + lead) * density(rate), 0, 1, points=steep)
    assert probability_of_lead(first, (3, 9), lead) == pytest.approx(expected, abs=1e-6)


def test_posteriors_that_are_piled_at_an_end_keep_their_digits():
    # Of two rates whose distribution functions are x^a and x^c, the first leads with a / (a + c).
    assert probability_of_lead((0.001, 1), (0.003, 1), 0) == pytest.approx(0.25, abs=1e-7)
    assert probability_of_lead((1, 0.001), (1, 0.003), 0) == pytest.approx(0.75, abs=1e-7)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({}, "treatment_events: is required"),
        ({"estimate": 1}, "goes with standard_error"),
        (COUNTS | {"estimate": 1, "standard_error": 1}, "cannot go with estimate"),
        (COUNTS | {"control_events": 39}, "at most control_subjects"),
        (COUNTS | {"prior_sd": 1}, "prior_sd: is for an estimate"),
        (COUNTS | {"threshold": 5}, "between -1 and 1"),
    ],
)
def test_inputs_that_do_not_go_together_are_refused(inputs, message):
    with pytest.raises(InputError, match=message):
        posterior_benefit(**inputs)
