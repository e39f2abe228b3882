"""Bounds that spend by the count and correlate otherwise, against multivariate normal integrals."""

import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from trialstats.multiplicity.safe_rule import SafeRuleBounds
from trialstats.multiplicity.spending import FixedInterimBounds, SpendingBounds
from trialstats.sequential import Boundary
from trialstats.sequential.by_information import bounds_by_information, growing_information
from trialstats.sequential.design import SequentialDesign
from trialstats.sequential.observed import observed_boundaries_of

TIMES = np.array([0.4, 0.7, 1.0])
NAN = math.nan
# Lan and DeMets' (1983) function of the Pocock type.
SPENT = 0.025 * np.log(1 + (math.e - 1) * TIMES)
POCOCK = Boundary(family="spending-pocock")


def bounds(information, efficacy=POCOCK, skips=True, **settings):
    settings = {"alpha": 0.025, "sides": 1, "futility": None, "binding": False} | settings
    design = SequentialDesign(efficacy, power=None, final_spends_rest=True, **settings)
    by_count = observed_boundaries_of(design, TIMES, planned=TIMES, final=True)
    return bounds_by_information(design, by_count, np.array(information, float), skips=skips)


def within(lower, upper, information):
    """The null probability that every z is between its limits."""
    amounts = np.array(information, float)
    correlation = np.sqrt(np.minimum.outer(amounts, amounts) / np.maximum.outer(amounts, amounts))
    normal = multivariate_normal(cov=correlation, abseps=1e-7, releps=1e-7, seed=1)
    return normal.cdf(upper, lower_limit=lower)


def crossed_by_each(z, information):
    looks = range(1, len(z) + 1)
    return [1 - within([-12] * k, z[:k], information[:k]) for k in looks]


def test_alpha_is_spent_by_the_count_at_the_correlation_of_the_information():
    information = [1, 9, 40]
    found = bounds(information)
    assert crossed_by_each(found.efficacy_z, information) == pytest.approx(SPENT, abs=5e-6)
    assert found.cumulative_alpha == pytest.approx(SPENT, abs=1e-8)


def test_two_sides_share_alpha():
    z = np.array(bounds([1, 9, 40], alpha=0.05, sides=2).efficacy_z)
    assert 1 - within(-z, z, [1, 9, 40]) == pytest.approx(0.05, abs=5e-6)


def test_a_binding_futility_bound_is_counted_on():
    futility = Boundary(family="fixed", z=(0.5, 1.0))
    z = bounds([1, 9, 40], futility=futility, binding=True).efficacy_z
    crossed = (
        norm.sf(z[0])
        + within([0.5, z[1]], [z[0], 12], [1, 9])
        + within([0.5, 1.0, z[2]], [z[0], z[1], 12], [1, 9, 40])
    )
    assert crossed == pytest.approx(0.025, abs=5e-6)


def test_a_classical_family_keeps_its_interim_bounds_and_the_final_look_spends_the_rest():
    classical = Boundary(family="obrien-fleming")
    z = bounds([1, 9, 40], classical).efficacy_z
    assert z[0] * math.sqrt(0.4) == pytest.approx(z[1] * math.sqrt(0.7))
    assert crossed_by_each(z, [1, 9, 40])[-1] == pytest.approx(0.025, abs=5e-6)


def test_an_interim_look_whose_information_has_not_grown_leaves_its_alpha_to_the_next():
    found = bounds(growing_information([40, 70, 100], [10, 9, 30]))
    first, second, final = found.efficacy_z
    assert second is None
    assert found.cumulative_alpha[1] == pytest.approx(SPENT[0])
    assert crossed_by_each([first, final], [10, 30]) == pytest.approx(SPENT[::2], abs=5e-6)


def test_a_final_look_whose_information_has_not_grown_takes_the_safe_rule():
    z = bounds([10, 20, NAN]).efficacy_z
    assert norm.sf(z[2]) == pytest.approx(SPENT[2] - SPENT[1], abs=1e-8)


def test_a_look_that_may_not_be_skipped_is_paid_for_in_full():
    first, second, final = bounds([10, NAN, 30], skips=False).efficacy_z
    assert norm.sf(second) == pytest.approx(SPENT[1] - SPENT[0], abs=1e-8)
    others = crossed_by_each([first, final], [10, 30])[-1]
    assert others + norm.sf(second) == pytest.approx(0.025, abs=5e-6)


def test_the_safe_rule_holds_each_p_value_against_the_alpha_newly_spent():
    z = bounds([NAN] * 3, skips=False).efficacy_z
    assert norm.sf(z) == pytest.approx(np.diff(SPENT, prepend=0), abs=1e-8)
    z = bounds([NAN] * 3, Boundary(family="haybittle-peto"), skips=False).efficacy_z
    assert norm.sf(z) == pytest.approx([norm.sf(3), norm.sf(3), 0.025 - 2 * norm.sf(3)])


def test_information_that_is_not_known_follows_the_count():
    found = growing_information([10, 20, 30, 60], [None, 4, 0, None])
    np.testing.assert_allclose(found, [2, 4, NAN, 12])


def test_the_safe_rule_at_the_level_that_a_hypothesis_holds():
    spending = SafeRuleBounds(SpendingBounds(POCOCK, (4, 7, 10), (0.4, 0.7, 1)))
    shares = np.diff(SPENT, prepend=0) / 0.025
    assert norm.sf(spending.at(0.01)) == pytest.approx(0.01 * shares)
    assert spending.repeated_p_value(1, 2.8) == pytest.approx(norm.sf(2.8) / shares[1])

    stated = SafeRuleBounds(FixedInterimBounds((3.0, 3.0, None), (4, 7, 10), final=True))
    assert norm.sf(stated.at(0.01)).sum() == pytest.approx(0.01)
    assert norm.sf(stated.at(0.002)) == pytest.approx([norm.sf(3), 0.002 - norm.sf(3), 0])
    assert stated.repeated_p_value(0, 2.9) == 0.5


def test_the_safe_rule_at_a_hypothesis_s_last_look_alone():
    stalled = SafeRuleBounds(SpendingBounds(POCOCK, (4, 7, 10), (0.4, 0.7, 1)), only_last=True)
    z = stalled.at(0.025)
    assert crossed_by_each(z[:2], [4, 7]) == pytest.approx(SPENT[:2], abs=5e-6)
    assert norm.sf(z[2]) == pytest.approx(SPENT[2] - SPENT[1])
    assert [stalled.repeated_p_value(k, z[k]) for k in range(3)] == pytest.approx([0.025] * 3)
