"""Cox, weighted, restricted-mean and Gray's tests in a protocol. The figures are from R."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.designs import parsed
from tests.support.survival_trials import analyzed, invented
from tests.support.trials import protocol
from trialstats.compare import log_rank, max_combo
from trialwatch.designs import design_of
from trialwatch.errors import InputError
from trialwatch.reports.sections.closed.closed_summary import result_sentence

COX = 'test = "cox"\ncovariates = ["age"]\nstrata = ["stage"]'
EARLY_WEIGHTS = 'test = { family = "weighted-log-rank", rho = 1 }'
MAX_COMBO = 'test = "max-combo"'
MEANS = 'test = "restricted-mean"\nhorizon_days = 60'
GRAY = 'test = "gray"\nstrata = ["stage"]\nhorizon_days = 60'
EACH_TEST = [COX, EARLY_WEIGHTS, MAX_COMBO, MEANS, GRAY]


def compared(trial, endpoint):
    return analyzed(trial, endpoint)[2].comparisons[0]


def test_cox_is_the_wald_test_of_coxph():
    found = compared(invented(), COX)
    assert math.log(found.estimate) == pytest.approx(-0.531064881)
    assert found.z == pytest.approx(0.531064881 / 0.227879060)
    assert found.detail.proportional_hazards_p == pytest.approx(0.172961496)
    assert found.detail.adjusted is None
    breslow = COX.replace('"cox"', '{ family = "cox", ties = "breslow" }') + "\nmargin = 1.3"
    assert compared(invented(), breslow).z == pytest.approx((math.log(1.3) + 0.5301377) / 0.2277552)


def test_cox_falls_back_on_the_log_rank_test_if_an_arm_has_no_events():
    trial = invented()
    trial.loc[trial["arm"] == 1, "cause"] = 0
    found = compared(trial, COX)
    columns = {"time": "time", "event": "cause", "arm": "arm", "stratum": "stage"}
    assert found.z == pytest.approx(log_rank(**{k: trial[v] for k, v in columns.items()}).z)
    assert (found.estimate, found.crossed) == (None, "efficacy")
    assert "log-rank test" in found.notes[0]


def test_cox_leaves_out_covariates_that_order_the_events_perfectly():
    trial = invented(12).assign(time=range(1, 13), age=range(12), cause=1)
    found = compared(trial, 'test = "cox"\ncovariates = ["age"]')
    assert found.z == pytest.approx(compared(trial, 'test = "cox"').z)
    assert "leaves them all out" in found.notes[0]


def test_a_weighted_test_has_a_plain_hazard_ratio_beside_it_and_no_inference_on_that():
    found = compared(invented(), EARLY_WEIGHTS)
    assert (found.z**2, found.estimate) == pytest.approx((6.13318391, 0.601434962))
    assert (found.repeated, found.conditional_power, found.efficacy_estimate) == (None, None, None)


def test_the_z_of_max_combo_is_that_of_its_p_value():
    trial = invented()
    expected = max_combo(time=trial["time"], event=trial["cause"], arm=trial["arm"])
    found = compared(trial, MAX_COMBO)
    assert stats.norm.sf(found.z) == pytest.approx(expected.p_value)
    assert [each.value for each in found.figures] == pytest.approx(expected.component_z)


@pytest.mark.parametrize("endpoint", [MEANS, 'test = { family = "restricted-mean", horizon = 60 }'])
def test_restricted_means_are_those_of_survfit_and_the_margin_is_in_days(endpoint):
    found = compared(invented(), f"{endpoint}\nmargin = 5")
    assert found.estimate == pytest.approx(45.9136538 - 37.2120882)
    assert found.z == pytest.approx((found.estimate + 5) / math.hypot(2.66204232, 2.25574736))


def test_restricted_means_weigh_strata_by_their_subjects_unless_one_is_too_small():
    stratified = f'{MEANS}\nstrata = ["stage"]'
    found = compared(invented(), stratified)
    shares = np.array([55, 65]) / 120
    assert found.estimate == pytest.approx(shares @ [6.1398591, 10.9621698])
    errors = [math.hypot(3.96647769, 3.69120253), math.hypot(3.54203557, 2.7950116)]
    assert found.information == pytest.approx(1 / (shares**2 @ np.square(errors)))
    trial = invented()
    trial.loc[0, "stage"] = "rare"
    found = compared(trial, stratified)
    assert found.estimate == pytest.approx(45.9136538 - 37.2120882)
    assert "ignores the strata" in found.notes[0]


def test_an_analysis_short_of_the_horizon_has_no_test_and_spends_nothing():
    trial = invented()
    trial.loc[trial["time"] > 50, ["time", "cause"]] = 50, 0
    _, _, look = analyzed(trial, MEANS)
    (found,) = look.comparisons
    assert (found.z, found.estimate, look.efficacy_z) == (None, None, None)
    assert not look.cumulative_alpha
    assert "only to day 50" in found.notes[0]


def test_grays_test_and_the_curves_are_those_of_cmprsk():
    _, _, look = analyzed(invented(competing=True), GRAY)
    (found,) = look.comparisons
    assert found.z == pytest.approx(2.480514639**0.5)
    incidences = [0.622549020, 0.439983148, 0.205392157, 0.277037084]
    assert [each.value for each in found.figures] == pytest.approx(incidences)
    control = look.curves[0]
    at_60 = np.searchsorted(control.days, 60, side="right") - 1
    drawn = (1 - control.event_free[at_60], control.competing_incidence[at_60])
    assert drawn == pytest.approx(incidences[::2], abs=1e-5)
    counts = [(arm.events, arm.competing_events, arm.dropouts) for arm in look.by_arm]
    assert counts == [(37, 15, 0), (29, 18, 0)]


def test_the_log_rank_test_censors_at_competing_events_and_says_so():
    found = compared(invented(competing=True), "")
    assert found.z**2 == pytest.approx(3.20935923)
    assert "competing events as censorings" in found.notes[0]


@pytest.mark.parametrize("endpoint", EACH_TEST)
def test_a_good_event_is_tested_as_a_bad_one_with_the_arms_swapped(endpoint):
    trial = invented(competing=True)
    good = compared(trial, f"{endpoint}\nhigher_is_better = false")
    assert good.z == pytest.approx(compared(trial.assign(arm=1 - trial["arm"]), endpoint).z)
    assert good.z < 0
    assert good.estimate == pytest.approx(compared(trial, endpoint).estimate)


@pytest.mark.parametrize("endpoint", EACH_TEST)
def test_an_empty_arm_or_no_events_gives_no_z(endpoint):
    for change in ({"arm": 0}, {"cause": 0}):
        assert compared(invented(8).assign(**change), endpoint).z is None


@pytest.mark.parametrize(
    ("endpoint", "unchecked"),
    [
        (COX, ()),
        (EARLY_WEIGHTS, ()),
        (f'{MEANS}\nmargin = 5\nhigher_is_better = false\nstrata = ["stage"]', ()),
        (MAX_COMBO, ("the max-combo p-value, since it has no such test",)),
        (GRAY, ("Gray's test, since it has no such test",)),
    ],
)
@pytest.mark.long
def test_the_second_opinion_agrees_says_what_it_left_and_sees_a_wrong_figure(endpoint, unchecked):
    design, cut, look = analyzed(invented(competing=True), endpoint)
    opinion = design.second_opinion(cut, look)
    assert (opinion.differences, opinion.not_checked) == ((), unchecked)
    assert "the cumulative incidence curves" in opinion.agreed
    (found,) = look.comparisons
    wrong = found.model_copy(update={"z": found.z + 0.01, "estimate": found.estimate * 1.01})
    doubted = design.second_opinion(cut, look.model_copy(update={"comparisons": (wrong,)}))
    assert len(doubted.differences) == 2 - len(unchecked)


@pytest.mark.parametrize(
    ("endpoint", "message"),
    [
        (f"{MAX_COMBO}\nmargin = 1.3", "margin cannot go with the test max-combo"),
        (f'{GRAY}\ncovariates = ["age"]', "covariates cannot go with the test gray"),
        (f'{COX}\nsuspect_dropouts = ["moved"]', "suspect_dropouts cannot go with"),
        ('test = { family = "weighted-log-rank", gamma = 1, delay = 90 }', "one kind of weights"),
        ('test = { family = "max-combo", rho = [0, 1] }', "gamma: has 4 values"),
        ('test = "restricted-mean"', "needs horizon_days"),
        ('test = { family = "restricted-mean", horizon = 9 }\nhorizon_days = 8', "differ"),
        (f"{MEANS}\nmax_follow_up_days = 59", "past max_follow_up_days"),
        (f"{MEANS}\nmargin = 60", "below the horizon"),
    ],
)
def test_what_a_test_cannot_take_is_refused(endpoint, message):
    with pytest.raises(InputError, match=message):
        parsed(protocol(endpoint=endpoint))


def test_late_weights_are_warned_of_and_modest_ones_are_not():
    def warnings(test):
        design = design_of(parsed(protocol(endpoint=f"test = {test}")))
        return " ".join(design.trigger_endpoint.warnings())

    assert "early harm" in warnings('{ family = "weighted-log-rank", gamma = 1 }')
    assert "early harm" in warnings('"max-combo"')
    assert warnings('{ family = "weighted-log-rank", delay = 90 }') == ""


def test_harm_is_tested_before_the_horizon_by_the_means_that_both_arms_reach():
    trial = invented()
    trial["arm"] = 1 - trial["arm"]
    trial.loc[trial["time"] > 60, ["time", "cause"]] = 60, 0
    _, _, look = analyzed(trial, MEANS.replace("60", "90"), "harm = { z = [2.4, 2.4] }")
    (found,) = look.comparisons
    by_survfit = (37.2120882 - 45.9136538) / math.hypot(2.66204232, 2.25574736)
    assert found.no_margin_z == pytest.approx(by_survfit)
    assert (found.z, found.estimate, found.crossed) == (None, None, "harm")
    assert result_sentence(look, found).startswith("The harm boundary was crossed")


def test_an_interim_analysis_before_the_horizon_is_warned_of():
    plan = "[plan]\nsubjects = 100\nenrollment_days = 10\ncontrol_median_days = 100"
    design = design_of(parsed(protocol(looks=(5, 10, 80), endpoint=MEANS, rest=plan)))
    assert "Analysis 2 is expected on day 20 " in " ".join(design.warnings())


def test_a_horizon_that_the_planned_trial_ends_before_is_warned_of():
    plan = "[plan]\nsubjects = 100\nenrollment_days = 10\ncontrol_median_days = 100"
    for looks, is_warned_of in (((5, 10), True), ((50, 80), False)):
        design = design_of(parsed(protocol(looks=looks, endpoint=MEANS, rest=plan)))
        assert any(design.trigger_endpoint.warnings()) == is_warned_of


def test_the_horizon_is_frozen_whichever_key_states_it():
    def frozen(endpoint):
        return parsed(protocol(endpoint=endpoint)).endpoint.frozen()

    assert frozen(MEANS) == frozen('test = { family = "restricted-mean", horizon = 60 }')
    assert frozen(MEANS) != frozen(MEANS.replace("60", "61"))


@pytest.mark.parametrize(
    ("design", "is_warned_of"),
    [
        ("sides = 2", True),
        ("harm = { z = [2.5, 2.5] }", True),
        ("harm = { estimate = [1.5, 1.3] }", False),
        ("", False),
    ],
)
def test_a_harm_bound_on_the_z_of_max_combo_is_warned_of(design, is_warned_of):
    warnings = design_of(parsed(protocol(endpoint=MAX_COMBO, design=design))).warnings()
    assert ("can miss harm" in " ".join(warnings)) == is_warned_of


@pytest.mark.parametrize(("harm", "is_warned_of"), [("z = [2.5]", True), ("estimate = [2]", False)])
def test_so_is_one_of_a_hypothesis(harm, is_warned_of):
    text = f"""
        id = "t"
        arms = ["placebo", "active"]
        endpoints.os = {{ kind = "survival", {MAX_COMBO} }}
        hypotheses.os = {{ alpha = 0.025, planned = 50, harm = {{ {harm} }} }}
        looks = [{{ events = {{ os = 50 }} }}]
    """
    assert ("can miss harm" in " ".join(design_of(parsed(text)).warnings())) == is_warned_of
