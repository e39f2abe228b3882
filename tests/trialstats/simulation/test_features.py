"""What is drawn beyond exponential times and plain outcomes, in both simulators."""

import math

import numpy as np
import pytest
from scipy.special import logit

from trialstats.simulation.features import EndpointFeatures
from trialstats.simulation.inputs import Scenario
from trialstats.simulation.joint.dependence import Dependence
from trialstats.simulation.joint.scenario import EndpointModel, JointScenario, SimulatedEnrollment
from trialstats.simulation.joint.subjects import JointSubjects
from trialstats.simulation.observed import SimulatedPair
from trialstats.simulation.subjects import SimulatedSubjects

SUBJECTS = 40_000
PROGNOSTIC = {"covariates": ("a", "b"), "covariate_correlation": 0.6}


def sample_of(subjects, endpoint, features):
    everyone = np.ones(SUBJECTS, dtype=bool)
    covariates = subjects.covariates.of_trial(0, features)
    treated = subjects.arms[0] == 1
    return endpoint.sample(SimulatedPair(0, 1e5, everyone, treated, treated * 0, covariates))


def joint_subjects(*models):
    enrollment = SimulatedEnrollment(SUBJECTS, 400, np.array([0.5, 0.5]), np.ones(1))
    scenario = JointScenario(enrollment, models)
    return JointSubjects(scenario, Dependence.of(scenario), 1, np.random.default_rng(1))


def by_counts(kind, parameters, features, longest=math.inf):
    scenario = Scenario(kind, parameters, SUBJECTS, 400, max_follow_up=longest, features=features)
    subjects = SimulatedSubjects(scenario, 1, SUBJECTS, np.random.default_rng(1), whole_days=False)
    subjects.assign(np.array([[0.5, 0.5]]))
    subjects.draw_events_up_to(day=math.inf)
    return sample_of(subjects, subjects.observed, features)


def jointly(kind, parameters, features, longest=math.inf):
    sd = np.ones(1) if kind == "continuous" else None
    by_arm = np.array(parameters)[:, None]
    subjects = joint_subjects(
        EndpointModel("", kind, by_arm, sd=sd, max_follow_up=longest, features=features)
    )
    while subjects.drawn_until < math.inf:
        subjects.draw_further()
    return sample_of(subjects, subjects.endpoints[0], features)


def hazard(sample, inside, start, end):
    events = sample.event & (sample.time > start) & (sample.time <= end)
    return events[inside].sum() / (sample.time[inside].clip(start, end) - start).sum()


in_both = pytest.mark.parametrize("drawn", [by_counts, jointly])


@in_both
def test_a_delayed_effect_begins_on_its_day(drawn):
    sample = drawn("survival", (0.004, 0.002), EndpointFeatures(effect_delay=100))
    assert hazard(sample, sample.arm, 0, 100) == pytest.approx(0.004, rel=0.04)
    assert hazard(sample, sample.arm, 100, 900) == pytest.approx(0.002, rel=0.04)
    assert hazard(sample, ~sample.arm, 100, 900) == pytest.approx(0.004, rel=0.04)


def test_an_endpoint_that_includes_another_keeps_its_own_delay():
    delayed = EndpointFeatures(effect_delay=100)
    subjects = joint_subjects(
        EndpointModel("os", "survival", np.array([[0.002], [0.001]])),
        EndpointModel(
            "pfs", "survival", np.array([[0.006], [0.003]]), includes=(0,), features=delayed
        ),
    )
    death, progression = (sample_of(subjects, each, delayed) for each in subjects.endpoints)
    assert (progression.time <= death.time).all()
    assert hazard(death, death.arm, 0, 100) == pytest.approx(0.001, rel=0.07)
    assert hazard(progression, death.arm, 0, 100) == pytest.approx(0.006, rel=0.04)
    assert hazard(progression, death.arm, 100, 900) == pytest.approx(0.003, rel=0.04)


@in_both
def test_competing_events_take_their_share_of_the_hazard(drawn):
    sample = drawn("survival", (0.003, 0.001), EndpointFeatures(competing_hazard=0.001))
    assert (sample.event != sample.competing).all()
    assert sample.competing[~sample.arm].mean() == pytest.approx(1 / 4, abs=0.012)
    assert sample.competing[sample.arm].mean() == pytest.approx(1 / 2, abs=0.012)


@in_both
def test_covariates_correlate_with_a_mean_or_a_log_time_as_stated(drawn):
    features = EndpointFeatures(**PROGNOSTIC)
    means = drawn("continuous", (0.0, 0.0), features)
    times = drawn("survival", (0.0005, 0.0005), features)
    for sample, values in ((means, means.outcome), (times, np.log(times.time))):
        correlation = np.corrcoef(sample.covariates.sum(axis=1), values)[0, 1]
        assert correlation == pytest.approx(0.6, abs=0.015)
    assert means.outcome.std() == pytest.approx(1, abs=0.015)


@in_both
def test_covariates_leave_each_arms_rate_as_stated(drawn):
    sample = drawn("binary", (0.2, 0.4), EndpointFeatures(**PROGNOSTIC))
    assert sample.outcome[~sample.arm].mean() == pytest.approx(0.2, abs=0.01)
    assert sample.outcome[sample.arm].mean() == pytest.approx(0.4, abs=0.012)
    assert sample.covariates[sample.outcome == 1].mean() > 0.3


@in_both
def test_levels_have_the_controls_probabilities_and_proportional_odds(drawn):
    stated = (0.1, 0.0, 0.5, 0.4)

    def shares(sample, inside):
        return np.bincount(sample.outcome[inside].astype(int)) / inside.sum()

    plain = drawn("ordinal", (1.0, 2.0), EndpointFeatures(level_probabilities=stated))
    below = shares(plain, plain.arm).cumsum()[:-1]
    assert logit(np.cumsum(stated)[:-1]) - logit(below) == pytest.approx(math.log(2), abs=0.1)
    adjusted = drawn(
        "ordinal", (1.0, 2.0), EndpointFeatures(level_probabilities=stated, **PROGNOSTIC)
    )
    assert shares(adjusted, ~adjusted.arm) == pytest.approx(stated, abs=0.012)


@in_both
def test_counts_of_recurrent_events_are_negative_binomial(drawn):
    sample = drawn("recurrent", (0.01, 0.005), EndpointFeatures(dispersion=0.5), longest=200)
    for inside, mean in ((~sample.arm, 2), (sample.arm, 1)):
        assert sample.counts[inside].mean() == pytest.approx(mean, rel=0.03)
        assert sample.counts[inside].var() == pytest.approx(mean + 0.5 * mean**2, rel=0.07)
    assert sample.event_times.mean() == pytest.approx(100, abs=1.5)
