import itertools

import numpy as np
import pytest
from scipy import stats

from trialstats import InputError
from trialstats.allocation import imbalance_probability, next_assignment


def test_simple_randomization_ends_in_a_binomial_split():
    found = imbalance_probability(
        scheme={"family": "simple", "ratio": [2, 3]}, subjects=400, imbalance=70
    )
    law = stats.binom(400, 0.4)
    assert found.probability_final == pytest.approx(law.cdf(165) + law.sf(234))
    assert found.expected_subjects == pytest.approx((160, 240))


def test_play_the_winner_agrees_with_every_sequence_of_arms_and_outcomes():
    rates, ever, final = (0.3, 0.9), 0, 0
    for path in itertools.product(itertools.product((0, 1), repeat=2), repeat=6):
        balls, chance = [2, 2], 1
        for arm, responded in path:
            chance *= balls[arm] / sum(balls) * (rates[arm] if responded else 1 - rates[arm])
            balls[arm if responded else 1 - arm] += 3
        apart = np.abs(np.cumsum([2 * arm - 1 for arm, _ in path])) >= 3
        ever, final = ever + chance * apart.any(), final + chance * apart[-1]
    scheme = {"family": "play-the-winner", "initial": 2, "added": 3}
    found = imbalance_probability(scheme=scheme, subjects=6, imbalance=3, response_rates=rates)
    assert (found.probability_ever, found.probability_final) == pytest.approx((ever, final))


def test_an_empty_urn_is_a_fair_coin():
    found = next_assignment(scheme={"family": "urn", "initial": 0}, counts=[0, 0])
    assert found.probabilities == (0.5, 0.5)


def test_scores_that_differ_only_by_rounding_are_tied():
    factors = [{"weight": w, "counts": [1, 0]} for w in (0.1, 0.2)]
    found = next_assignment(
        scheme="minimization", factors=[*factors, {"weight": 0.3, "counts": [0, 1]}]
    )
    assert found.probabilities == pytest.approx((0.5, 0.5))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"scheme": {"family": "permuted-block", "block": [2, 2]}, "counts": [3, 0]}, "never 3"),
        ({"scheme": "biased-coin", "counts": [1, 1, 1]}, "is for 2 arms"),
        ({"scheme": "minimization", "counts": [1, 1]}, "factors: is required"),
        ({"scheme": {"family": "simple", "ratio": [0, 0]}, "counts": [1, 1]}, "above 0"),
    ],
)
def test_counts_that_do_not_fit_the_scheme_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        next_assignment(**given)
