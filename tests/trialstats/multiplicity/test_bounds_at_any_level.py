import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from trialstats import InputError
from trialstats.multiplicity import sequential_p_value
from trialstats.multiplicity.spending import FixedInterimBounds, SpendingBounds, spending_times
from trialstats.sequential import Boundary

OBRIEN_FLEMING = Boundary(family="spending-obrien-fleming")
SPENDING = [
    (OBRIEN_FLEMING, lambda a, t: 2 * norm.sf(norm.isf(a / 2) / math.sqrt(t))),
    (Boundary(family="spending-pocock"), lambda a, t: a * math.log(1 + (math.e - 1) * t)),
    (Boundary(family="kim-demets", rho=2), lambda a, t: a * t**2),
]


def crossed_by(information, bounds):
    """The null probability of having crossed by each look, from scipy."""
    ratio = np.sqrt(np.minimum.outer(information, information))
    correlation = ratio / np.sqrt(np.maximum.outer(information, information))
    return [
        1
        - multivariate_normal(cov=correlation[:k, :k], seed=1, abseps=1e-6, releps=0).cdf(
            np.minimum(bounds[:k], 12)
        )
        for k in range(1, len(bounds) + 1)
    ]


@pytest.mark.parametrize("seed", range(6))
def test_spending_follows_its_time_while_correlation_follows_information(seed):
    rng = np.random.default_rng(seed)
    efficacy, spent = SPENDING[seed % 3]
    information = tuple(np.cumsum(rng.integers(20, 150, 3)).tolist())
    times = (*np.sort(rng.uniform(0.2, 0.95, 2)).tolist(), 1.0)
    alpha = rng.uniform(0.002, 0.05)
    bounds = SpendingBounds(efficacy, information, times)
    z = bounds.at(alpha)
    assert crossed_by(information, z) == pytest.approx([spent(alpha, t) for t in times], abs=5e-6)
    assert [bounds.repeated_p_value(k, z[k]) for k in range(3)] == pytest.approx([alpha] * 3)


def test_the_first_bound_for_survival_in_keynote_189():
    bounds = SpendingBounds(OBRIEN_FLEMING, (235,), spending_times([235], 416))
    assert norm.sf(bounds.at(0.0155)[0]) == pytest.approx(0.00128, abs=5e-6)


def test_custom_spending_goes_by_look_number_and_in_proportion():
    custom = Boundary(family="custom-spending", cumulative=(0.001, 0.005, 0.015, 0.025))
    z = SpendingBounds(custom, (90, 140), (0.45, 1.0), look_numbers=(2, 3)).at(0.01)
    assert crossed_by((90, 140), z) == pytest.approx([0.002, 0.01], abs=5e-6)


@pytest.mark.parametrize("alpha", [0.0005, 0.002, 0.025])
def test_stated_bounds_apply_while_the_alpha_held_pays_for_them(alpha):
    information = (100, 210, 290)
    costs = crossed_by(information, np.array([3.0, 3.0]))
    z = FixedInterimBounds((3.0, 3.0, 1.0), information, final=True).at(alpha)
    expected = [*np.minimum(costs, alpha), alpha]
    assert crossed_by(information, z) == pytest.approx(expected, abs=5e-6)
    assert [each == 3 for each in z[:2]] == [cost <= alpha for cost in costs]
    assert (z[2] == math.inf) == (alpha < costs[1])


@pytest.mark.parametrize(("look", "z"), [(0, 3.2), (2, 3.1), (3, 2.1), (3, 4.0)])
def test_with_stated_bounds_a_repeated_p_value_is_the_least_level_that_crosses(look, z):
    bounds = FixedInterimBounds((3.0, None, 3.0, None), (50, 100, 150, 200), final=True)
    level = bounds.repeated_p_value(look, z)
    assert bounds.at(level * 1.0001)[look] < z < bounds.at(level * 0.9999)[look]


@pytest.mark.parametrize("seed", range(30))
def test_a_bound_lies_within_its_limits(seed):
    rng = np.random.default_rng(seed)
    information = tuple(np.cumsum(rng.integers(1, 150, 4)).tolist())
    times = (*np.sort(rng.uniform(0.02, 0.99, 3)).tolist(), 1.0)
    alpha = 10 ** rng.uniform(-4, -1)
    for bounds in (
        SpendingBounds(SPENDING[seed % 3][0], information, times),
        FixedInterimBounds((3.3, None, 2.8, 2.5), information, final=seed % 2 == 0),
    ):
        for bound, (lowest, highest) in zip(bounds.at(alpha), bounds.limits(alpha), strict=True):
            assert lowest - 1e-8 <= bound <= highest + 1e-8


def test_no_level_lowers_a_stated_bound():
    bounds = FixedInterimBounds((3.0, None), (50, 100), final=False)
    assert bounds.at(0.4).tolist() == [3, math.inf]
    assert bounds.repeated_p_value(0, 2.99) == bounds.repeated_p_value(1, 9) == 0.5


def test_nothing_is_spent_of_no_alpha():
    assert SpendingBounds(OBRIEN_FLEMING, (1, 2), (0.5, 1)).at(0).tolist() == [math.inf] * 2
    assert FixedInterimBounds((3, None), (1, 2), True).at(0).tolist() == [math.inf] * 2


@pytest.mark.parametrize(("p", "expected"), [(0.013, 0.013), (0, 1e-12), (0.7, 0.5), (1, 0.5)])
def test_a_single_final_look_gives_the_nominal_p_value_within_the_range(p, expected):
    result = sequential_p_value(
        efficacy=OBRIEN_FLEMING, information=[80], max_information=100, final=True, p_values=[p]
    )
    assert result.sequential_p_values == pytest.approx([expected], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"efficacy": "pocock"}, "efficacy: must be a spending family"),
        ({"efficacy": {"family": "fixed", "z": [3, 2]}}, "efficacy: must be a spending family"),
        ({"efficacy": {"family": "custom-spending", "cumulative": [0.01]}}, "no value for look 2"),
        ({"efficacy": {"family": "custom-spending", "cumulative": [0, 0]}}, "must end above 0"),
        ({"information": [50, 50]}, "information: must be strictly increasing"),
        ({"information": [100, 120]}, "has a look after look 1, which was final"),
        ({"p_values": [0.1]}, "p_values: has 1 values but needs 2"),
        ({"spending_time": [0.5]}, "spending_time: has 1 values but needs 2"),
        ({"spending_time": [0.5, 0.4]}, "spending_time: must be strictly increasing"),
        ({"planned_information": [50]}, "planned_information: has 1 values but needs at least 2"),
        ({"planned_information": [50, 90], "spending_time": [0.5, 1]}, "cannot be used with"),
    ],
)
def test_looks_that_cannot_be_right_are_refused(change, message):
    looks = {"information": [50, 80], "max_information": 100, "p_values": [0.1, 0.01]}
    with pytest.raises(InputError, match=message):
        sequential_p_value(**{"efficacy": OBRIEN_FLEMING} | looks | change)
