"""The win ratio of other endpoints, from a protocol to its reports."""

from datetime import date, timedelta

import pandas as pd
import pytest
from scipy.stats import norm

from tests.support.heart_failure import FIXED, LAST_DAY, HeartFailure, win_protocol
from tests.support.three_endpoints import obrien_fleming, slow_bounds
from trialwatch.designs import design_of, protocol_from_json, read_protocol
from trialwatch.errors import InputError

TRIAL = HeartFailure.simulated()
OUTCOMES = 'outcomes = ["death", "admission", "symptoms"]'
IN_A_POPULATION = """
[populations.diabetic]
where = { diabetes = "yes" }
[hypotheses.composite]
alpha = 0.02
[hypotheses.diabetic]
endpoint = "composite"
population = "diabetic"
alpha = 0.005
planned = 45
[[looks]]
events = { composite = 40 }
[[looks]]
events = { composite = 80 }
"""


def read(text):
    return read_protocol(text.encode(), "p.toml")


def assert_as_all_pairs(result, cutoff, **among):
    subjects, expected = TRIAL.compared(cutoff, **among)
    pairs = result["pairs"]
    assert pairs["subjects"] == subjects
    assert [each["wins"] for each in pairs["outcomes"]] == expected["wins"]
    assert [each["losses"] for each in pairs["outcomes"]] == expected["losses"]
    found = [pairs["ties"], pairs["net_benefit"], result["estimate"], result["z"]]
    names = ("ties", "net_benefit", "estimate", "z")
    assert found == pytest.approx([expected[name] for name in names])
    return subjects


def test_with_a_fixed_follow_up_only_those_who_reached_its_end_count_and_are_compared(desk):
    TRIAL.load(desk, win_protocol())
    looks = desk.looks()
    last_days = TRIAL.table.randomized_on + pd.Timedelta(days=364)
    assert [look["cutoff"] for look in looks] == [str(last_days[k].date()) for k in (74, 149)]

    results = [look["hypotheses"][0] for look in looks]
    sizes = [assert_as_all_pairs(look["hypotheses"][0], look["cutoff"], days=365) for look in looks]
    information = [n0 * n1 / (n0 + n1) for n0, n1 in sizes]
    assert [each["bounds_information"] for each in results] == pytest.approx(information)
    bounds = slow_bounds(information, [obrien_fleming(0.025, time) for time in (0.5, 1)])
    assert [each["efficacy_z"] for each in results] == pytest.approx(bounds, abs=1e-3)
    assert results[0]["conditional_power"]["under_trend"] is not None

    lacking = TRIAL.table[TRIAL.table.symptoms_outcome_on.isna()].arm.value_counts()
    assert results[1]["pairs"]["outcomes"][2]["unknown"] == [lacking.placebo, lacking.active]
    status = " ".join(desk.run("status", "t", "--closed").out.split())
    assert f"no value of symptoms for {lacking.active} subjects on active" in status
    assert "pairs" not in desk.run("status", "t", "--json").out


@pytest.mark.long
def test_without_one_all_are_compared_at_a_count_of_first_events_by_the_safe_rule(desk):
    TRIAL.load(desk, win_protocol("", IN_A_POPULATION))
    looks = desk.looks()
    first_events = TRIAL.table[["death_event_on", "admission_event_on"]].min(axis=1).sort_values()
    assert [look["cutoff"] for look in looks] == [
        str(first_events.iloc[k].date()) for k in (39, 79)
    ]
    for look in looks:
        assert_as_all_pairs(look["hypotheses"][0], look["cutoff"])
        assert_as_all_pairs(look["hypotheses"][1], look["cutoff"], diabetes="yes")

    interim, final = (look["hypotheses"][0] for look in looks)
    spent = obrien_fleming(0.02, interim["events"] / 80)
    assert [interim["efficacy_z"], final["efficacy_z"]] == pytest.approx(
        norm.isf([spent, 0.02 - spent])
    )
    assert interim["conditional_power"] is None


@pytest.mark.long
def test_a_correction_of_the_last_outcome_alone_reaches_an_analysis(desk):
    TRIAL.load(desk, win_protocol() + "[feed]\ntolerated_loss = 0.5\n")
    table = TRIAL.table.copy()
    best = table[(table.arm == "active") & table.symptoms_outcome_on.notna()].index[:15]
    table.loc[best, "symptoms_outcome"] = 20
    desk.ingest(HeartFailure(table).extract(), "2024-07-01")
    desk.run("run", "t")
    outdated = desk.json("status", "t", "--closed")["corrections"]
    assert [each["look"] for each in outdated] == [1, 2]


@pytest.mark.long
def test_the_end_of_a_fixed_follow_up_is_forecast_to_the_day_despite_dropouts(desk):
    TRIAL.load(desk, win_protocol(), as_of="2023-06-01")
    last_day = TRIAL.table.randomized_on.max().date() + timedelta(364)
    forecast = desk.json("status", "t")["looks"][-1]["forecast"]
    assert (date.fromisoformat(forecast["median"]), forecast["probability_reached"]) == (
        last_day,
        1,
    )
    status = " ".join(desk.run("status", "t").out.split())
    assert "composite: Each subject counts on the last day of the fixed follow-up." in status


@pytest.mark.long
def test_shuffling_the_codes_changes_nothing_that_the_blinded_see(observer):
    def watch(codes):
        desk = observer.fresh_desk()
        seen = [desk.add(win_protocol() + observer.recipients), desk.codes(codes)]
        seen.append(desk.ingest(TRIAL.extract(), LAST_DAY))
        visible = observer.visible(desk, seen + observer.after_a_run(desk, "t"))
        return desk.looks()[-1]["hypotheses"][0]["pairs"], visible

    real, seen_with_real = watch(TRIAL.codes())
    shuffled, seen_with_shuffled = watch(TRIAL.codes(shuffle_seed=1))
    assert real != shuffled
    assert seen_with_real == seen_with_shuffled


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (OUTCOMES, f'test = {{ family = "win-ratio", {OUTCOMES} }}'),
        (OUTCOMES, OUTCOMES + '\ntest = "win-ratio"'),
        (FIXED, "outcome_days = 365"),
        ("looks = [75, 150]", "[[looks]]\nevents = 75\n[[looks]]\nevents = 150"),
    ],
)
def test_other_spellings_are_the_same_design_and_can_be_stored(old, new):
    def frozen(protocol):
        return protocol.endpoints["composite"].frozen(), design_of(protocol).frozen_keys()

    stored = protocol_from_json(read(win_protocol().replace(old, new)).model_dump_json())
    assert frozen(stored) == frozen(read(win_protocol()))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("outcomes =", "components =", "components is not a known name. List them by priority"),
        (OUTCOMES, "", "composite.outcomes: is required"),
        ('"admission",', '"admision",', "admision is not an endpoint. Did you mean admission?"),
        ('"admission",', '"death",', "names an endpoint twice"),
        ('"admission",', '"composite",', "list its outcomes in its place"),
        (FIXED, 'strata = ["site"]', "strata cannot go with a hierarchical endpoint"),
        (FIXED, 'covariates = ["age"]', "covariates cannot go with a hierarchical endpoint"),
        (FIXED, "margin = 0.9", "margin cannot go with a hierarchical endpoint"),
        (FIXED, "higher_is_better = false", "is for each of its outcomes"),
        (FIXED, "max_follow_up_days = 200", "ends before symptoms is due, on day 300"),
        (FIXED, 'terminal = "symptoms"', "terminal: must be a survival endpoint"),
        (f"{OUTCOMES}\n{FIXED}", 'outcomes = ["symptoms"]', "max_follow_up_days: is required"),
        ("sd = 2", "hazard_ratio = 2", "plan.hazard_ratio is not for a continuous endpoint"),
    ],
)
def test_a_hierarchy_that_cannot_be_tested_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read(win_protocol().replace(old, new, 1))


def test_a_hierarchy_cannot_be_the_only_endpoint():
    only = f'[endpoint]\nkind = "hierarchical"\n{OUTCOMES}\n'
    only += '[design]\nlooks = [100]\nefficacy = "pocock"\n'
    with pytest.raises(InputError, match="hierarchical is made of other endpoints"):
        read('id = "t"\narms = ["a", "b"]\n' + only)
