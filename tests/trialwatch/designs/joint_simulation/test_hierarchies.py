"""Simulating a win ratio from the assumptions about its outcomes."""

import math

import numpy as np
import pytest

from tests.support.designs import parsed
from tests.support.heart_failure import FIXED, win_protocol
from trialwatch.designs import design_of
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.errors import InputError


def simulator_of(text, **request):
    return design_of(parsed(text)).joint_simulator(SimulationRequest(**request))


def test_nothing_comes_after_death():
    subjects = simulator_of(win_protocol()).draw(20, np.random.default_rng(1))
    death, admission, symptoms, _ = subjects.endpoints
    for each in (admission, symptoms):
        has_come = np.isfinite(each.day)
        assert has_come.any()
        assert (each.day <= death.day)[has_come].all()
        assert (each.origin + each.follow_up <= death.day).all()


def test_the_true_win_ratio_of_two_exponential_times_is_that_of_the_formula():
    # A pair is decided on admission only if both live through the year.
    text = win_protocol().replace(', "symptoms"]', "]").replace("dropout_per_year = 0.05", "")
    death = math.log(2) / 900 * np.array([1, 0.5])
    admission = math.log(2) / 500 * np.array([1, 0.7])
    both_live = math.exp(-365 * death.sum())
    wins, losses = death / death.sum() * (1 - both_live) + (
        both_live * admission / admission.sum() * -math.expm1(-365 * admission.sum())
    )
    (truth,) = simulator_of(text, effects={"death": 0.5}).truth.hypotheses
    assert truth.estimate == pytest.approx(wins / losses, rel=0.025)
    assert not truth.is_null


@pytest.mark.long
@pytest.mark.parametrize(("follow_up", "looks"), [(FIXED, "50, 100, 150"), ("", "25, 50, 75")])
def test_three_analyses_hold_the_type_one_error(follow_up, looks):
    design = design_of(parsed(win_protocol(follow_up, f"alpha = 0.2\nlooks = [{looks}]")))
    (found,) = design.simulate(SimulationRequest(trials=400, null=True)).hypotheses
    assert (found.effect, found.true_null) == (1, True)
    assert 0.2 - 0.06 - (0 if follow_up else 0.06) < found.power < 0.2 + 0.06


def test_an_outcome_without_assumptions_is_named():
    text = win_protocol().replace("difference = -0.5, ", "")
    with pytest.raises(InputError, match=r"needs endpoints.symptoms.plan.difference"):
        simulator_of(text)


def test_a_win_ratio_cannot_be_set_apart_from_its_outcomes():
    with pytest.raises(InputError, match="follows from its outcomes"):
        simulator_of(win_protocol(), effects={"composite": 1.3})
