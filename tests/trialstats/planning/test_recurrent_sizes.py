import math

import numpy as np
import pytest
from scipy.special import ndtri

from trialstats.errors import InputError
from trialstats.planning import sample_size_recurrent

# The heart failure trial of the vignette of the R package gscounts (Mutze and others).
HEART_FAILURE = {
    "rate_ratio": 0.7,
    "control_rate": 0.125,
    "dispersion": 5,
    "accrual_duration": 1.25,
    "follow_up": 2.75,
    "model": "negative-binomial",
}


def test_staggered_entry_needs_the_subjects_of_gscounts():
    assert math.ceil(sample_size_recurrent(**HEART_FAILURE, power=0.8).control_subjects) == 975


def test_looks_need_the_subjects_and_come_at_the_times_of_gscounts():
    design = {"timing": [0.4, 0.7, 1], "efficacy": {"family": "spending-obrien-fleming"}}
    size = sample_size_recurrent(**HEART_FAILURE, power=0.8, design=design)
    assert math.ceil(size.control_subjects) == 990
    assert size.look_times == pytest.approx((1.333, 2.208, 4), abs=5e-4)


@pytest.mark.parametrize("model", ["lwyy", "negative-binomial"])
def test_equal_follow_up_gives_the_formula_of_zhu_and_lakkis(model):
    variance = (1 / 0.8 + 1 / (2 * 0.8 * 0.85)) / 0.75 + 0.4 * 3 / 2
    controls = (ndtri(0.975) + ndtri(0.8)) ** 2 * variance / math.log(0.85 / 1.1) ** 2
    trial = {"rate_ratio": 0.85, "control_rate": 0.8, "dispersion": 0.4, "follow_up": 0.75}
    size = sample_size_recurrent(**trial, power=0.8, allocation_ratio=2, margin=1.1, model=model)
    assert size.control_subjects == pytest.approx(controls)


def test_the_information_of_lwyy_is_that_of_simulated_rate_ratios():
    rng = np.random.default_rng(0)
    shape = (2, 3000, 200)
    follow_up = np.minimum(rng.uniform(0.2, 2.2, shape), rng.exponential(2, shape)).clip(max=1.8)
    rates = np.array([2, 1.4])[:, None, None] * rng.gamma(1 / 0.8, 0.8, shape)
    counts = rng.poisson(rates * follow_up).sum(axis=2)
    control, experimental = np.log(counts / follow_up.sum(axis=2))
    size = sample_size_recurrent(
        rate_ratio=0.7,
        control_rate=2,
        dispersion=0.8,
        accrual_duration=2,
        follow_up=0.2,
        dropout_hazard=0.5,
        max_follow_up=1.8,
        subjects=400,
    )
    assert size.events == pytest.approx(counts.sum(axis=0).mean(), rel=0.005)
    assert 1 / size.information == pytest.approx((experimental - control).var(), rel=0.06)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate_ratio": 1.2}, "rate_ratio: is not in the alternative"),
        ({"follow_up": 0, "accrual_duration": 0}, "follow_up: must be above 0"),
        ({"subjects": 100}, "but not both"),
    ],
)
def test_a_trial_that_cannot_be_sized_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        sample_size_recurrent(**HEART_FAILURE | changes, power=0.8)
