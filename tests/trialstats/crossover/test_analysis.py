"""R's lm and lme give the reference cases. These are the properties and the edges."""

import numpy as np
import pytest

from trialstats import InputError
from trialstats.compare import crossover_analysis
from trialstats.crossover import multi_period_crossover


def trial(sequences, each=4, seed=0, noise=1):
    rng = np.random.default_rng(seed)
    given = np.array([list(sequence) for sequence in sequences * each])
    subject, period = np.indices(given.shape)
    outcome = 3 * rng.normal(size=(len(given), 1)) + 0.3 * period + 2 * (given == "B")
    outcome += noise * rng.normal(size=given.shape)
    columns = {"subject": subject, "period": period + 1, "treatment": given, "outcome": outcome}
    return {name: column.ravel().tolist() for name, column in columns.items()}


def figures(effect):
    return effect.estimate, effect.standard_error, effect.p_value


def test_two_periods_give_the_results_of_hills_and_armitage():
    data = trial(["AB", "BA"], 6)
    pairs = np.reshape(data["outcome"], (-1, 2))
    classical = crossover_analysis(control_first=pairs[::2], treatment_first=pairs[1::2])
    plain = multi_period_crossover(**data)
    assert figures(plain.treatment[0].effect) == pytest.approx(figures(classical.treatment))
    assert figures(plain.period[0].effect) == pytest.approx(figures(classical.period))

    fixed = multi_period_crossover(**data, carryover=True)
    assert not (fixed.treatment[0].estimable or fixed.carryover[0].estimable)
    assert "treatment B, period 2, carryover B" in fixed.notes[0]

    random = multi_period_crossover(**data, carryover=True, subject_effects="random")
    (carryover,) = random.carryover
    assert not carryover.within_subjects
    assert figures(carryover.effect) == pytest.approx(figures(classical.carryover), rel=1e-5)
    assert random.treatment[0].effect.estimate == pytest.approx(classical.first_period.estimate)


@pytest.mark.parametrize("subject_effects", ["fixed", "random"])
def test_neither_the_order_of_rows_nor_the_control_changes_a_difference(subject_effects):
    data = trial(["ABC", "BCA", "CAB", "CBA", "ACB"], 2)
    data["outcome"][4] = None
    model = {"carryover": True, "subject_effects": subject_effects}
    between = {"B": 1, "C": -1}
    contrasts = [{"treatment": between}, {"carryover": between}]
    stated = multi_period_crossover(**data, **model, contrasts=contrasts).contrasts
    order = np.random.default_rng(1).permutation(30)
    shuffled = {name: [column[k] for k in order] for name, column in data.items()}
    found = multi_period_crossover(**shuffled, **model, control="C")
    for one, other in zip(stated, (found.treatment[1], found.carryover[1]), strict=True):
        assert figures(one.effect) == pytest.approx(figures(other.effect), rel=1e-5)
    assert (found.subjects, found.incomplete_subjects, found.outcomes) == (10, 1, 29)


def test_treatments_that_share_no_subject_cannot_be_compared_within_subjects():
    found = multi_period_crossover(
        **trial(["AB", "BA", "CD", "DC"]), contrasts=[{"treatment": {"D": 1, "C": -1}}]
    )
    assert [each.estimable for each in found.treatment] == [True, False, False]
    assert found.contrasts[0].estimable
    assert found.tests[0].degrees_of_freedom == (2, 13)


def test_one_sequence_confounds_treatment_with_period():
    found = multi_period_crossover(**trial(["AB"]))
    assert not found.treatment[0].estimable and found.tests is None


def test_subjects_who_add_nothing_are_counted():
    data = trial(["AB", "BA"])
    data["outcome"][:3] = [None] * 3
    found = multi_period_crossover(**data)
    rest = multi_period_crossover(**{name: column[4:] for name, column in data.items()})
    assert figures(found.treatment[0].effect) == pytest.approx(figures(rest.treatment[0].effect))
    assert [note.endswith("1 of 8.") for note in found.notes] == [True, True]


def test_a_perfect_fit_has_an_estimate_and_no_test():
    found = multi_period_crossover(**trial(["ABC", "BCA", "CAB"], noise=0))
    assert figures(found.treatment[0].effect) == (pytest.approx(2), 0, None)


def test_subjects_who_do_not_differ_have_no_variance_between_them():
    data = trial(["AB", "BA"])
    pairs = np.reshape(data["outcome"], (-1, 2))
    data["outcome"] = (pairs - pairs.mean(axis=1, keepdims=True)).ravel()
    assert multi_period_crossover(**data, subject_effects="random").between_sd == 0


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"period": [1] * 16}, "period, item 2: subject 0 already has period 1"),
        ({"period": [1, 3] * 8, "carryover": True}, "period: subject 0 has no row for period 2"),
        ({"outcome": [None] * 16}, "outcome: has no values"),
        ({"outcome": [1, None] * 8}, "outcome: has too few"),
        ({"outcome": [1]}, "outcome"),
        ({"outcome": [1] * 16, "subject_effects": "random"}, "subject_effects"),
        ({"continuation": ["Z"]}, "continuation: Z is not"),
        ({"contrasts": [{"treatment": {"B": 1}}]}, "contrasts, item 1.treatment: the weights"),
        ({"contrasts": [{"carryover": {"B": 1, "A": -1}}]}, "contrasts, item 1.carryover: needs"),
        ({"contrasts": [{"continuation": {"B": 1}}]}, "contrasts, item 1.continuation: needs"),
        ({"contrasts": [{}]}, "contrasts, item 1: must have a weight"),
    ],
)
def test_bad_input_is_named(inputs, message):
    with pytest.raises(InputError, match=f"^{message}"):
        multi_period_crossover(**trial(["AB", "BA"]) | inputs)
