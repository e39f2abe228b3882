import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from trialstats import InputError
from trialstats.sequential import boundaries, crossing_probabilities, observed_boundaries

OBF = {"family": "spending-obrien-fleming"}
SPENDING = st.sampled_from(
    [
        OBF,
        "spending-pocock",
        {"family": "kim-demets", "rho": 2.5},
        {"family": "hwang-shih-decani", "gamma": -4},
        {"family": "hwang-shih-decani", "gamma": 2},
    ]
)
ANY_FAMILY = SPENDING | st.sampled_from(["pocock", "obrien-fleming", "haybittle-peto"])
COUNTS = st.lists(st.integers(1, 399), min_size=1, max_size=5, unique=True).map(sorted)


def second_crossing(fraction, first, second):
    """P(Z1 < first, Z2 >= second) under the null, by adaptive quadrature."""
    rho, spread = math.sqrt(fraction), math.sqrt(1 - fraction)
    return quad(
        lambda z: norm.pdf(z) * norm.sf((second - rho * z) / spread),
        -10,
        first,
        points=[min(rho * second, first - 1e-3), first - spread],
        epsabs=0,
        epsrel=1e-10,
    )[0]


@pytest.mark.parametrize("fraction", [0.01, 0.3, 0.99, 0.9999])
def test_two_looks_spend_alpha_by_independent_quadrature(fraction):
    first, second = boundaries(timing=[fraction, 1], efficacy=OBF).efficacy_z
    assert norm.sf(first) + second_crossing(fraction, first, second) == pytest.approx(0.025, 1e-7)


def test_two_very_early_looks_spend_their_tiny_shares():
    first, second, _ = boundaries(timing=[0.01, 0.0101, 1], efficacy=OBF).efficacy_z
    spent = [2 * norm.sf(norm.isf(0.0125) / math.sqrt(t)) for t in (0.01, 0.0101)]
    share = second_crossing(0.01 / 0.0101, first, second) / (spent[1] - spent[0])
    assert share == pytest.approx(1, 1e-5)


@given(ANY_FAMILY, COUNTS, st.integers(400, 500), st.sampled_from([1, 2]))
def test_alpha_is_spent_exactly_and_a_bound_once_used_never_changes(family, counts, last, sides):
    design = {"efficacy": family, "max_information": 400, "sides": sides, "alpha": 0.025 * sides}
    design["timing"] = [count / 400 for count in [*counts, 400]]
    early = observed_boundaries(information=counts, **design)
    whole = observed_boundaries(information=[*counts, last], **design)
    assert whole.efficacy_z[:-1] == pytest.approx(early.efficacy_z, abs=1e-6)
    assert (early.final, whole.final) == (False, True)
    timing = [count / last for count in [*counts, last]]
    spent = crossing_probabilities(timing=timing, efficacy_z=whole.efficacy_z, sides=sides)
    assert spent.total_upper == pytest.approx(0.025, abs=1e-8)


@pytest.mark.parametrize("efficacy", [OBF, "pocock"])
@pytest.mark.parametrize("binding", [False, True])
def test_simulated_trials_have_the_planned_alpha_and_power(efficacy, binding):
    timing = np.array([0.2, 0.45, 0.8, 1])
    plan = boundaries(
        timing=timing, efficacy=efficacy, futility="spending-pocock", binding=binding, power=0.85
    )
    steps = np.random.default_rng(1).normal(size=(1_000_000, 4)) * np.diff(timing, prepend=0) ** 0.5

    def rejected(drift, obey):
        z = (steps.cumsum(axis=1) + drift * timing) / timing**0.5
        running = np.cumprod((z[:, :-1] > plan.futility_z) | (not obey), axis=1)
        return ((z >= plan.efficacy_z) & np.c_[np.ones(len(z)), running].astype(bool)).any(1).mean()

    assert rejected(0, obey=binding) == pytest.approx(0.025, abs=5e-4)
    assert rejected(plan.drift, obey=True) == pytest.approx(0.85, abs=1.2e-3)


def test_a_skipped_look_leaves_a_classical_design_its_planned_bound_and_its_alpha():
    result = observed_boundaries(
        efficacy="obrien-fleming",
        looks=5,
        alpha=0.05,
        sides=2,
        information=[40, 100],
        look_numbers=[2, 5],
        max_information=100,
    )
    first, second = result.efficacy_z
    assert first == pytest.approx(3.2256389, abs=1e-6)  # rpact 3.3.4
    assert norm.sf(first) + second_crossing(0.4, first, second) == pytest.approx(0.025, abs=1e-7)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"timing": [0.5, 0.5, 1]}, "timing: must be strictly increasing"),
        ({"timing": [0.5, 0.9]}, "timing: must end in 1"),
        ({"timing": [0.5, 0.5 + 1e-9, 1]}, "timing: looks must be at least"),
        ({}, "timing: is required"),
        ({"looks": 0}, "looks: must be greater than or equal to 1"),
        ({"looks": True}, "looks: must be a number"),
        ({"looks": 2, "alpha": math.nan}, "alpha: must be a finite number"),
        ({"looks": 2, "alpha": 0.7}, "alpha: must be at most 0.5"),
        ({"looks": 2, "sides": 3}, "sides: must be 1 or 2"),
        ({"looks": 2, "powr": 0.9}, "powr: is not a known name. Did you mean power"),
        ({"looks": 2, "power": 0.01}, "power: must be above alpha"),
        ({"looks": 2, "futility": OBF}, "power: is required"),
        ({"looks": 2, "futility": OBF, "power": 0.9, "sides": 2}, "futility: cannot be used"),
        ({"looks": 2, "futility": "pocock"}, "futility: must be a spending family"),
        ({"looks": 2, "futility": {"family": "fixed", "z": [3.5]}}, "above the efficacy bound"),
        ({"looks": 3, "futility": {"family": "fixed", "z": [0]}}, "futility.z: has 1 values"),
        ({"looks": 2, "efficacy": "kim-demets"}, "efficacy: the family kim-demets needs rho"),
        ({"looks": 2, "efficacy": {"family": "pocock", "rho": 1}}, "takes no rho"),
        ({"looks": 9, "efficacy": "haybittle-peto", "alpha": 0.002}, "alpha: the interim bounds"),
        (
            {"looks": 2, "efficacy": {"family": "custom-spending", "cumulative": [0.01, 0.02]}},
            "efficacy.cumulative: must end in alpha",
        ),
        (
            {"looks": 2, "futility": {"family": "fixed", "z": [2.5]}, "binding": True},
            "alpha cannot be spent",
        ),
    ],
)
def test_an_impossible_plan_is_refused_by_name(inputs, message):
    with pytest.raises(InputError, match=message):
        boundaries(**{"efficacy": OBF} | inputs)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"information": [50, 100, 110]}, "after the one that reached"),
        ({"information": [50, 40]}, "information: must be strictly increasing"),
        ({"information": [10, 20, 30], "efficacy": "pocock", "looks": 2}, "than the 2 planned"),
        ({"information": [10], "efficacy": "pocock"}, "timing: is required"),
        ({"information": [10, 20], "look_numbers": [2, 2]}, "look_numbers: must be strictly"),
    ],
)
def test_impossible_looks_are_refused_by_name(inputs, message):
    with pytest.raises(InputError, match=message):
        observed_boundaries(**{"efficacy": OBF, "max_information": 100} | inputs)
