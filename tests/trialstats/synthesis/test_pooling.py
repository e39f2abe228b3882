import numpy as np
import pytest
from scipy import stats

from trialstats import InputError
from trialstats.synthesis import combined_p_value, meta_analysis

# With no events, with an empty cell, and with events in a whole arm. Answers are from metafor 3.8.
SPARSE = {
    "treatment_events": [0, 0, 4, 12, 7],
    "treatment_subjects": [20, 15, 30, 12, 50],
    "control_events": [0, 3, 9, 8, 2],
    "control_subjects": [22, 15, 28, 13, 48],
}


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("odds-ratio", (0.1403065, 0.8419471, 2.0182050, 0.6159326, 10.495926, 0.7192430)),
        ("risk-ratio", (0.0109650, 0.4820581, 0.6011105, 0.5943642, 9.006261, 0.4796257)),
        ("risk-difference", (0.0092163, 0.0927743, 0.0281928, 0.8249466, 14.815772, 0.8961546)),
    ],
)
def test_sparse_tables_have_the_random_effects_of_metafor(measure, expected):
    found = meta_analysis(**SPARSE, measure=measure, pooling="reml", knapp_hartung=True)
    names = "estimate", "standard_error", "tau_squared", "i_squared", "q", "egger_p_value"
    assert [getattr(found, name) for name in names] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ({"pooling": "peto"}, (0.0917617, 0.3963829, 0.0023935)),
        ({"pooling": "mantel-haenszel"}, (0.0871705, 0.3867637, None)),
        ({"pooling": "mantel-haenszel", "measure": "risk-ratio"}, (0.0516604, 0.2278510, None)),
    ],
)
def test_sparse_tables_have_the_common_effects_of_metafor(choice, expected):
    found = meta_analysis(**SPARSE, **choice)
    assert (found.estimate, found.standard_error, found.q_p_value) == pytest.approx(
        expected, abs=1e-6
    )


def test_no_variance_on_a_grid_has_a_higher_restricted_likelihood():
    rng = np.random.default_rng(1)
    for _ in range(15):
        errors = 10 ** rng.uniform(-2, 1, 5)
        y = rng.standard_t(2, 5) * errors
        found = meta_analysis(estimates=y, standard_errors=errors, pooling="reml")
        u = 1 / (errors**2 + np.append(found.tau_squared, np.geomspace(1e-7, 1e4, 3000))[:, None])
        squares = (u * (y - (u @ y / u.sum(axis=1))[:, None]) ** 2).sum(axis=1)
        deviance = np.log(u.sum(axis=1)) - np.log(u).sum(axis=1) + squares
        assert deviance[0] <= deviance.min() + 1e-10


def test_one_study_is_its_own_answer():
    found = meta_analysis(
        estimates=[0.4], standard_errors=[0.2], pooling="reml", knapp_hartung=True
    )
    assert (found.statistic, found.q, found.tau_squared) == (pytest.approx(2), None, None)


def test_studies_of_equal_precision_have_no_funnel():
    assert meta_analysis(estimates=[1, 2, 4], standard_errors=[1, 1, 1]).egger_p_value is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"control_events": [0, 16, 9, 8, 2]}, "item 2: 16 is more than the 15"),
        ({"control_events": [0] * 5, "pooling": "mantel-haenszel"}, "empty cells"),
        ({"pooling": "peto", "measure": "risk-ratio"}, "must be odds-ratio"),
        ({"estimates": [1]}, "exactly one of these sets"),
    ],
)
def test_studies_that_cannot_be_pooled_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        meta_analysis(**SPARSE | change)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("fisher", "fisher"),
        ("stouffer", "stouffer"),
        ("minimum", "tippett"),
        ("logit", "mudholkar_george"),
    ],
)
def test_tiny_p_values_combine_as_in_scipy(ours, theirs):
    p_values = [1e-40, 0.3, 0.999]
    exact = stats.combine_pvalues(p_values, theirs).pvalue
    assert getattr(combined_p_value(p_values=p_values), ours) == pytest.approx(
        exact, abs=0, rel=1e-9
    )
