import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from trialstats import InputError
from trialstats.sequential import conditional_power


def test_half_way_through_400_events():
    power = conditional_power(
        z=1.5,
        information=50,
        future_information=[100],
        efficacy_z=[1.9685956],
        design_effect=-math.log(0.75),
    )
    found = (power.under_trend, power.under_design, power.under_null)
    assert found == pytest.approx((0.5855, 0.7734, 0.0996), abs=5e-5)


@given(st.floats(-6, 12), st.floats(0.02, 0.9), st.floats(-5, 8))
def test_a_look_without_a_bound_leaves_the_closed_form(z, now, effect):
    power = conditional_power(
        z=z,
        information=now,
        future_information=[(now + 1) / 2, 1],
        efficacy_z=[None, 2],
        effect=effect,
    )
    expected = norm.cdf((z * math.sqrt(now) + effect * (1 - now) - 2) / math.sqrt(1 - now))
    assert power.under_effect == pytest.approx(expected, abs=1e-8)


def test_a_future_that_is_not_later_is_refused():
    with pytest.raises(InputError, match="future_information: must be strictly increasing"):
        conditional_power(z=1, information=2, future_information=[2], efficacy_z=[2])
