"""Weighted log-rank tests, max-combo and competing risks, against R and against plain loops."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from trialstats.compare import (
    cumulative_incidence,
    kaplan_meier,
    log_rank,
    max_combo,
    weighted_log_rank,
)
from trialstats.compare.survival.normal_maximum import chance_of_exceeding
from trialstats.errors import InputError

TIME = [1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 5, 5, 6, 7, 7, 8, 9, 9, 10, 12, 12, 13, 15, 15]
CAUSE = np.array([1, 2, 1, 1, 0, 2, 2, 1, 0, 1, 1, 2, 0, 1, 2, 1, 0, 1, 2, 1, 0, 1, 0, 2])
ARM = np.array([0, 1, 0, 0, 1, 1, 1, 0, 0, 1, 0, 0, 1, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0, 1])
STRATUM = [0, 1, 1] * 8
DATA = {"time": TIME, "event": (CAUSE == 1) * 1, "arm": ARM}


def tied_trial(seed, size=40):
    rng = np.random.default_rng(seed)
    return {
        "time": rng.integers(1, 12, size),
        "event": rng.integers(0, 2, size),
        "arm": np.arange(size) % 2,
        "stratum": rng.integers(0, 3, size),
    }


def slow_score(time, event, arm, stratum, weight_of):
    score = variance = 0
    for each in set(stratum):
        curve = {0: 1.0}
        for day in sorted(set(time[(stratum == each) & (event == 1)])):
            at_risk = (stratum == each) & (time >= day)
            dying = at_risk & (time == day) & (event == 1)
            n, d, share = at_risk.sum(), dying.sum(), arm[at_risk].mean()
            weight = weight_of(curve)
            score += weight * (d * share - arm[dying].sum())
            variance += weight**2 * d * share * (1 - share) * (n - d) / max(n - 1, 1)
            curve[day] = min(curve.values()) * (1 - d / n)
    return score, variance


def test_early_weights_agree_with_survdiff_of_r():
    assert weighted_log_rank(**DATA, rho=0.5).z ** 2 == pytest.approx(3.99599774)
    assert weighted_log_rank(**DATA, stratum=STRATUM, rho=1).z ** 2 == pytest.approx(4.584200958)


@pytest.mark.parametrize(
    ("weights", "weight_of"),
    [
        ({"rho": 1, "gamma": 2}, lambda s: min(s.values()) * (1 - min(s.values())) ** 2),
        ({"max_weight": 1.4}, lambda s: min(1 / min(s.values()), 1.4)),
        ({"delay": 5}, lambda s: 1 / min(s[day] for day in s if day < 5)),
        ({"delay": 7, "max_weight": 1.3}, lambda s: min(1 / min(s[d] for d in s if d < 7), 1.3)),
    ],
)
def test_weighted_scores_agree_with_plain_loops(weights, weight_of):
    for seed in range(10):
        data = tied_trial(seed)
        found = weighted_log_rank(**data, **weights)
        expected = slow_score(**data, weight_of=weight_of)
        assert (found.score, found.variance) == pytest.approx(expected)


def test_no_weights_or_one_component_is_the_log_rank_test():
    data = tied_trial(1)
    plain = log_rank(**data)
    assert weighted_log_rank(**data).z == pytest.approx(plain.z)
    assert max_combo(**data, rho=[0], gamma=[0]).p_value == pytest.approx(plain.p_value)
    repeated = max_combo(**data, rho=[0] * 4, gamma=[0] * 4)
    assert repeated.p_value == pytest.approx(plain.p_value, abs=1e-5)


@pytest.mark.parametrize("count", [2, 3, 4, 5])
@pytest.mark.parametrize("limit", [-1, 0, 2, 6])
def test_the_maximum_agrees_with_the_integral_over_one_shared_factor(count, limit):
    loadings = np.array([0.99, 0.95, 0.6, 0.85, 0.2])[:count]
    correlation = np.outer(loadings, loadings)
    np.fill_diagonal(correlation, 1)

    def given(factor):
        below = special.log_ndtr((limit - loadings * factor) / np.sqrt(1 - loadings**2))
        return -np.expm1(below.sum()) * np.exp(-(factor**2) / 2) / np.sqrt(2 * np.pi)

    expected, _ = integrate.quad(given, -10, 14, points=[limit], epsabs=0, epsrel=1e-9)
    assert chance_of_exceeding(limit, correlation) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("count", [3, 4, 6])
def test_the_maximum_with_a_singular_matrix_agrees_with_the_integral_around_a_circle(count):
    angles = np.array([0, 1.2, 0.5, 0.55, 0.9, 0.1])[:count]
    directions = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    reach = np.cos(directions[:, None] - angles).max(axis=1).clip(min=1e-9)
    expected = stats.chi2.sf((2.2 / reach) ** 2, 2).mean()
    found = chance_of_exceeding(2.2, np.cos(angles[:, None] - angles))
    assert found == pytest.approx(expected, abs=1e-6)


def test_a_component_without_variance_is_left_out_of_the_maximum():
    found = max_combo(time=[2, 3, 4, 5], event=[1, 0, 0, 0], arm=[0, 1, 0, 1])
    assert found.component_z == (1, None, 1, None)
    assert found.p_value == pytest.approx(stats.norm.sf(1), abs=1e-6)


def test_without_events_there_is_no_test():
    data = {"time": [1, 2], "event": [0, 0], "arm": [0, 1]}
    for calculator in (weighted_log_rank, max_combo, cumulative_incidence):
        assert calculator(**data).p_value is None


def test_incidence_agrees_with_survfit_and_grays_test_with_cmprsk():
    found = cumulative_incidence(time=TIME, event=CAUSE, arm=ARM, times=[2, 7, 12, 16])
    assert found.incidence[0] == pytest.approx((0.25, 0.52380952381, 0.71428571429, None))
    assert found.incidence[1][:3] == pytest.approx((0, 0.09166666667, 0.19861111111))
    assert found.incidence[1][3] is not None  # all of that arm have had some event by then
    assert found.standard_errors[0][:3] == pytest.approx((0.125, 0.14968562961, 0.13766058738))
    assert found.standard_errors[1][:3] == pytest.approx((0, 0.08732787303, 0.12618153014))
    assert found.z == pytest.approx(4.276433378**0.5)
    stratified = cumulative_incidence(time=TIME, event=CAUSE, arm=ARM, stratum=STRATUM)
    assert stratified.z == pytest.approx(5.333023018**0.5)


def test_swapping_the_arms_turns_grays_z_around():
    found = cumulative_incidence(time=TIME, event=CAUSE, arm=1 - ARM)
    assert found.z == pytest.approx(-(4.276433378**0.5))


def test_without_competing_events_incidence_is_one_less_kaplan_meier():
    data = tied_trial(2)
    found = cumulative_incidence(**data, times=[3, 8])
    control = data["arm"] == 0
    curve = kaplan_meier(time=data["time"][control], event=data["event"][control], times=[3, 8])
    assert found.incidence[0] == pytest.approx(1 - np.array(curve.survival))
    assert found.standard_errors[0] == pytest.approx(curve.standard_errors)


@pytest.mark.parametrize(
    ("calculator", "inputs", "message"),
    [
        (weighted_log_rank, {"gamma": 1, "delay": 3}, "gamma: cannot go with"),
        (weighted_log_rank, {"max_weight": 0.5}, "max_weight"),
        (max_combo, {"rho": [0, 1]}, "gamma: has 4 values, but rho has 2"),
        (max_combo, {"rho": [], "gamma": []}, "from 1 to 6"),
        (cumulative_incidence, {"event": [3] * 24}, "event, item 1: must be 1"),
    ],
)
def test_bad_input_is_named(calculator, inputs, message):
    with pytest.raises(InputError, match=message):
        calculator(**DATA | inputs)
