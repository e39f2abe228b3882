"""`simulate` for protocols with [[looks]], against probabilities worked out with scipy."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from tests.support.designs import parsed
from tests.support.graph_protocols import BY_THE_CALENDAR, HIERARCHY, ONCOLOGY, TWO_DOSES
from trialwatch.designs import design_of
from trialwatch.designs.simulation import SimulationRequest

HOLM = """
id = "t"
arms = ["control", "active"]
endpoints = { a = { kind = "continuous" }, b = { kind = "continuous", higher_is_better = false } }
plan = { subjects = 400, enrollment_days = 200, sd = 1, correlation = 0.7 }
design = {}
hypotheses.a = { alpha = 0.0125, passes_to = { b = 1 }, difference = 0.25 }
hypotheses.b = { alpha = 0.0125, passes_to = { a = 1 }, difference = -0.2 }
looks = [{ days_after_last_subject = 1 }]
"""
FUTILITY = """
id = "t"
arms = ["control", "active"]
endpoints.a = { kind = "continuous" }
plan = { subjects = 400, enrollment_days = 4000, sd = 1, difference = 0.25 }
design = { alpha = 0.025 }
hypotheses.a = { efficacy = "spending-obrien-fleming", futility = { z = [1.5] } }
looks = [{ events = { a = 200 } }, { events = { a = 400 } }]
"""
OBRIEN_FLEMING = (2.9626, 1.9686)  # at two equal looks, as in the reference cases


def simulated(text, trials, **truth):
    return design_of(parsed(text)).simulate(SimulationRequest(trials, **truth))


def near(chance, trials):
    return pytest.approx(chance, abs=3.3 * math.sqrt(chance * (1 - chance) / trials))


def between(lower, upper, means, correlation):
    normal = stats.multivariate_normal(means, [[1, correlation], [correlation, 1]], seed=1)
    return normal.cdf(np.minimum(upper, 12), lower_limit=np.maximum(lower, -12))


def test_holms_test_of_two_correlated_means():
    found = simulated(HOLM, 3000)
    half, whole = stats.norm.isf([0.0125, 0.025])
    means = (2.5, 2.0)
    assert found.power == near(1 - between([-12, -12], [half, half], means, 0.7), 3000)
    with_passed_alpha = between([half, whole], [12, half], means, 0.7)
    assert found.hypotheses[1].power == near(stats.norm.sf(half - 2) + with_passed_alpha, 3000)
    assert found.type_one_error is None


def test_futility_costs_power_and_is_not_obeyed_for_the_error_rate():
    first, last = OBRIEN_FLEMING
    found = simulated(FUTILITY, 3000)
    means = (2.5 * math.sqrt(0.5), 2.5)
    early = stats.norm.sf(first - means[0])
    (hypothesis,) = found.hypotheses
    assert hypothesis.looks[0].rejected == near(early, 3000)
    assert found.looks[0].futility == near(stats.norm.cdf(1.5 - means[0]), 3000)
    assert found.power == near(early + between([1.5, last], [first, 12], means, 0.5**0.5), 3000)
    unstopped = early + between([-12, last], [first, 12], means, 0.5**0.5)
    assert hypothesis.power_without_stopping == near(unstopped, 3000)
    assert found.futility_obeyed

    null = simulated(FUTILITY, 3000, null=True)
    assert null.type_one_error == near(0.025, 3000)
    assert null.power < null.type_one_error


def test_a_trigger_that_is_never_met_is_counted_and_the_trial_still_has_a_final_analysis():
    text = FUTILITY.replace("sd = 1,", "sd = 1, dropout_per_year = 0.05,")
    text = text.replace('"continuous"', '"continuous", outcome_days = 365').replace(
        "400 }", "380 }"
    )
    found = simulated(text.replace(", futility = { z = [1.5] }", ""), 1000, null=True)
    assert found.short_of_target == near(stats.binom.cdf(379, 400, 0.95), 1000)
    assert found.looks[1].taken > 0.99


def test_a_series_that_waits_for_what_never_comes_ends_with_the_data():
    text = BY_THE_CALENDAR.replace("times = 2", "").replace("latest = 2022-07-01", "")
    text = text.replace('"survival"', '"survival"\nmax_follow_up_days = 100')
    assert simulated(text, 20, null=True).short_of_target > 0.8


def test_one_endpoint_by_the_calendar_has_the_events_and_power_of_its_plan():
    found = simulated(BY_THE_CALENDAR, 500)
    hazards = math.log(2) / 400 * np.array([1, 0.7])
    # Uniform entry over 400 days, and a first analysis on day 425.
    free = (np.exp(-hazards * 25) - np.exp(-hazards * 425)) / (hazards * 400)
    assert found.hypotheses[0].looks[0].events == pytest.approx(400 * (1 - free.mean()), abs=2)
    assert str(found.looks[0].on) == "2021-03-01"
    # Schoenfeld (1981), less a little for the interim analyses.
    assert found.power == near(stats.norm.cdf(-math.log(0.7) * math.sqrt(255 / 4) - 2.0), 500)


def test_triggers_that_are_only_counts_are_simulated_as_a_list_of_counts():
    head = BY_THE_CALENDAR.split("planned = 260")[0]
    triggers = simulated(f"{head}[[looks]]\nevents = 130\n[[looks]]\nevents = 260", 200)
    assert triggers == simulated(f"{head}looks = [130, 260]", 200)


@pytest.mark.parametrize(
    ("truth", "effects", "nulls"),
    [
        ({}, [0.7, 0.75, 0.6, 0.13], []),
        ({"null": True}, [1, 1, 1, 0], ["pfs", "os", "os_high", "orr"]),
        ({"truth": [0.8]}, [0.8, 0.8, 0.8, 0.13], []),
        ({"effects": {"os_high": 1, "orr": -0.1}}, [0.7, 0.75, 1, -0.1], ["os_high", "orr"]),
        ({"null": True, "effects": {"pfs": 0.7}}, [0.7, 1, 1, 0], ["os", "os_high", "orr"]),
        # The subgroup keeps its benefit, so the curves of all subjects differ.
        ({"effects": {"os": 1}}, [0.7, 1, 0.6, 0.13], []),
    ],
)
def test_the_truth_and_its_true_nulls(truth, effects, nulls):
    found = simulated(ONCOLOGY, 5, **truth)
    assert [each.effect for each in found.hypotheses] == effects
    assert [each.name for each in found.hypotheses if each.true_null] == nulls
    assert (found.type_one_error is None) == (not nulls)


def test_the_null_of_a_hypothesis_with_a_margin_is_its_margin():
    found = simulated(TWO_DOSES, 5, null=True)
    assert [each.effect for each in found.hypotheses] == [0.1, 0.1, 1]
    assert all(each.true_null for each in found.hypotheses)
    assert found.futility_obeyed is False


def test_the_terminal_shows_each_hypothesis_and_the_stopping_rule(desk):
    file = desk.write("p.toml", HIERARCHY)
    shown = " ".join(
        desk.run("simulate", file, "--trials", 50, "--effect", "symptoms=0").out.split()
    )
    for words in ("reject mace and cv_death", "(null)", "Family-wise error", "2021-01-01"):
        assert words in shown


@pytest.mark.long
@pytest.mark.parametrize("text", [HIERARCHY, BY_THE_CALENDAR], ids=["graph", "one endpoint"])
def test_the_seed_decides_the_result_and_the_workers_do_not(desk, text):
    large = text.replace("subjects = 800", "subjects = 40000").replace("s = 400\ne", "s = 40000\ne")
    command = ("simulate", desk.write("p.toml", large), "--trials", "70", "--json")
    with desk.spawn(*command, "--workers", "2") as process:
        assert json.loads(process.communicate()[0]) == json.loads(desk.run(*command).out)
    assert desk.run(*command, "--seed", 1).out != desk.run(*command).out


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, ("--effect", "oss=1"), "oss is not a hypothesis. Did you mean os?"),
        (None, ("--effect", "os"), "such as os=0.8"),
        (None, ("--effect", "os=1", "--effect", "os=2"), "names os twice"),
        (None, ("--effect", "os=nan"), "os: A hazard ratio must be from 0.001 to 1000"),
        (None, ("--effect", "orr=0.9"), "orr: With that effect and trend, a rate would be outside"),
        (None, ("--difference", 1), "is given by --hazard-ratio or --effect"),
        (None, ("--effect", "pfs=0.3"), "pfs includes os, so its median cannot be the longer"),
        (None, ("--effect", "os=0.05", "--effect", "os_high=5"), "cannot go together"),
        (("share = 0.4", ""), (), "needs populations.high.share"),
        (("starts_on = 2020-01-01", ""), (), "needs plan.starts_on"),
        (("control_median_days = 210", ""), (), "needs hypotheses.pfs.control_median_days"),
        (("hazard_ratio = 0.7\n", ""), (), "needs hypotheses.pfs.hazard_ratio"),
    ],
)
@pytest.mark.long
def test_what_cannot_be_simulated_says_why(desk, change, options, message):
    file = desk.write("p.toml", ONCOLOGY.replace(*change) if change else ONCOLOGY)
    assert message in " ".join(desk.refused("simulate", file, *options).split())


@pytest.mark.long
def test_one_endpoint_refuses_what_only_other_protocols_can_do(desk):
    file = desk.write("p.toml", BY_THE_CALENDAR)
    assert "is for a protocol with [hypotheses]" in desk.refused(
        "simulate", file, "--effect", "a=1"
    )
    rule = 'rule = { family = "probability-best", tempering = 0.5 }'
    file = desk.write("p.toml", f"{BY_THE_CALENDAR}\n[randomization]\n{rule}")
    assert "randomization: changes who is enrolled" in desk.refused("simulate", file)
