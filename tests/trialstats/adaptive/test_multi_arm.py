import numpy as np
import pytest
from scipy import stats

from trialstats import InputError
from trialstats.adaptive import multi_arm_boundaries
from trialstats.adaptive.arms.design import ArmBoundary, MultiArmDesign
from trialstats.sequential.observed import observed_boundaries_of

SPENDING = "spending-obrien-fleming"


def error_of(timing, bounds, arms, rho=0.5):
    looks = np.sqrt(np.minimum.outer(timing, timing) / np.maximum.outer(timing, timing))
    covariance = np.kron(rho + (1 - rho) * np.eye(arms), looks)
    return 1 - stats.multivariate_normal(cov=covariance, seed=1).cdf(np.tile(bounds, arms))


def test_one_arm_has_the_bounds_of_a_two_arm_trial():
    found = multi_arm_boundaries(treatment_arms=1, timing=[0.99, 1], efficacy=SPENDING)
    assert found.efficacy_z == pytest.approx((1.972462, 2.045371), abs=1e-6)


def test_a_very_early_look_has_the_bound_of_bonferroni():
    found = multi_arm_boundaries(treatment_arms=3, timing=[0.02, 0.05], efficacy=SPENDING)
    assert found.efficacy_z[1] == pytest.approx(stats.norm.isf(stats.norm.sf(9.955146) / 3))


def test_simulated_trials_of_eight_looks_have_the_error_and_the_power():
    rng, timing = np.random.default_rng(1), np.arange(1, 9) / 8
    found = multi_arm_boundaries(
        treatment_arms=3,
        timing=timing,
        efficacy="triangular",
        futility="triangular",
        binding=True,
        alpha=0.1,
        differences=[0.3, 0.3, 0.1],
        subjects_per_arm=100,
    )
    noise = rng.normal(size=(150_000, 4, 8)).cumsum(axis=2) / 4

    def rejections(differences):
        z = (noise[:, 1:] - noise[:, :1] + np.outer(differences, timing) * 50**0.5) / timing**0.5
        running = np.cumsum(z < [*found.futility_z, -np.inf], axis=2) == 0
        return (running & (z >= found.efficacy_z)).any(axis=2)

    assert rejections([0, 0, 0]).any(axis=1).mean() == pytest.approx(0.1, abs=0.0025)
    rejected = rejections([0.3, 0.3, 0.1])
    assert rejected.any(axis=1).mean() == pytest.approx(found.power_any, abs=0.004)
    assert rejected.mean(axis=0) == pytest.approx(found.rejection_probabilities, abs=0.004)


@pytest.mark.parametrize("family", [SPENDING, "pocock", "triangular"])
@pytest.mark.parametrize("last", [0.9, 1.1])
def test_a_final_look_off_the_plan_spends_what_the_bound_used_has_left(family, last):
    design, timing = MultiArmDesign.of(2, ArmBoundary(family=family)), np.array([0.55, last])
    found = observed_boundaries_of(
        design, timing, planned=np.array([0.5, 1]), final=True, used=[2.6]
    )
    assert found.efficacy_z[0] == 2.6
    assert error_of(timing, found.efficacy_z, 2) == pytest.approx(0.025, abs=3e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"futility": "triangular"}, "if efficacy is too"),
        ({"futility": {"family": "fixed", "z": [4]}}, "above the efficacy bound"),
        ({"timing": [0.5, 0.8]}, "must end in 1"),
        ({"timing": [0.5, 0.50001, 0.50002, 1]}, "too close together"),
        ({"differences": [1, 1]}, "subjects_per_arm"),
    ],
)
def test_a_design_that_cannot_be_solved_is_refused(change, message):
    given = {"treatment_arms": 2, "timing": [0.5, 1], "efficacy": "pocock"}
    with pytest.raises(InputError, match=message):
        multi_arm_boundaries(**given | change)


@pytest.mark.parametrize("ratio", [0.05, 12])
def test_a_lopsided_allocation_holds_the_error(ratio):
    timing = np.array([0.4, 1])
    found = multi_arm_boundaries(
        treatment_arms=3, timing=timing, efficacy="pocock", allocation_ratio=ratio
    )
    error = error_of(timing, found.efficacy_z, 3, ratio / (1 + ratio))
    assert error == pytest.approx(0.025, abs=4e-5)


@pytest.mark.parametrize("floors", [[0.0], [0.0, 0.5]])
def test_a_running_trial_spends_only_what_its_information_allows(floors):
    timing, futility = np.array([0.3, 0.7]), {"family": "fixed", "z": floors}
    found = multi_arm_boundaries(
        treatment_arms=2, timing=timing, efficacy=SPENDING, futility=futility
    )
    allowed = 2 * stats.norm.sf(stats.norm.isf(0.0125) / 0.7**0.5)
    assert error_of(timing, found.efficacy_z, 2) == pytest.approx(allowed, abs=3e-5)
    assert found.futility_z == tuple(floors)
