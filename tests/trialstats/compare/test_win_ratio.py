import math

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from tests.support.slow_wins import all_pairs
from trialstats import InputError
from trialstats.compare import win_ratio
from trialstats.compare.hierarchical.pairs import RankedOutcome
from trialstats.compare.hierarchical.wins import win_ratio_of


def tied_outcomes(rng, subjects):
    def timed(days, events):
        return {"time": rng.integers(0, days, subjects), "event": rng.random(subjects) < events}

    outcomes = [
        timed(6, 0.2),
        {"value": rng.integers(0, 2, subjects), "higher_is_better": False},
        timed(40, 0.6),
        timed(9, 0.3) | {"higher_is_better": False},
        {"value": rng.integers(-2, 3, subjects)},
        {"value": rng.normal(size=subjects).round(1)},
    ]
    return [outcomes[place] for place in rng.permutation(6)[: rng.integers(3, 7)]]


@pytest.mark.parametrize("subjects", [9, 64, 128, 131, 1024, 1300])
def test_it_agrees_with_a_table_of_all_pairs(subjects):
    rng = np.random.default_rng(subjects)
    arm = rng.permutation(subjects) % (3 if subjects == 1300 else 2) == 0
    outcomes = tied_outcomes(rng, subjects)
    found = win_ratio(arm=arm, outcomes=outcomes).model_dump()
    for name, expected in all_pairs(arm, outcomes).items():
        assert found[name] == pytest.approx(expected, rel=1e-12), name


def test_an_unknown_value_ties_and_the_next_outcome_decides():
    rng = np.random.default_rng(1)
    arm = rng.random(200) < 0.4
    values = np.where(rng.random((2, 200)) < 0.3, np.nan, rng.integers(0, 4, (2, 200)))
    outcomes = [{"value": values[0], "higher_is_better": False}, {"value": values[1]}]
    ranked = (
        RankedOutcome.of_values(values[0], higher_is_better=False),
        RankedOutcome.of_values(values[1], higher_is_better=True),
    )
    found = win_ratio_of(ranked, arm).model_dump()
    for name, expected in all_pairs(arm, outcomes).items():
        assert found[name] == pytest.approx(expected, rel=1e-12), name


def test_one_value_on_many_subjects_is_the_rank_sum_test():
    rng = np.random.default_rng(2)
    arm = np.arange(20_000) % 2 == 1
    value = rng.integers(0, 7, len(arm)) + (arm & (rng.random(len(arm)) < 0.05))
    found = win_ratio(arm=arm, outcomes=[{"value": value}], sides=2)
    expected = mannwhitneyu(value[arm], value[~arm], use_continuity=False)
    assert found.wins[0] + found.ties / 2 == expected.statistic
    assert found.p_value == pytest.approx(expected.pvalue, rel=1e-9)


def test_exchanging_the_arms_inverts_the_ratio():
    rng = np.random.default_rng(3)
    arm = rng.random(90) < 0.3
    outcomes = tied_outcomes(rng, 90)
    one, other = (win_ratio(arm=each, outcomes=outcomes) for each in (arm, ~arm))
    assert (one.wins, one.losses, one.z) == (other.losses, other.wins, -other.z)
    assert math.isclose(one.estimate * other.estimate, 1)


def test_censoring_at_the_time_of_an_event_wins_despite_rounding():
    found = win_ratio(arm=[0, 1], outcomes=[{"time": [0.1 + 0.2, 0.3], "event": [1, 0]}])
    assert (found.wins, found.losses, found.estimate) == ((1,), (0,), None)


def test_all_ties_give_no_test():
    found = win_ratio(arm=[0, 1, 1], outcomes=[{"time": [1, 2, 3], "event": [0, 0, 0]}])
    assert (found.ties, found.net_benefit, found.z, found.estimate) == (2, 0, None, None)


@pytest.mark.parametrize("subjects", [0, 1, 3])
def test_an_empty_arm_gives_no_test(subjects):
    outcome = RankedOutcome.of_times(np.arange(float(subjects)), np.ones(subjects, dtype=bool))
    assert win_ratio_of([outcome], np.ones(subjects, dtype=bool)).z is None


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        ({"time": [1, 2]}, "item 2: must have either time and event, or value"),
        ({"value": [1, 2], "event": [0, 1]}, "item 2: must have either"),
        ({"value": [1]}, "item 2.value: has 1 values, but arm has 2"),
        ({"value": [1, None]}, "item 2.value, item 2: must be a valid number"),
        ({"value": [1, math.nan]}, "item 2.value, item 2: must be a finite number"),
        ({"time": [1, -1], "event": [0, 1]}, "item 2.time, item 2: must be 0 or more"),
        ({"time": [1, 1], "event": [0, 2]}, "item 2.event, item 2: must be 1"),
        ({"values": [1, 2]}, "Did you mean value?"),
    ],
)
def test_a_bad_outcome_is_refused_by_its_place(outcome, message):
    with pytest.raises(InputError, match=message):
        win_ratio(arm=[0, 1], outcomes=[{"value": [1, 1]}, outcome])
