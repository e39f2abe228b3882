"""Trials that are monitored by the exact split of their cases."""

import numpy as np
import pytest
from scipy.stats import betabinom, binom, norm

from tests.support.designs import parsed, simulate
from tests.support.trials import codes, day, feed
from tests.support.two_arms import TwoArms, with_test
from trialstats.vaccines import case_split
from trialwatch.designs import design_of
from trialwatch.errors import InputError
from trialwatch.planning.sizing import plan_of

SPLIT = 'family = "case-split", null_efficacy = 0.3'
BAYESIAN = (
    f"{SPLIT}, prior = [0.700102, 1], posterior_cutoffs = [0.995, 0.995, 0.995, 0.995, 0.986]"
)
C4591001 = with_test(BAYESIAN, looks=[32, 62, 92, 120, 164])
SPENDING = 'efficacy = "spending-obrien-fleming"'
PLAN = "[plan]\nhazard_ratio = 0.4"
NULL_SHARE = 0.7 / 1.7


def cases(arms, others=400):
    """Case k is on day k + 1, in that arm. The other subjects alternate, and have none."""
    return feed([*range(1, len(arms) + 1), *[None] * others]), [*arms, *[0, 1] * (others // 2)]


def first_in_vaccine_arm(vaccine_cases, total):
    return cases([1] * vaccine_cases + [0] * (total - vaccine_cases))


def test_the_plan_has_the_splits_of_c4591001():
    looks = plan_of(parsed(C4591001)).looks
    assert [look.efficacy_cases for look in looks] == [6, 15, 25, 35, 53]
    assert looks[-1].cumulative_alpha == pytest.approx(0.021799787, abs=1e-8)  # gsDesign


def test_a_plan_without_an_effect_does_not_ask_for_a_simulation():
    assert plan_of(parsed(C4591001)).why_not_simulated is None


def test_an_input_of_the_calculator_is_sent_to_its_place_in_the_protocol():
    with pytest.raises(InputError, match=r"a protocol states design\.efficacy"):
        parsed(with_test(f"{SPLIT}, {SPENDING}", looks=[32, 62]))


@pytest.mark.parametrize(("vaccine_cases", "crossed"), [(6, "efficacy"), (7, None)])
def test_it_crosses_at_six_of_32_and_not_at_seven(vaccine_cases, crossed):
    look = TwoArms(C4591001, *first_in_vaccine_arm(vaccine_cases, 32)).look(day(32))
    (found,) = look.comparisons
    assert (look.efficacy_cases, found.vaccine_cases, found.crossed) == (6, vaccine_cases, crossed)
    assert found.z == pytest.approx(norm.isf(binom.cdf(vaccine_cases, 32, NULL_SHARE)))
    assert found.estimate == pytest.approx(1 - vaccine_cases / (32 - vaccine_cases))
    assert (found.posterior_probability > 0.995) == bool(crossed)


@pytest.mark.long
def test_the_alert_and_the_report_speak_of_the_split(desk, hooks):
    subjects, arms = first_in_vaccine_arm(6, 32)
    desk.add(C4591001 + hooks.recipient("closed"))
    desk.codes(codes(arms))
    desk.ingest(subjects, day(40))
    desk.run("run")
    (alert,) = hooks.received("closed", "boundary.crossed")
    assert (alert["data"]["vaccine_cases"], alert["data"]["bound_cases"]) == (6, 6)
    assert desk.looks()[0]["efficacy_cases"] == 6
    assert "cases" not in str(desk.json("status", "t"))
    desk.run("report", "t", "--closed", "--out", "r.html")
    report = (desk.folder / "r.html").read_text()
    assert "6 of 32 cases in the vaccine arm; the bound is at most 6" in report
    assert "log-rank" not in report
    assert "hazard ratio" not in report


def test_bounds_are_exact_at_the_counts_reached():
    # gsDesign's exact binomial bounds at 10, 53, 106 and 149 of 151 cases.
    taken = "looks_taken = [{ events = 10, cutoff = 2024-01-11 }]"
    text = with_test(SPLIT, looks=[8, 50, 70, 100, 151], design=f"{SPENDING}\n{taken}")
    trial = TwoArms(text, *cases([0, 1] * 53))
    trial.look(day(53))
    trial.look(day(106))
    assert [look.efficacy_cases for look in trial.done] == [None, 9, 30]
    assert trial.done[-1].cumulative_alpha == pytest.approx(0.0041874532, abs=1e-9)


def test_an_extra_look_takes_the_cutoff_that_the_interim_analyses_share():
    trial = TwoArms(C4591001, *cases([0, 1] * 31))
    trial.design.check_extra_look()
    trial.look(day(32))
    trial.look(day(45), extra=True)
    trial.look(day(62))
    ahead = trial.design.projected_bounds(trial.done, trial.design.looks_after(trial.done), [])
    expected = case_split(
        null_efficacy=0.3,
        prior=[0.700102, 1],
        information=[32, 45, 62, 92, 120, 164],
        posterior_cutoffs=[0.995] * 5 + [0.986],
    )
    assert [look.efficacy_cases for look in (*trial.done, *ahead)] == [*expected.efficacy_cases]
    assert trial.done[-1].cumulative_alpha == pytest.approx(expected.cumulative_alpha[2])
    varying = with_test(f"{SPLIT}, posterior_cutoffs = [0.999, 0.99, 0.98]", looks=[20, 40, 60])
    with pytest.raises(InputError, match="has no cutoff"):
        design_of(parsed(varying)).check_extra_look()


def test_an_analysis_by_the_calendar_without_new_cases_is_not_tested():
    looks = "".join(f"[[looks]]\non = {day(number)}\n" for number in (32, 50, 300))
    text = with_test(
        f"{SPLIT}, posterior_cutoffs = 0.995", looks=(), design="planned = 90", rest=looks
    )
    trial = TwoArms(text, *first_in_vaccine_arm(3, 32))
    assert trial.look(day(32)).crossed == {"efficacy"}
    again = trial.look(day(50))
    assert (again.was_tested, again.efficacy_cases, again.crossed) == (False, None, set())


def test_power_and_conditional_power_are_binomial_sums():
    text = with_test(SPLIT, looks=[40, 100], design=SPENDING, rest=PLAN)
    trial = TwoArms(text, *first_in_vaccine_arm(12, 40))
    plan = plan_of(trial.design.protocol)
    first, last = (look.efficacy_cases for look in plan.looks)
    share = 0.4 / 1.4
    going_on = np.arange(first + 1, 41)
    later = binom.pmf(going_on, 40, share) @ binom.cdf(last - going_on, 60, share)
    assert plan.power == pytest.approx(binom.cdf(first, 40, share) + later)

    (found,) = trial.look(day(40)).comparisons
    expected = binom.cdf(last - 12, 60, [0.3, share, NULL_SHARE])
    assert [*dict(found.conditional_power).values()] == pytest.approx(expected)
    assert found.predictive_power == pytest.approx(betabinom.cdf(last - 12, 60, 13, 29), abs=1e-6)


def test_conditional_power_between_looks_starts_from_the_latest_split():
    trial = TwoArms(with_test(SPLIT, looks=[100], design=SPENDING), *first_in_vaccine_arm(9, 30))
    check = trial.design.conditional_power(trial.cut(day(30)), [], trial.design.looks_after([]))
    bound = binom.ppf(0.025, 100, NULL_SHARE) - 1
    assert check.arms[0].conditional_power.under_trend == pytest.approx(
        binom.cdf(bound - 9, 70, 0.3)
    )


def test_the_plan_needs_the_cases_of_the_exact_formula():
    text = with_test(SPLIT, looks=[100], design=SPENDING, rest=PLAN)
    assert plan_of(parsed(text)).events_needed == 154  # R's qbinom and pbinom


@pytest.mark.parametrize(
    ("vaccine_cases", "crossings"),
    [(9, ()), (10, ("futility",)), (14, ("futility",)), (15, ("harm", "futility"))],
)
def test_futility_and_harm_are_crossed_by_counts(vaccine_cases, crossings):
    # With no effect, P(15 or more of 20) is 0.021, and P(14 or more) is 0.058.
    lower = "futility = { estimate = [0] }\nharm = { nominal_p = [0.05, 0.05] }"
    text = with_test(SPLIT, design=f"{SPENDING}\n{lower}")
    look = TwoArms(text, *first_in_vaccine_arm(vaccine_cases, 20)).look(day(20))
    assert (look.futility_cases, look.harm_cases) == (10, 15)
    assert look.comparisons[0].crossings == crossings


@pytest.mark.parametrize(("vaccine_cases", "estimate"), [(0, 1), (20, None)])
def test_an_arm_without_cases_is_still_tested(vaccine_cases, estimate):
    text = with_test(SPLIT, design=f"{SPENDING}\nfutility = {{ z = [0] }}")
    (found,) = TwoArms(text, *first_in_vaccine_arm(vaccine_cases, 20)).look(day(20)).comparisons
    assert (found.estimate, found.crossed) == (estimate, "efficacy" if estimate else "futility")


def test_a_corrected_count_has_its_own_exact_bound():
    trial = TwoArms(C4591001, *first_in_vaccine_arm(6, 32))
    recorded = trial.look(day(32))
    trial.deliver(*first_in_vaccine_arm(6, 30))
    corrected = trial.design.reanalyze(trial.cut(day(32)), recorded, [])
    assert (corrected.events, corrected.efficacy_cases, corrected.crossed) == (30, 5, set())
    assert trial.design.change_between(recorded, corrected).conclusion_changes


def test_the_exposure_ratio_is_that_of_allocation_and_a_stray_one_is_pointed_out():
    def analyzed(top):
        text = with_test(SPLIT, design=SPENDING, top=top)
        return TwoArms(text, *first_in_vaccine_arm(8, 20)).look(day(20)).comparisons[0]

    assert analyzed("").notes == ()
    found = analyzed("ratio = [1, 2]")
    assert found.estimate == pytest.approx(1 - 8 / (2 * 12))
    assert "assumes 2, which favors the vaccine" in found.notes[0]


def test_a_margin_and_a_null_efficacy_say_one_thing():
    by_margin = with_test('family = "case-split"', endpoint="margin = 0.7", design=SPENDING)
    protocols = [parsed(by_margin), parsed(with_test(SPLIT, design=SPENDING))]
    protocols.append(parsed(with_test(SPLIT, endpoint="margin = 0.7", design=SPENDING)))
    for each in protocols:
        assert plan_of(each) == plan_of(protocols[0])
        assert each.endpoint_tables[0].frozen() == protocols[0].endpoint_tables[0].frozen()
    assert plan_of(protocols[0]).warnings == ()


def test_cutoffs_that_spend_more_than_alpha_are_accepted_with_a_warning():
    (warning,) = plan_of(parsed(with_test(f"{SPLIT}, posterior_cutoffs = 0.95"))).warnings
    assert "more than alpha" in warning


def test_a_boundary_beside_the_cutoffs_is_accepted_and_not_used():
    plan = plan_of(parsed(C4591001.replace("[design]", f"[design]\n{SPENDING}")))
    assert [look.efficacy_cases for look in plan.looks] == [6, 15, 25, 35, 53]
    assert any("design.efficacy is not used" in warning for warning in plan.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_test(SPLIT), "design.efficacy: is required"),
        (with_test(SPLIT, endpoint="margin = 0.8", design=SPENDING), "Give one of the two"),
        (with_test(BAYESIAN), "has 5 values but needs 2"),
        (with_test(f"{SPLIT}, posterior_cutoffs = 0.025"), "not p-values"),
        (with_test(SPLIT, design=f"{SPENDING}\nfutility_power = 0.1"), "this test is exact"),
        (with_test('family = "case-split"', design=f"{SPENDING}\nsides = 2"), "sides: must be 1"),
        (with_test(SPLIT, design='combination = "fisher"'), "cannot go with this endpoint's"),
        (with_test(SPLIT, design=SPENDING).replace('"active"', '"a", "b"'), "is for two arms"),
    ],
)
def test_what_the_exact_test_cannot_do_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


GRAPH = """
id = "t"
arms = ["placebo", "active"]
[endpoints.ill]
kind = "survival"
test = { family = "case-split", null_efficacy = 0.3 }
[hypotheses.ill]
alpha = 0.025
efficacy = "spending-pocock"
[[looks]]
events = { ill = 20 }
[[looks]]
events = { ill = 40 }
"""


def test_as_a_hypothesis_its_exact_p_value_meets_the_alpha_newly_spent():
    subjects, arms = cases([1, 0, 0, 0] * 10)
    trial = TwoArms(GRAPH, subjects.replace("event_on", "ill_event_on"), arms)
    trial.look(day(20))
    (found,) = trial.look(day(40)).hypotheses
    assert found.p_value == pytest.approx(binom.cdf(10, 40, NULL_SHARE))
    assert found.nominal_p == pytest.approx(0.025 * (1 - np.log1p((np.e - 1) / 2)))
    with pytest.raises(InputError, match="holds no alpha"):
        parsed(GRAPH.replace("0.3 }", "0.3, posterior_cutoffs = 0.99 }"))
    with pytest.raises(InputError, match="exact for benefit alone"):
        parsed(GRAPH.replace("alpha = 0.025", "alpha = 0.025\nharm = { z = [2, 2] }"))


@pytest.mark.long
def test_the_simulator_finds_the_exact_power():
    calendar = "subjects = 1500\nenrollment_days = 30\ncontrol_median_days = 3000"
    protocol = parsed(with_test(f"{SPLIT}, posterior_cutoffs = 0.95", rest=f"{PLAN}\n{calendar}"))
    found = simulate(protocol, 1500)
    assert found.power == pytest.approx(plan_of(protocol).power, abs=3 * found.power_standard_error)
