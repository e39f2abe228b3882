"""The subjects that are drawn have what was assumed of them, as other software measures it."""

import math

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.statistics import logrank_test
from scipy import stats

from trialstats import InputError
from trialstats.compare import log_rank
from trialstats.simulation.joint.cells import cell_shares
from trialstats.simulation.joint.dependence import Dependence
from trialstats.simulation.joint.effects import (
    AssumedHazardRatio,
    Assumption,
    hazard_ratios_by_cell,
    hazards_by_cell,
    means_by_cell,
)
from trialstats.simulation.joint.null_hypotheses import is_true_null
from trialstats.simulation.joint.scenario import (
    ArmComparison,
    EndpointModel,
    JointScenario,
    SimulatedEnrollment,
)
from trialstats.simulation.joint.statistics import ComparedArms
from trialstats.simulation.joint.subjects import JointSubjects

SHARES = np.array([0.4, 0.6])
EVERYONE = np.array([True, True])
SUBGROUP = np.array([True, False])


def enrollment(subjects, dropout_hazard=0.0):
    return SimulatedEnrollment(subjects, 500, np.array([0.5, 0.5]), SHARES, dropout_hazard)


def survival(name, median, ratio, **more):
    control = np.broadcast_to(math.log(2) / np.array(median), 2)
    return EndpointModel(name, "survival", np.array([control, control * ratio]), **more)


def drawn(scenario, trials=1):
    return JointSubjects(scenario, Dependence.of(scenario), trials, np.random.default_rng(1))


def test_progression_never_follows_death_and_both_keep_their_distributions():
    models = (
        survival("any", 2000, 0.8, includes=(1,)),
        survival("pfs", 3000, 0.6, includes=(2,)),
        survival("os", 7000, 0.9),
    )
    subjects = drawn(JointScenario(enrollment(40_000), models, correlation=0.5))
    first, pfs, os = (each.follow_up[0] for each in subjects.endpoints)
    assert (first <= pfs).all()
    assert (pfs <= os).all()
    for model, times in zip(models, (first, pfs, os), strict=True):
        for arm in (0, 1):
            law = stats.expon(scale=1 / model.parameters[arm, 0])
            assert stats.kstest(times[subjects.arms[0] == arm] - 0.5, law.cdf).pvalue > 0.002
    # Fleischer, Gaschler-Markefski and Bluhmki (2009): the correlation is the ratio of the medians.
    control = subjects.arms[0] == 0
    assert np.corrcoef(pfs[control], os[control])[0, 1] == pytest.approx(3 / 7, abs=0.025)


def test_progression_free_survival_cannot_be_longer_than_survival():
    models = (survival("pfs", 300, 0.5, includes=(1,)), survival("os", 400, 0.9))
    with pytest.raises(InputError, match=r"pfs includes os.*arm 1.*600 days, against 444"):
        Dependence.of(JointScenario(enrollment(10), models))


def test_the_copula_makes_good_results_go_together():
    models = (
        survival("os", 5000, 1),
        EndpointModel("pain", "continuous", np.zeros((2, 2)), False, sd=np.full(2, 3.0)),
        EndpointModel("response", "binary", np.array([[0.3, 0.3], [0.5, 0.5]])),
    )
    subjects = drawn(JointScenario(enrollment(40_000), models, correlation=0.6))
    os, pain, response = subjects.endpoints
    spearman = 6 / math.pi * math.asin(0.6 / 2)
    assert stats.spearmanr(os.follow_up[0], -pain.outcome[0])[0] == pytest.approx(
        spearman, abs=0.01
    )
    assert pain.outcome.std() == pytest.approx(3, rel=0.01)
    treated = subjects.arms == 1
    assert response.outcome[~treated].mean() == pytest.approx(0.3, abs=0.01)
    both = (response.outcome[treated] == 1) & (pain.outcome[treated] < 0)
    assert both.mean() == pytest.approx(0.25 + math.asin(0.6) / (2 * math.pi), abs=0.01)
    with pytest.raises(InputError, match=r"below -0\.5"):
        Dependence.of(JointScenario(enrollment(10), models, correlation=-0.6))


def test_cells_of_nested_and_of_unrelated_populations():
    nested = np.array([[1, 0, 0], [1, 1, 0]], dtype=bool)
    assert cell_shares(nested, np.array([0.3, 0.7])) == pytest.approx([0.3, 0.4, 0.3])
    crossed = np.array([[1, 1, 0, 0], [1, 0, 1, 0]], dtype=bool)
    assert cell_shares(crossed, np.array([0.3, 0.5])) == pytest.approx([0.15, 0.15, 0.35, 0.35])
    apart = np.array([[1, 0, 0], [0, 1, 0]], dtype=bool)
    assert cell_shares(apart, np.array([0.4, 0.6])) == pytest.approx([0.4, 0.6, 0])
    with pytest.raises(InputError, match="shares cannot all hold"):
        cell_shares(nested, np.array([0.7, 0.3]))


def test_the_rest_make_up_a_difference_in_rates():
    assumed = [Assumption("all", EVERYONE, 0.14), Assumption("high", SUBGROUP, 0.2)]
    assert means_by_cell(assumed, SHARES) == pytest.approx([0.2, 0.1])
    with pytest.raises(InputError, match=r"all is 0\.14, but .* makes it 0\.08"):
        means_by_cell([*assumed, Assumption("low", ~SUBGROUP, 0.0)], SHARES)


def test_a_subgroup_and_the_whole_trial_have_their_medians_and_hazard_ratios():
    entering = enrollment(60_000, dropout_hazard=1e-4)
    medians = [Assumption("all", EVERYONE, 400), Assumption("high", SUBGROUP, 550)]
    control = hazards_by_cell(medians, SHARES)
    assert SHARES @ np.exp(-400 * control) == pytest.approx(0.5)
    assert control[0] == pytest.approx(math.log(2) / 550)
    ratios = hazard_ratios_by_cell(
        [
            AssumedHazardRatio("all", ArmComparison(0, 1, EVERYONE), 0.75, 40_000),
            AssumedHazardRatio("high", ArmComparison(0, 1, SUBGROUP), 0.4, 12_000),
        ],
        control,
        entering,
        math.inf,
    )
    assert ratios[0] == pytest.approx(0.4)
    model = EndpointModel("os", "survival", np.array([control, control * ratios]))
    subjects = drawn(JointScenario(entering, (model,)))
    cutoff = np.sort(subjects.endpoints[0].day[0])[39_999]
    data = pd.DataFrame(observed(subjects, 0, cutoff))[["time", "event", "arm"]]
    fit = CoxPHFitter().fit(data, "time", "event")
    assert fit.hazard_ratios_["arm"] == pytest.approx(0.75, abs=0.015)


def test_a_subgroup_cannot_be_further_from_the_whole_than_the_rest_can_make_up():
    medians = [Assumption("all", EVERYONE, 100), Assumption("most", ~SUBGROUP, 2000)]
    with pytest.raises(InputError, match=r"most \(2000\) and all \(100\) cannot go together"):
        hazards_by_cell(medians, SHARES)


@pytest.mark.parametrize(
    ("medians", "ratios", "cells", "margin", "stratified", "expected"),
    [
        (400, [1, 0.6], SUBGROUP, 1, False, True),
        (400, [1, 0.6], EVERYONE, 1, False, False),
        (400, [0.6, 1.4], EVERYONE, 1, False, False),  # near 1 on average, but the curves differ
        ([200, 900], [1, 1], EVERYONE, 1, False, True),
        (400, [1.1, 1.1], EVERYONE, 1.3, False, False),
        (400, [0.7, 0.7], EVERYONE, 0.7, False, True),
        # Mixing unlike subjects draws a hazard ratio toward 1, unless the test is stratified.
        ([200, 900], [1.3, 1.3], EVERYONE, 1.3, False, False),
        ([200, 900], [1.3, 1.3], EVERYONE, 1.3, True, True),
    ],
)
def test_which_nulls_are_true(medians, ratios, cells, margin, stratified, expected):
    scenario = JointScenario(enrollment(10), (survival("os", medians, np.array(ratios)),))
    strata = np.arange(2) if stratified else None
    assert is_true_null(scenario, ArmComparison(0, 1, cells, strata, math.log(margin))) == expected


def observed(subjects, trial, cutoff):
    endpoint = subjects.endpoints[0]
    time = np.minimum(endpoint.follow_up[trial], cutoff - subjects.entry_day[trial] + 1)
    columns = {
        "time": time,
        "event": (endpoint.day[trial] <= cutoff).astype(int),
        "arm": subjects.arms[trial],
        "stratum": subjects.cells[trial],
    }
    return {name: column[time > 0] for name, column in columns.items()}


def test_many_trials_at_once_give_each_one_its_own_log_rank_test():
    # A median of 20 days makes many ties.
    scenario = JointScenario(enrollment(150, 0.005), (survival("os", [20, 40], 0.7),))
    subjects = drawn(scenario, trials=6)
    cutoff = np.array([120.0, 200, 300, 400, 500, 900])
    plain = ComparedArms(subjects, ArmComparison(0, 1, SUBGROUP), slice(None), cutoff)
    margin = ArmComparison(0, 1, EVERYONE, np.arange(2), math.log(1.3))
    stratified = ComparedArms(subjects, margin, slice(None), cutoff)
    for trial in range(6):
        data = observed(subjects, trial, cutoff[trial])
        assert stratified.z[trial] == pytest.approx(log_rank(**data, margin=1.3).z)
        subgroup = pd.DataFrame(data).query("stratum == 0")
        control, treated = (subgroup[subgroup.arm == arm] for arm in (0, 1))
        theirs = logrank_test(control.time, treated.time, control.event, treated.event)
        assert plain.z[trial] ** 2 == pytest.approx(theirs.test_statistic)
        assert plain.counts[trial] == subgroup.event.sum()
        fit = CoxPHFitter().fit(subgroup[["time", "event", "arm"]], "time", "event")
        assert plain.estimate(trial) == pytest.approx(fit.hazard_ratios_["arm"], rel=1e-3)
