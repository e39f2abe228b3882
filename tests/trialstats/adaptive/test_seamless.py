import itertools

import numpy as np
import pytest
from scipy import special, stats

from trialstats import InputError
from trialstats.adaptive import closed_combination_test, seamless_design
from trialstats.adaptive.arms.closure import closed_test
from trialstats.adaptive.arms.dunnett import dunnett_tail, dunnett_z
from trialstats.adaptive.arms.resizing import second_stage
from trialstats.adaptive.arms.selection import SelectionDesign


def tail_of_two(z, rho):
    return special.ndtr(-z) + 2 * special.owens_t(z, np.sqrt((1 - rho) / (1 + rho)))


@pytest.mark.parametrize("rho", [1e-4, 0.3, 0.5, 0.9999])
@pytest.mark.parametrize("count", [30, 3000])
def test_the_tail_of_two_arms_is_owens_function_however_small(rho, count):
    z = np.linspace(-4, 30, count)
    assert dunnett_tail(z, 2, rho) == pytest.approx(tail_of_two(z, rho), rel=1e-7, abs=0)


@pytest.mark.parametrize("arms", [3, 12, 50])
@pytest.mark.parametrize("rho", [0.01, 0.49, 0.51, 0.99])
def test_both_tails_of_many_arms_agree_with_a_fine_grid(arms, rho):
    z, u = np.linspace(-8, 5, 14), np.arange(-70, 12, 0.01)[:, None]
    terms = stats.norm.logpdf(u) + arms * special.log_ndtr((z - rho**0.5 * u) / (1 - rho) ** 0.5)
    exact = special.ndtri_exp(special.logsumexp(terms, axis=0) + np.log(0.01))
    assert dunnett_z(z, arms, rho) == pytest.approx(exact, abs=1e-5)


INTERSECTIONS = {
    "bonferroni": lambda p: min(1, len(p) * p[0]),
    "sidak": lambda p: 1 - (1 - p[0]) ** len(p),
    "simes": lambda p: min(len(p) * p / np.arange(1, len(p) + 1)),
    "dunnett": lambda p: float(dunnett_tail(stats.norm.isf(p[0]), len(p), 0.5)),
}


@pytest.mark.parametrize("test", INTERSECTIONS)
def test_a_batch_is_closed_as_by_listing_every_set(test):
    z = np.random.default_rng(1).normal(1.6, 1, (12, 2, 3))
    z[::2, 1, 0] = z[::3, 1, 2] = np.nan
    found = closed_test(z, [0.36, 1], [2.0, 2.2], intersection=test)
    for trial, stages in enumerate(stats.norm.sf(z)):
        combined = {}
        for arms in (s for m in (1, 2, 3) for s in itertools.combinations(range(3), m)):
            present = [np.sort(p[~np.isnan(p)]) for p in stages[:, arms]]
            q = special.ndtri([1 - INTERSECTIONS[test](p) if len(p) else 0 for p in present])
            combined[arms] = (q[0], 0.6 * q[0] + 0.8 * q[1])
        for arm in range(3):
            holding = [each for arms, each in combined.items() if arm in arms]
            falls = max(1 if a >= 2 else 2 if b >= 2.2 else 3 for a, b in holding)
            assert found.adjusted_z[trial, :, arm] == pytest.approx(np.min(holding, axis=0))
            assert found.rejected_at[trial, arm] == falls % 3


def test_a_dropped_arm_is_not_saved_by_a_p_value_of_zero():
    found = closed_combination_test(p_values=[[0, 0.01], [None, 0.01]])
    assert found.adjusted_p_values[0] == 1


def test_a_p_value_equal_to_alpha_rejects():
    found = closed_combination_test(p_values=[[0.0125, 0.025]], intersection="bonferroni")
    assert found.rejected == (True, True)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"z": [[1] * 13]}, "1 to 12 arms"),
        ({"z": [[1, 2]], "timing": [0.5, 1]}, "needs efficacy_z"),
        ({"z": [[1, 2], [1]]}, "null for a dropped arm"),
        ({"z": [[1, 2]], "efficacy_z": [2], "combination": "fisher"}, "only for the inverse"),
    ],
)
def test_stages_that_cannot_be_combined_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        closed_combination_test(**given)


@pytest.mark.parametrize("test", ["pooled", "inverse-normal", "fisher", "separate"])
@pytest.mark.parametrize(("sizes", "ratio"), [([5000, 1], 0.01), ([2, 900], 50)])
def test_every_seamless_test_has_its_level_however_lopsided(test, sizes, ratio):
    design = {"treatment_arms": 4, "stage_subjects": sizes, "allocation_ratio": ratio}
    found = seamless_design(**design, differences=[0] * 4, test=test)
    assert found.power == pytest.approx(0.025, abs=1e-8)


@pytest.mark.parametrize("never_lower", [False, True])
def test_the_second_stage_is_the_first_size_that_a_scan_finds(never_lower):
    rng, design = np.random.default_rng(2), SelectionDesign(3, 200, 20)
    z, drift = rng.uniform(0, 3.5, (1500, 1)), 10 ** rng.uniform(-2.7, -0.5, (1500, 1))
    n, score, planned = np.arange(20, 2001), z * 200**0.5, design.critical_z
    bound = ((planned * 220**0.5 - score) / 20**0.5 * n**0.5 + score) / (200 + n) ** 0.5
    bound = np.maximum(bound, planned) if never_lower else bound
    power = special.ndtr(drift * n**0.5 - (bound * (200 + n) ** 0.5 - score) / n**0.5)
    scanned = np.where(power >= 0.55, n, 2000).min(axis=1, keepdims=True)
    found = second_stage(
        design, z, max_subjects=2000, power=0.55, drift=drift, never_lower=never_lower
    )
    assert (found.subjects == scanned).all()
