import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from trialstats import InputError
from trialstats.sequential import (
    boundaries,
    conditional_power,
    observed_boundaries,
    predictive_power,
    repeated_intervals,
    stagewise_inference,
)

FAMILIES = st.sampled_from(
    ["spending-obrien-fleming", "spending-pocock", "pocock", "obrien-fleming"]
)


@given(
    st.floats(-1, 3), st.sampled_from([None, {"mean": 0.1, "sd": 0.15}]), st.sampled_from([1, 2])
)
def test_predictive_power_is_the_average_of_conditional_power(z, prior, sides):
    course = {"z": z, "information": 20, "future_information": [50, 80], "efficacy_z": [2.6, 2.0]}
    course |= {"sides": sides, "futility_z": [0.4] if sides == 1 else None}
    found = predictive_power(**course, prior=prior)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    effects = found.posterior_mean + found.posterior_sd * nodes
    powers = [conditional_power(**course, effect=effect).under_effect for effect in effects]
    assert found.predictive_power == pytest.approx(weights @ powers / weights.sum(), abs=1e-6)


@given(FAMILIES, st.floats(0.8, 4), st.sampled_from([1, 2]))
def test_a_repeated_p_value_is_the_alpha_whose_bound_is_z(family, z, sides):
    design = {"efficacy": family, "looks": 3, "max_information": 90, "sides": sides}
    found = repeated_intervals(**design, information=[30, 60], z=[0, z])
    p, (low, _) = found.repeated_p_values[1], found.intervals[1]
    assert (p < 0.025) == (low > 0)
    bound = observed_boundaries(**design, information=[30, 60], alpha=p).efficacy_z[1]
    assert bound == pytest.approx(z, abs=1e-5) if p < 0.5 else bound > z


def test_the_stagewise_p_value_is_a_bivariate_normal_probability():
    law = multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]])
    found = stagewise_inference(z=2.2, information=[40, 80], efficacy_z=[2.8])
    assert found.p_value == pytest.approx(1 - law.cdf([2.8, 2.2]), abs=1e-6)


def test_the_adjusted_estimate_is_median_unbiased_and_its_interval_covers():
    rng, bounds, effect = (
        np.random.default_rng(1),
        boundaries(looks=3, efficacy="pocock").efficacy_z,
        1.2,
    )
    found = []
    for z in np.cumsum(rng.normal(effect, 1, (400, 3)), axis=1) / np.sqrt([1, 2, 3]):
        stop = int(np.argmax(np.append(z[:2] >= bounds[:2], True)))
        information = [1, 2, 3][: stop + 1]
        found.append(
            stagewise_inference(z=z[stop], information=information, efficacy_z=bounds[:stop])
        )
    assert np.mean([each.estimate > effect for each in found]) == pytest.approx(0.5, abs=0.075)
    assert np.mean([each.interval[0] < effect < each.interval[1] for each in found]) > 0.917


def test_a_list_of_the_wrong_length_is_named():
    with pytest.raises(InputError, match="efficacy_z: has 2 values but needs 1"):
        stagewise_inference(z=2, information=[1, 2], efficacy_z=[3, 2])
