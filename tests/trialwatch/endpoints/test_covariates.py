"""Blemished covariates each have a rule, and no subject is left out."""

import numpy as np
import pytest

from trialwatch.endpoints.covariates import model_terms
from trialwatch.feeds.frame import to_frame

TREATED = np.array([True, False] * 4)
ONE_STRATUM = np.zeros(8, dtype=int)


def terms(stratum=ONE_STRATUM, **columns):
    records = {
        f"s{row}": {name: cells.split(",")[row] for name, cells in columns.items()}
        for row in range(8)
    }
    return model_terms(to_frame(records, (), [*columns]), [*columns], TREATED, stratum)


def test_a_missing_value_is_the_mean_of_the_others():
    found = terms(age="10,20,,40,50,60,70,30")
    filled = [10, 20, 40, 40, 50, 60, 70, 30]
    assert np.corrcoef(found.columns[:, 0], filled)[0, 1] == pytest.approx(1)
    assert found.notes == ("For 1 subject without age, the model takes the mean of the others.",)


def test_labels_have_a_term_for_each_but_the_first():
    found = terms(region="n,s,e,n,s,e,n,n")
    assert (found.columns.shape, found.notes) == ((8, 2), ())


@pytest.mark.parametrize(
    ("cells", "why"),
    [
        (",,,,,,,", "which no subject has"),
        ("3,3,3,,3,3,3,3", "which is the same for every subject who has it"),
        ("0.1,0.10,0.1,0.1,0.1,0.1,0.1,", "which is the same for every subject who has it"),
        ("1,0,1,0,1,0,1,0", "which follows from the arm, the strata and the other covariates"),
        ("2,4,6,8,10,12,14,18", "which follows from the arm, the strata and the other covariates"),
        ("a,a,a,a,b,b,b,b", "which follows from the arm, the strata and the other covariates"),
    ],
)
def test_a_covariate_that_adds_nothing_is_left_out(cells, why):
    found = terms(np.repeat([0, 1], 4), age="1,2,3,4,5,6,7,9", other=cells)
    assert found.columns.shape == (8, 1)
    assert found.notes == (f"The model leaves out other, {why}.",)


def test_huge_values_do_not_overflow():
    assert terms(load="1e300,2e300,3e300,1e300,1,5,7e299,9").columns.std() == pytest.approx(1)


def test_no_subjects_have_no_terms():
    nobody = to_frame({}, (), ["age"])
    assert model_terms(nobody, ["age"], TREATED[:0], ONE_STRATUM[:0]).columns.shape == (0, 0)
