import math

import numpy as np
import pandas as pd
import pytest

from trialstats.compare import recurrent_events
from trialstats.compare.recurrent.lwyy import robust_score
from trialstats.compare.samples import RecurrentSample
from trialstats.errors import InputError

MODELS = ("lwyy", "negative-binomial")


def made_up_rows():
    """Sixty subjects, with a row for each event and one for the end of follow-up."""
    rows = []
    for i in range(60):
        end = 20 + i * 37 % 41
        count = (i * i * 7 + i // 3) % 7 * (i % 5 > 0) // (1 + i % 2)
        times = [1 + (i * 13 + j * 3) % end for j in range(count)]
        baseline = (i % 2, i % 3, i * 29 % 23, int(i % 4 == 1 or i % 7 == 0))
        rows += [(i, time, 1, *baseline) for time in times] + [(i, end, 0, *baseline)]
    columns = ["subject", "time", "event", "arm", "stratum", "age", "smoker"]
    return pd.DataFrame(rows, columns=columns)


def fitted(rows, covariates=("age", "smoker"), **options):
    columns = {name: rows[name] for name in ("subject", "time", "event", "arm", "stratum")}
    terms = {name: rows[name] for name in covariates}
    return recurrent_events(**columns, covariates=terms, **options)


def test_lwyy_with_strata_and_covariates_agrees_with_r():
    # survival 3.5: coxph(ties = "breslow", cluster = subject)
    result = fitted(made_up_rows())
    assert (result.estimate, result.standard_error) == pytest.approx((0.4582511061, 0.2932131486))


def test_negative_binomial_with_strata_and_covariates_agrees_with_r():
    # MASS 7.3: glm.nb
    result = fitted(made_up_rows(), model="negative-binomial")
    found = (result.estimate, result.standard_error, result.dispersion)
    assert found == pytest.approx((0.4742919786, 0.3272535582, 0.5952111753))


def test_the_score_test_of_an_arm_without_events_agrees_with_r():
    # The score residuals of coxph at init = log(1.3), summed by subject.
    rows = made_up_rows()
    ends = rows[rows.event == 0]
    events = rows[(rows.event == 1) & (rows.arm == 0)]
    sample = RecurrentSample(
        arm=ends.arm.to_numpy(bool),
        stratum=ends.stratum.to_numpy(),
        covariates=np.empty((60, 0)),
        follow_up=ends.time.to_numpy(float),
        event_subjects=events.subject.to_numpy(),
        event_times=events.time.to_numpy(float),
    )
    assert robust_score(sample, 1.3).z == pytest.approx(4.744541033)


@pytest.mark.parametrize("model", MODELS)
def test_order_and_units_do_not_matter_and_swapped_arms_invert_the_ratio(model):
    rows = made_up_rows()
    other = rows.sample(frac=1, random_state=1)
    other = other.assign(time=other.time / 7, arm=1 - other.arm, age=other.age * 1e6 + 5)
    assert fitted(other, model=model).z == pytest.approx(-fitted(rows, model=model).z)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("column", ["stratum", "smoker"])
def test_a_stratum_or_a_level_without_events_adds_nothing(model, column):
    rows = made_up_rows().assign(smoker=0)
    quiet = rows[rows.event == 0][:9].assign(**{column: 7})
    both = pd.concat([rows, quiet.assign(subject=quiet.subject + 100)])
    assert fitted(both, model=model).z == pytest.approx(fitted(rows, model=model).z, abs=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_a_covariate_that_repeats_the_arm_leaves_no_estimate(model):
    result = fitted(made_up_rows(), ["arm"], model=model)
    assert (result.converged, result.z) == (False, None)


@pytest.mark.parametrize("model", MODELS)
def test_tiny_trials_give_a_finite_answer_or_none(model):
    rng = np.random.default_rng(3)
    converged = 0
    for _ in range(60):
        rows = []
        for i in range(rng.integers(2, 8)):
            end = rng.integers(1, 6)
            baseline = (i % 2, rng.integers(2), rng.integers(3))
            times = rng.integers(1, end + 1, rng.geometric(0.4) - 1)
            rows += [(i, time, 1, *baseline) for time in times] + [(i, end, 0, *baseline)]
        columns = ["subject", "time", "event", "arm", "stratum", "age"]
        result = fitted(pd.DataFrame(rows, columns=columns), ["age"], model=model)
        assert math.isfinite(result.z) if result.converged else result.estimate is None
        converged += result.converged
    assert 10 < converged < 60


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"event": [1, 1, 0]}, "event, item 1: its subject must have exactly one row with 0"),
        ({"event": [0, 0, 0]}, "event, item 1: its subject must have exactly one row with 0"),
        ({"time": [6, 5, 4]}, "time, item 1: is after the end"),
        ({"arm": [1, 0, 1]}, "arm, item 1: must be the same"),
        ({"stratum": ["a", "b", "a"]}, "stratum, item 1: must be the same"),
        ({"subject": ["a", "a"]}, "subject: has 2 values"),
        ({"time": [0, 0, 4], "model": "negative-binomial"}, "needs a follow-up above 0"),
    ],
)
def test_rows_that_contradict_each_other_are_refused(changes, message):
    rows = {"subject": ["a", "a", "b"], "time": [2, 5, 4], "event": [1, 0, 0], "arm": [0, 0, 1]}
    with pytest.raises(InputError, match=message):
        recurrent_events(**rows | changes)
