"""An external endpoint: the statistician enters each estimate, and the service does the rest."""

import json
import math
import zipfile
from statistics import NormalDist

import pytest
from scipy import optimize, stats

from tests.support.outside_model import (
    PLAN,
    SUBJECTS,
    WAIT,
    cutoff_of,
    dated_feed,
    entry,
    external_protocol,
    send,
    start,
)
from tests.support.site import serving
from tests.support.trials import codes, day
from trialwatch.cycle import run_cycle
from trialwatch.designs import design_of, read_protocol
from trialwatch.errors import InputError
from trialwatch.operations import alerts
from trialwatch.views.outside_estimates import ModelEstimate

GRAPH = f"""
id = "t"
arms = ["placebo", "active"]
[endpoints.mood]
kind = "external"
[endpoints.relapse]
kind = "external"
measure = "odds-ratio"
higher_is_better = false
[hypotheses.mood]
alpha = 0.025
passes_to = {{ relapse = 1 }}
[hypotheses.relapse]
alpha = 0
looks = [2]
[design]
efficacy = {{ family = "spending-pocock" }}
[[looks]]
events = {{ mood = 20 }}
[[looks]]
events = {{ mood = 40, relapse = 40 }}
[plan]
subjects = {SUBJECTS}
"""


def design(**parts):
    return design_of(read_protocol(external_protocol(**parts).encode(), "p.toml"))


def notices(desk, kind):
    with desk.installation() as here:
        log = sorted(alerts.closed_log(here, "t"), key=lambda alert: alert.raised_at)
    return [each for alert in log for each in alert.notices if each.type == kind]


def closed(desk):
    return desk.json("status", "t", "--closed")


def cycle(desk):
    with desk.installation() as here:
        run_cycle(here, "t")


def take(desk, outcomes, estimate, error):
    send(desk, outcomes)
    desk.run(*entry(estimate, error))
    cycle(desk)


def test_z_has_the_p_value_of_the_t_and_the_interval_is_the_ts():
    endpoint = design(endpoint="higher_is_better = false", rest="").trigger_endpoint
    found = endpoint.contrast_of(
        ModelEstimate(estimate=-3.1, standard_error=1.2, degrees_of_freedom=17.5)
    )
    assert stats.norm.sf(found.z) == pytest.approx(stats.t.sf(3.1 / 1.2, 17.5))
    assert found.interval == pytest.approx(stats.t.interval(0.95, 17.5, -3.1, 1.2))


@pytest.mark.parametrize(
    ("keys", "estimate", "effect"),
    [
        ("margin = 2", -0.5, 1.5),
        ("margin = 2\nhigher_is_better = false", -0.5, 2.5),
        ('measure = "odds-ratio"', 1.5, math.log(1.5)),
        ('measure = "ratio"\nmargin = 0.8', 0.9, math.log(0.9 / 0.8)),
        ('measure = "ratio"\nmargin = 1.3\nhigher_is_better = false', 0.9, math.log(1.3 / 0.9)),
    ],
)
def test_z_is_against_the_margin_in_the_direction_of_benefit(keys, estimate, effect):
    endpoint = design(endpoint=keys, rest="").trigger_endpoint
    found = endpoint.contrast_of(ModelEstimate(estimate=estimate, standard_error=0.2))
    assert (found.z, found.information) == pytest.approx((effect / 0.2, 25))


def test_a_ratio_is_planned_as_a_difference_of_logs():
    ratio = design(
        endpoint='measure = "ratio"', rest="[plan]\neffect_ratio = 1.5\nsd = 0.6\n"
    ).planned_power()
    logs = design(kind="continuous", rest=f"[plan]\ndifference = {math.log(1.5)}\nsd = 0.6\n")
    assert 0.5 < ratio.power == pytest.approx(logs.planned_power().power)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"endpoint": 'strata = ["site"]'}, "belong to the outside model"),
        ({"rest": "[plan]\neffect_ratio = 2"}, "whose measure is a ratio"),
        ({"endpoint": 'measure = "ratio"', "rest": PLAN}, "effect is stated as effect_ratio"),
        ({"endpoint": 'covariates = ["age"]'}, "belong to the outside model"),
        ({"rest": '[monitoring]\nconditional_power = "weekly"'}, "no new estimate"),
        ({"rest": PLAN + '[reestimation]\nmethod = "blinded"\nmax_size = 90'}, "cannot go with"),
    ],
)
def test_keys_that_cannot_go_with_it_are_refused_with_the_reason(parts, words):
    with pytest.raises(InputError, match=words):
        design(**parts)


@pytest.mark.long
def test_an_analysis_waits_for_its_estimate_and_its_bounds_follow_the_standard_errors(desk):
    start(desk)
    assert "No analysis is due" in desk.refused(*entry(1, 0.4))
    assert "outcomes: 20 new" in send(desk, 20).out
    cycle(desk)
    cycle(desk)
    (blocked,) = notices(desk, "look.blocked")
    assert (blocked.data["cutoff"], blocked.data["events"]) == (cutoff_of(20), 20)
    assert f"look estimate t --look 1 --cutoff {cutoff_of(20)}" in blocked.text

    for words, message in [
        (entry("nan", 1), "finite"),
        (entry(1, "inf"), "finite"),
        (entry(1, 0), "above 0"),
        (entry(1, 1, "--degrees-of-freedom", 0), "at least 1"),
        (entry(1, 1, "--look", 2), "not due"),
        (entry(1, 1, "--cutoff", day(0)), "Run the model on the data up to"),
    ]:
        assert message in desk.refused(*words)
    slip = desk.run(*entry(-0.5, 0.04))
    assert "favors placebo" in slip.out
    assert "the plan implies about 0.447" in slip.err
    assert "an estimate has been entered" in desk.refused("look", "final", "t", "--reason", "x")
    assert not desk.json(*entry(9, 0.4, "--dry-run"))["stored"]
    assert desk.json(*entry(0.5, 0.4))["z"] == pytest.approx(1.25)
    cycle(desk)
    take(desk, 40, 1.0, 0.35)

    def spent(time):
        return 2 * stats.norm.sf(stats.norm.isf(0.0125) / math.sqrt(time))

    first = stats.norm.isf(spent(1 / 3))
    both = stats.multivariate_normal(cov=[[1, 0.35 / 0.4], [0.35 / 0.4, 1]])
    second = optimize.brentq(lambda z: 1 - both.cdf([first, z]) - spent(2 / 3), 2, 3)
    looks = desk.looks()[:2]
    assert [look["efficacy_z"] for look in looks] == pytest.approx([first, second], abs=1e-4)
    one, two = (look["comparisons"][0] for look in looks)
    assert (one["estimate"], one["crossed"], two["crossed"]) == (0.5, None, "efficacy")
    assert one["repeated"]["interval"] == pytest.approx([0.5 - 0.4 * first, 0.5 + 0.4 * first])
    assert one["conditional_power"]
    assert two["stopped"]["adjusted"]["estimate"] == pytest.approx(1, abs=0.01)
    assert len(notices(desk, "boundary.crossed")) == 1


@pytest.mark.long
def test_an_entry_is_not_used_for_another_cutoff_or_other_data(desk):
    start(desk)
    desk.ingest(dated_feed(25, without=[3]), cutoff_of(25))
    cycle(desk)
    desk.run(*entry(2, 0.4))
    send(desk, 25)  # the late outcome brings the cutoff forward
    cycle(desk)
    assert "cutoff has moved" in desk.run(*entry(1, 0.4)).err
    send(desk, 25, dropout_on=lambda k: day(26) if k == 25 else "")
    cycle(desk)
    assert desk.looks()[0]["state"] == "due"
    cutoffs = [each.data["cutoff"] for each in notices(desk, "look.blocked")]
    assert cutoffs == [cutoff_of(21), cutoff_of(20), cutoff_of(20)]
    assert "have changed since" in notices(desk, "look.blocked")[-1].text


@pytest.mark.long
def test_a_typo_is_corrected_and_the_analysis_redone_and_both_are_reproduced(desk):
    start(desk)
    take(desk, 20, 2.5, 0.4)
    assert "look estimate" in desk.refused("look", "redo", "t", 1, "--reason", "A typo.")
    assert "give a reason" in desk.refused(*entry(0.25, 0.4, "--look", 1))
    desk.run(*entry(0.25, 0.4, "--look", 1, "--reason", "A typo."))
    cycle(desk)
    (outdated,) = notices(desk, "look.outdated")
    assert "z would be 0.625 in place of 6.250" in outdated.text
    desk.run("look", "redo", "t", 1, "--reason", "A typo.")
    cycle(desk)
    view = closed(desk)
    assert (view["looks"][0]["comparisons"][0]["z"], view["corrections"]) == (0.625, [])

    desk.run("key", "rotate")
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))
    desk.run("trial", "export", "t", "--out", "t.zip")
    exported = json.loads(zipfile.ZipFile(desk.folder / "t.zip").read("results/closed.json"))
    assert [each["estimate"] for each in exported["entered_estimates"]] == [2.5, 0.25]


@pytest.mark.long
def test_corrected_data_say_that_the_model_must_be_run_again(desk):
    def scores(first):
        return lambda k: "" if k >= 20 else first if k == 0 else k

    start(desk)
    send(desk, 20, outcome=scores(1))
    desk.run(*entry(0.5, 0.4))
    cycle(desk)
    send(desk, 20, outcome=scores(7))
    cycle(desk)
    (outdated,) = notices(desk, "look.outdated")
    assert "needs to be run again" in outdated.text
    assert "z would be" not in outdated.text

    desk.run(*entry(0.51, 0.4, "--look", 1, "--reason", "One score was corrected."))
    cycle(desk)
    view = closed(desk)
    assert (view["corrections"], view["looks"][0]["comparisons"][0]["estimate"]) == ([], 0.5)

    desk.codes(codes([1, 0]), "--confirm")
    desk.run("look", "redo", "t", 1, "--reason", "Two codes were swapped.")
    cycle(desk)
    assert desk.looks()[0]["state"] == "due"
    assert len(notices(desk, "look.outdated")) == 2
    assert "have changed since" in notices(desk, "look.blocked")[-1].text


@pytest.mark.long
def test_each_arm_has_its_own_entry_and_a_model_may_fail(desk):
    start(desk, arms=("placebo", "low", "high"))
    send(desk, 20)
    assert "takes estimates for low and high" in desk.refused(*entry(1, 0.5))
    assert "Still to be entered: low" in desk.run(*entry(3, 0.5, "--arm", "high")).out
    cycle(desk)
    assert desk.looks()[0]["state"] == "due"
    desk.run("look", "estimate", "t", "--arm", "low", "--no-estimate", "--reason", "No fit.")
    cycle(desk)
    found = [(each["z"], each["crossed"]) for each in desk.looks()[0]["comparisons"]]
    assert found == [(None, None), (6, "efficacy")]


def send_both(desk, outcomes):
    relapse = {"relapse_outcome_on": lambda k: day(k + WAIT) if k < outcomes else ""}
    send(desk, outcomes, column="mood_outcome_on", **relapse)


@pytest.mark.long
def test_a_hypothesis_whose_information_has_not_grown_by_the_end_takes_the_safe_rule(desk):
    start(desk, GRAPH)
    send_both(desk, 20)
    desk.run(*entry(0.4, 0.4))
    cycle(desk)
    send_both(desk, 40)
    desk.run(*entry(1.0, 0.3, "--hypothesis", "relapse"))
    desk.run(*entry(1.5, 0.5, "--hypothesis", "mood"))
    cycle(desk)
    mood, _ = desk.looks()[1]["hypotheses"]
    spent_before = 0.025 * math.log(1 + (math.e - 1) / 2)
    assert mood["nominal_p"] == pytest.approx(0.025 - spent_before)
    assert mood["rejected_at"] == 2
    assert "at most the alpha left" in mood["notes"][-1]


@pytest.mark.long
def test_a_graph_takes_an_estimate_for_each_hypothesis_that_an_analysis_tests(desk):
    start(desk, GRAPH)
    send_both(desk, 20)
    assert "matches no" in desk.refused(*entry(0.5, 0.3, "--hypothesis", "relapse"))
    desk.run(*entry(1.5, 0.4))
    cycle(desk)
    send_both(desk, 40)
    assert "above 0" in desk.refused(*entry(-0.7, 0.3, "--hypothesis", "relapse"))
    desk.run(*entry(0.5, 0.3, "--hypothesis", "relapse"))
    desk.run(*entry(0.9, 0.3, "--hypothesis", "mood"))
    cycle(desk)
    mood, relapse = desk.looks()[1]["hypotheses"]
    assert (mood["rejected_at"], relapse["rejected_at"]) == (1, 2)
    assert relapse["p_value"] == pytest.approx(NormalDist().cdf(math.log(0.5) / 0.3))


@pytest.mark.long
def test_the_form_shows_the_receipt_before_it_stores_and_the_api_stores(desk):
    start(desk)
    send(desk, 20)
    with serving(desk) as site:
        statistician, member = site.person("statistician", "t"), site.person("committee", "t")
        assert "Enter the estimate" in statistician.get("/trials/t/closed/actions").text
        assert "Enter the estimate" not in member.get("/trials/t/closed/actions").text
        numbers = {"estimate": 0.5, "standard_error": 0.4}
        form = {"look": 1, "cutoff": cutoff_of(20), "arm": "active", "degrees_of_freedom": ""}
        page = "/trials/t/closed/looks/estimate"
        assert "z = 1.250" in statistician.post(page, data=form | numbers | {"dry_run": 1}).text
        assert closed(desk)["entered_estimates"] == []
        assert "is entered" in statistician.post(page, data=form | numbers).text
        answer = statistician.post(f"/api/v1{page}", json=numbers | {"estimate": 1}).json()
    assert (answer["z"], answer["entry"]["number"]) == (2.5, 2)


def test_replay_is_refused_with_the_reason(desk):
    files = desk.write("p.toml", external_protocol()), desk.write("f.csv", dated_feed(20))
    assert "cannot be replayed" in desk.attempt("replay", *files).err
