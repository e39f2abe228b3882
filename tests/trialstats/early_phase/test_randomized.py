import itertools

import numpy as np
import pytest
from scipy.stats import binom, hypergeom

from trialstats import InputError
from trialstats.early_phase import pick_the_winner, randomized_phase_two


def test_the_winner_is_picked_as_by_listing_every_outcome():
    rates = [0.2, 0.5, 0.5, 0.0]
    counts = np.array(list(itertools.product(range(5), repeat=4)))
    leaders = counts == counts.max(axis=1, keepdims=True)
    exact = binom.pmf(counts, 4, rates).prod(axis=1) @ (leaders / leaders.sum(axis=1)[:, None])
    found = pick_the_winner(rates=rates, subjects_per_arm=4)
    assert found.selection_probability == pytest.approx(exact)


@pytest.mark.parametrize(("rates", "message"), [([0.3, 0.3], "best"), ([0.3, 0.3001], "limit")])
def test_a_winner_that_cannot_be_found_is_refused(rates, message):
    with pytest.raises(InputError, match=message):
        pick_the_winner(rates=rates, power=0.9)


@pytest.mark.parametrize("lead", [-1, 0, 2])
def test_the_power_of_the_two_stage_test_is_the_sum_over_every_outcome(lead):
    outcomes = np.array(list(itertools.product(range(5), range(5), range(6), range(6))))
    x1, y1, x2, y2 = outcomes.T[:, :, None]
    x = np.arange(5)
    first = hypergeom.pmf(x, 8, x1 + y1, 4) * (2 * x - x1 - y1 >= lead)
    p_values = (first * hypergeom.sf(x1 + x2 - x - 1, 10, x2 + y2, 5)).sum(axis=1)
    rejects = (p_values <= 0.11) & (x1 - y1 >= lead)[:, 0]
    exact = binom.pmf(outcomes, [4, 4, 5, 5], [0.7, 0.3, 0.7, 0.3]).prod(axis=1) @ rejects
    found = randomized_phase_two(
        control_rate=0.3,
        treatment_rate=0.7,
        alpha=0.11,
        subjects_per_arm=[4, 9],
        continue_difference=lead,
    )
    assert found.attained_power == pytest.approx(exact)


def test_the_search_skips_no_better_pair_of_sizes():
    trial = {"control_rate": 0.1, "treatment_rate": 0.55, "alpha": 0.15, "continue_difference": 1}
    every = [
        randomized_phase_two(**trial, subjects_per_arm=sizes)
        for sizes in itertools.combinations(range(1, 19), 2)
    ]
    fits = [(d.expected_per_arm_null, d.subjects_per_arm) for d in every if d.attained_power >= 0.8]
    found = randomized_phase_two(**trial, power=0.8, max_per_arm=18)
    assert found.optimal.subjects_per_arm == min(fits)[1]
    assert found.minimax.subjects_per_arm == min(fits, key=lambda fit: (fit[1][1], fit[0]))[1]
