from collections import Counter
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from trialstats import InputError
from trialstats.crossover import crossover_design, latin_square


@pytest.mark.parametrize("count", [*range(2, 12), 51, 52])
def test_in_a_williams_design_each_treatment_follows_each_other_equally_often(count):
    found = latin_square(treatments=count, seed=count)
    squares = 1 + count % 2
    assert found.squares == squares
    for square in np.array(found.sequences).reshape(squares, count, count):
        assert all(set(line) == set(found.treatments) for line in [*square, *square.T])
    pairs = Counter(pair for sequence in found.sequences for pair in pairwise(sequence))
    assert pairs == dict.fromkeys(permutations(found.treatments, 2), squares)
    assert found.balance.balanced and not found.balance.strongly_balanced


def test_the_square_of_four_is_that_of_koyama():
    found = latin_square(names=["A", "B", "D", "C"])
    assert set(map("".join, found.sequences)) == {"ABCD", "BDAC", "CADB", "DCBA"}


def test_two_of_the_twenty_choices_of_three_orders_are_latin_squares_and_none_is_balanced():
    found = [
        crossover_design(sequences=each).balance for each in combinations(permutations("ABC"), 3)
    ]
    assert sum(each.latin_square for each in found) == 2
    assert sum(each.uniform_on_periods for each in found) == 2
    assert all(each.uniform_on_sequences and not each.balanced for each in found)


@pytest.mark.parametrize("count", [3, 4, 5, 6])
def test_allowing_for_carryover_costs_a_williams_design_what_theory_says(count):
    sequences = latin_square(treatments=count).sequences
    for each in crossover_design(sequences=sequences, within_sd=3).comparisons:
        assert each.unadjusted.variance == pytest.approx(2 * 9 / len(sequences))
        assert each.efficiency == pytest.approx(1 - 1 / (count**2 - count - 1))


def test_an_extra_period_makes_the_allowance_free():
    found = latin_square(treatments=4, extra_period=True)
    assert found.balance.strongly_balanced
    assert crossover_design(sequences=found.sequences).comparisons[0].efficiency == pytest.approx(1)


def test_two_periods_cannot_separate_carryover_within_subjects():
    (found,) = crossover_design(sequences=["AB", "BA"], subjects=[4, 6], between_sd=2).comparisons
    assert (found.adjusted, found.carryover, found.efficiency) == (None, None, None)
    assert found.unadjusted.carryover == pytest.approx((0.5, -0.5))
    assert found.unadjusted.variance == pytest.approx((1 / 4 + 1 / 6) / 2)
    assert found.first_period.variance == pytest.approx(5 * (1 / 4 + 1 / 6))


def test_weights_that_do_not_cancel_in_a_subject_pay_for_the_variance_between_subjects():
    weights = np.outer([1, -1], [-0.4, -0.2, 0.3, 0.1])
    found = crossover_design(sequences=["AABB", "BBAA"], weights=weights, between_sd=3)
    assert found.given.free_of_periods and not found.given.within_subjects
    assert found.given.variance == pytest.approx(0.6 + 2 * 0.2**2 * 9)
    assert found.comparisons[0].adjusted.variance == pytest.approx(0.55)


def test_a_sequence_of_digits_may_be_a_number():
    assert crossover_design(sequences=[12, 21]).comparisons[0].unadjusted.variance == pytest.approx(
        1
    )


def test_parallel_groups_have_only_the_first_period():
    (found,) = crossover_design(sequences=["AA", "BB"]).comparisons
    assert found.unadjusted is None and found.first_period.variance == 2


@pytest.mark.parametrize(
    ("calculator", "inputs", "blamed"),
    [
        (latin_square, {}, "treatments"),
        (latin_square, {"names": ["A", "A"]}, "names"),
        (latin_square, {"names": ["A", "B"], "treatments": 3}, "treatments"),
        (crossover_design, {"sequences": ["AB", "BAA"]}, "sequences, item 2"),
        (crossover_design, {"sequences": ["AA"]}, "sequences"),
        (crossover_design, {"sequences": ["AB"], "subjects": [1, 2]}, "subjects"),
        (crossover_design, {"sequences": ["AB"], "control": "C"}, "control"),
        (crossover_design, {"sequences": ["AB"], "weights": [[1]]}, "weights"),
    ],
)
def test_bad_input_is_named(calculator, inputs, blamed):
    with pytest.raises(InputError, match=f"^{blamed}"):
        calculator(**inputs)
