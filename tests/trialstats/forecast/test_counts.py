import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson_binom

from trialstats.forecast.counts import tail
from trialstats.forecast.incidence import AgeGrid, Incidence


def tails(chances):
    events = np.arange(1, len(chances) + 1)
    sums = np.array([np.full(len(events), (chances**power).sum()) for power in (1, 2, 3)])
    return tail(sums, events), poisson_binom.sf(events - 1, chances)


@given(st.integers(1, 40), st.floats(0.001, 0.999))
def test_a_small_count_with_equal_chances_is_exact(size, chance):
    ours, exact = tails(np.full(size, chance))
    assert ours == pytest.approx(exact, abs=1e-6)


@given(st.integers(10, 400), st.floats(0.002, 0.5), st.integers(0, 999))
def test_the_tail_is_close_to_the_exact_poisson_binomial(size, scale, seed):
    ours, exact = tails(scale * np.random.default_rng(seed).uniform(0.5, 1.5, size))
    assert ours == pytest.approx(exact, abs=0.002)


def chance_within(days, age, grid, hazard, dropout=0.0):
    incidence = Incidence.of(grid, hazard(grid.ages[:, None]), np.array([dropout]))
    now, later = incidence.ahead.at(np.array([age, age + days]))
    return ((now - later) / incidence.free(np.array([age]))).item()


def test_time_already_survived_is_allowed_for():
    assert 1 - chance_within(0.5, 1, AgeGrid(4, 1), np.square) == pytest.approx(0.286505, abs=3e-4)


def test_dropout_leaves_a_target_out_of_reach():
    chance = chance_within(600, 0, AgeGrid(600, 3), lambda age: age * np.log(2) / 12, 0.0106528)
    assert 360 * chance == pytest.approx(303.9, abs=0.05)
    assert tails(np.full(360, chance))[0][319] == pytest.approx(0.0096, abs=2e-4)
