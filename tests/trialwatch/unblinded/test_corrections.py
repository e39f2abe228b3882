"""Analyses that corrections have outdated, and putting them right."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support.cases import play
from tests.support.designs import DESIGNS, THREE, design
from tests.support.mistakes import REASON, everyone_has_an_event, half_wrong
from tests.support.site import serving
from tests.support.trials import CGD, codes, day, outcomes
from trialwatch.designs.group_sequential import GroupSequentialDesign

pytestmark = pytest.mark.usefixtures("plain_reports")
TRUE_Z = [look["logrank_z"] for look in CGD.expected]


def closed(desk, trial="cgd"):
    return desk.json("status", trial, "--closed")


def closed_text(desk, trial="cgd"):
    return " ".join(desk.run("status", trial, "--closed").out.split())


def z_values(desk, trial="cgd"):
    return [look["comparisons"][0]["z"] for look in desk.looks(trial) if look["state"] == "done"]


def told(hooks, kind):
    return [each["data"]["look"] for each in hooks.received("closed", kind)]


def test_corrected_codes_outdate_the_looks_and_a_redo_puts_them_right(desk, hooks):
    desk.load(CGD, codes=half_wrong(), rest=hooks.recipient("closed") + hooks.recipient("open"))
    desk.run("run")
    wrong = z_values(desk)
    assert "have not changed" in desk.refused("look", "redo", "cgd", 1, *REASON)

    desk.codes(CGD.codes.read_text(), trial="cgd")  # held
    desk.run("run")
    assert "have not changed" in desk.refused("look", "redo", "cgd", 1, *REASON)
    desk.codes(CGD.codes.read_text(), "--confirm", trial="cgd")
    desk.run("run")
    desk.run("run")
    assert told(hooks, "look.outdated") == [1, 2, 3]
    assert hooks.received("open", "look.outdated") == []
    assert z_values(desk) == wrong and "2 (outdated)" in closed_text(desk)
    retested = [each["comparisons"][0]["z"] for each in closed(desk)["corrections"]]
    assert retested == pytest.approx(TRUE_Z)

    desk.run("look", "redo", "cgd", 1, *REASON)
    desk.run("run")
    view = closed(desk)
    assert z_values(desk) == pytest.approx(TRUE_Z) and view["corrections"] == []
    assert [look["comparisons"][0]["z"] for look in view["redos"][0]["originals"]] == wrong
    assert told(hooks, "boundary.crossed") == [2, 3]
    assert told(hooks, "look.completed") == [1, 2, 3] * 2
    assert "have not changed" in desk.refused("look", "redo", "cgd", 1, *REASON)
    again = desk.json("reproduce", "cgd")
    assert [each["agrees"] for each in again] == [True] * 7
    assert "redo.recorded" in [entry["action"] for entry in desk.json("audit", "list", "cgd")]
    desk.run("audit", "verify")


def test_looks_that_a_wrong_extract_set_off_wait_for_their_true_cutoffs(desk):
    desk.add(CGD.protocol())
    desk.codes(CGD.codes.read_text(), trial="cgd")
    desk.ingest(everyone_has_an_event("1989-06-01"), "1989-06-01", trial="cgd")
    desk.run("run")
    assert desk.looks("cgd")[-1]["final"]
    desk.ingest(CGD.extract("1989-06-01"), "1989-06-01", "--confirm", trial="cgd")
    desk.run("look", "redo", "cgd", desk.looks("cgd")[0]["number"], *REASON)
    desk.run("run")
    assert [look["state"] for look in desk.looks("cgd")] == ["done", "upcoming", "upcoming"]
    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")
    assert z_values(desk) == pytest.approx(TRUE_Z)
    assert [look["cutoff"] for look in desk.looks("cgd")] == [k["cutoff"] for k in CGD.expected]


def test_later_data_and_small_corrections_outdate_nothing(desk, hooks):
    desk.load(CGD, "1989-06-01", rest=hooks.recipient("closed"))
    desk.run("run")
    desk.ingest(CGD.extract("1989-07-01"), "1989-07-01", trial="cgd")
    desk.run("run")
    assert "have not changed" in desk.refused("look", "redo", "cgd", 1, *REASON)
    first_event = CGD.frame().event_on.min()
    moved = CGD.extract("1989-07-01").replace(
        f"{first_event:%F}", f"{first_event + pd.Timedelta(days=1):%F}"
    )
    desk.ingest(moved, "1989-07-02", trial="cgd")
    desk.run("run")
    assert told(hooks, "look.outdated") == [] and closed(desk)["corrections"] == []
    desk.run("look", "redo", "cgd", 1, *REASON)


def test_a_look_is_no_longer_outdated_once_a_wrong_correction_is_undone(desk):
    desk.load(CGD, "1989-06-01")
    for text, outdated in (
        (CGD.codes.read_text(), 0),
        (half_wrong(), 1),
        (CGD.codes.read_text(), 0),
    ):
        desk.codes(text, "--confirm", trial="cgd")
        desk.run("run")
        assert len(closed(desk)["corrections"]) == outdated


def test_a_later_look_uses_corrected_codes_in_earlier_stages(desk):
    play(desk, "analysis/corrected-codes", 7)
    assert z_values(desk, "t")[1] == pytest.approx(-1.736, abs=5e-4)


@pytest.mark.parametrize(
    "name", ["promising weighted", "fisher", "inverse normal", "closed fisher"]
)
def test_the_final_test_after_corrected_codes_is_that_of_a_trial_without_the_mistake(
    new_desk, name
):
    names = THREE if name == "closed fisher" else ("placebo", "active")
    arms = np.arange(120) % len(names)
    values = np.random.default_rng(2).normal(0.5 * arms).round(3)
    values = (values > 0) * 1 if name == "inverse normal" else values

    def final(first_codes):
        desk = new_desk()
        desk.add(DESIGNS[name])
        desk.codes(codes(first_codes, names))
        desk.ingest(outcomes(values[:60]), day(59))
        desk.run("run")
        target = ("--target", 120) if name != "closed fisher" else ()
        desk.run("decision", "record", "t", "continue", *target)
        desk.run("decision", "release", "t")
        desk.codes(codes(arms, names), "--confirm")
        desk.ingest(outcomes(values), day(120))
        desk.run("run")
        look = desk.looks()[-1]
        keys = ("z", "adjusted_z", "crossed", "holds_alpha")
        return look["efficacy_z"], [[each[key] for key in keys] for each in look["comparisons"]]

    assert final(np.roll(arms, 1)) == final(arms)


def test_a_redo_after_a_released_stop_takes_no_later_look(desk):
    desk.load(CGD, "1989-06-01", codes=half_wrong())
    desk.run("run")
    desk.run("decision", "record", "cgd", "stop")
    desk.run("decision", "release", "cgd")
    desk.codes(CGD.codes.read_text(), "--confirm", trial="cgd")
    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("look", "redo", "cgd", 1, *REASON)
    desk.run("run")
    assert z_values(desk) == pytest.approx(TRUE_Z[:1])
    desk.run("decision", "record", "cgd", "continue")
    desk.run("decision", "release", "cgd")
    desk.run("run")
    assert z_values(desk) == pytest.approx(TRUE_Z)


def test_a_redo_keeps_the_cutoffs_and_the_end_that_were_declared(desk):
    desk.load(CGD, "1989-04-01", codes=half_wrong())
    desk.run("look", "extra", "cgd", "--reason", "Asked for.")
    desk.run("run")
    desk.ingest(CGD.extract("1989-06-01"), "1989-06-01", trial="cgd")
    desk.run("run")
    desk.run("look", "final", "cgd", "--reason", "The supply ends.")
    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")

    def schedule():
        return [(look["cutoff"], look["extra"], look["final"]) for look in desk.looks("cgd")]

    before = schedule()
    assert [(extra, final) for _, extra, final in before] == [(1, 0), (0, 0), (0, 1)]
    desk.codes(CGD.codes.read_text(), "--confirm", trial="cgd")
    desk.run("look", "redo", "cgd", 1, *REASON)
    desk.run("run")
    assert schedule() == before and z_values(desk)[1:] == pytest.approx(TRUE_Z[:2])


def test_an_update_from_a_look_is_made_again_with_the_look(desk):
    rule = '[randomization]\nrule = { family = "probability-best", tempering = 1 }'
    arms = np.arange(60) % 2
    desk.add(design("binary", rest=rule))
    desk.codes(codes(1 - arms))
    desk.ingest(outcomes(arms), day(59))
    desk.run("run")
    assert desk.json("allocation", "show", "t")["probabilities"]["active"] == 0.25
    desk.codes(codes(arms), "--confirm")
    desk.run("look", "redo", "t", 1, *REASON)
    desk.run("run")
    desk.run("run")
    order = desk.json("allocation", "show", "t")
    assert (order["update"], order["probabilities"]["active"]) == (2, 0.75)


def test_a_declaration_can_be_withdrawn_until_its_look_is_taken(desk):
    desk.load(CGD, "1989-04-01")
    desk.run("look", "final", "cgd", "--reason", "A slip.")
    assert len(desk.looks("cgd")) == 1
    desk.run("look", "withdraw", "cgd", "--reason", "It was meant for another trial.")
    assert len(desk.looks("cgd")) == 3 and "It was withdrawn by" in closed_text(desk)
    desk.run("look", "extra", "cgd", "--reason", "Asked for.")
    desk.run("run")
    assert "no declaration to withdraw" in desk.refused("look", "withdraw", "cgd", *REASON)


def test_a_wrong_drop_can_be_withdrawn_and_is_then_never_released(desk):
    desk.add(design("continuous", arms=THREE))
    desk.codes(codes(np.arange(120) % 3, THREE))
    values = np.random.default_rng(0).normal(size=120).round(3)
    desk.ingest(outcomes(values[:60]), day(59))
    desk.run("run")
    desk.run("decision", "record", "t", "modify", "--drop", "high")
    assert "An earlier decision dropped high" in desk.run("decision", "record", "t", "continue").err
    desk.run("decision", "withdraw", "t", "--number", 1, "--reason", "The wrong arm.")
    assert [*desk.json("allocation", "show", "t")["probabilities"].values()] == [1 / 3] * 3
    assert desk.json("decision", "release", "t")["dropped"] == []
    assert "after the last release" in desk.refused("decision", "withdraw", "t", *REASON)

    desk.ingest(outcomes(values), day(120))
    desk.run("run")
    assert desk.looks()[1]["state"] == "due"  # the arm may have been closed for a time
    desk.run("allocation", "acknowledge", "t", 2)
    desk.run("run")
    assert [each["dropped"] for each in desk.looks()[1]["comparisons"]] == [False, False]


def test_the_pages_and_the_api_redo_and_withdraw(desk):
    desk.load(CGD, "1989-06-01", codes=half_wrong())
    desk.run("run")
    with serving(desk) as site:
        statistician, api = site.person("statistician", "cgd"), "/api/v1/trials/cgd/closed"
        body = {"reason": "<b>Codes</b> were swapped."}
        assert statistician.post(f"{api}/looks/1/redo", json=body).status_code == 422
        assert statistician.post(f"{api}/looks/2/redo", json=body).status_code == 404
        desk.codes(CGD.codes.read_text(), "--confirm", trial="cgd")
        desk.run("run")
        assert "is outdated" in statistician.get("/trials/cgd/closed/actions").text
        assert statistician.post(f"{api}/looks/1/redo", json=body).json()["look"] == 1
        desk.run("run")
        page = statistician.get("/trials/cgd/closed").text
        assert "Original analyses that were replaced" in page and "&lt;b&gt;Codes" in page
        statistician.post(f"{api}/looks/final", json=body)
        assert "Withdraw declaration 1" in statistician.get("/trials/cgd/closed/actions").text
        assert statistician.post(f"{api}/looks/withdraw", json=body).json()["number"] == 1


def test_whether_a_correction_is_material_is_hidden_from_the_blinded(observer):
    """One code is corrected in both trials. That matters in one of them."""
    table = pd.read_csv(CGD.codes)
    first_to_fail = CGD.frame().sort_values("event_on").subject_id.iloc[0]
    last_to_enter = (
        CGD.frame().query("event_on.isna()").sort_values("randomized_on").subject_id.iloc[-1]
    )

    def watch(corrected):
        desk = observer.fresh_desk()
        desk.load(CGD, "1989-08-20", rest=observer.recipients)
        seen = observer.after_a_run(desk, "cgd")
        other = table.arm.map(dict(zip(CGD.arms, CGD.arms[::-1], strict=True)))
        changed = table.assign(arm=table.arm.mask(table.subject_id == corrected, other))
        seen.append(desk.codes(changed.to_csv(index=False), "--confirm", trial="cgd"))
        seen += observer.after_a_run(desk, "cgd")
        outdated = [each["look"] for each in closed(desk)["corrections"]]
        seen.append(desk.run("look", "redo", "cgd", 1, *REASON))
        seen += observer.after_a_run(desk, "cgd")
        seen.append(desk.run("look", "final", "cgd", *REASON))
        seen.append(desk.run("look", "withdraw", "cgd", *REASON))
        seen += [*observer.after_a_run(desk, "cgd"), json.dumps(desk.json("alerts", "list", "cgd"))]
        return outdated, observer.visible(desk, seen)

    (material, seen), (immaterial, seen_again) = watch(first_to_fail), watch(last_to_enter)
    assert (material, immaterial) == ([1, 2], [])
    for name in seen:
        assert seen[name] == seen_again[name], name


def test_deaths_shown_by_arm_freeze_the_design_if_they_are_the_endpoint(desk):
    play(desk, "analysis/safety-no-freeze", 5)
    said = " ".join(desk.refused("trial", "amend", "protocol3.toml").split())
    assert "froze when the safety tables showed the endpoint's events by arm" in said


@pytest.mark.parametrize("stands_for_endpoint", [True, False])
def test_other_adverse_events_freeze_it_only_if_they_go_with_the_endpoint(
    desk, stands_for_endpoint
):
    desk.load(CGD, "1989-04-01")
    table = CGD.frame().query("randomized_on < '1989-04-01'")
    affected = table.query("event_on <= '1989-04-01'") if stands_for_endpoint else table[::3]
    events = affected[["subject_id"]].assign(term="Infection", date="1989-04-01", serious=1)
    file = desk.write("events.csv", events.to_csv(index=False))
    desk.run("feed", "adverse-events", "cgd", file, "--as-of", "1989-04-01")
    desk.run("run")
    amended = desk.attempt("trial", "amend", desk.write("p.toml", CGD.protocol(looks=[22, 50])))
    assert amended.status == (2 if stands_for_endpoint else 0)


@pytest.mark.long
def test_the_freeze_by_the_safety_tables_shows_nothing_of_the_arms(observer):
    affected = CGD.frame().query("event_on <= '1989-04-01'")
    events = affected[["subject_id"]].assign(term="Infection", date="1989-04-01", serious=1)

    def watch(table):
        desk = observer.fresh_desk()
        desk.load(CGD, "1989-04-01", codes=table.to_csv(index=False), rest=observer.recipients)
        file = desk.write("events.csv", events.to_csv(index=False))
        seen = [desk.run("feed", "adverse-events", "cgd", file, "--as-of", "1989-04-01")]
        seen += observer.after_a_run(desk, "cgd")
        amended = desk.write("p.toml", CGD.protocol(looks=[22, 50], rest=observer.recipients))
        seen.append(desk.refused("trial", "amend", amended))
        assert "the safety tables showed" in " ".join(seen[-1].split())
        visible = observer.visible(desk, seen)
        return closed(desk)["safety_by_arm"], visible

    real = pd.read_csv(CGD.codes)
    by_arm, seen = watch(real)
    other_by_arm, other = watch(real.assign(arm=real.arm.sample(frac=1, random_state=1).values))
    assert by_arm != other_by_arm
    for name in seen:
        assert seen[name] == other[name], name


def test_a_look_computes_while_others_can_write(desk, monkeypatch):
    desk.load(CGD, "1989-06-01")
    analyze, written = GroupSequentialDesign.analyze, []

    def analyze_beside_a_writer(*arguments):
        writer = desk.spawn("codes", "cgd", desk.write("c.csv", "subject_id,arm\nNEW,placebo\n"))
        written.append(writer.wait(120))
        return analyze(*arguments)

    monkeypatch.setattr(GroupSequentialDesign, "analyze", analyze_beside_a_writer)
    desk.run("run")
    assert written == [0] and z_values(desk) == pytest.approx(TRUE_Z[:1])


def test_an_erased_subject_is_named_as_the_reason_that_a_look_differs(desk):
    desk.load(CGD, "1989-06-01")
    desk.run("run")
    subject = CGD.frame().sort_values("event_on").subject_id.iloc[0]
    desk.run("subject", "erase", "cgd", subject, "--reason", "Consent.", "--confirm")
    desk.run("run")
    assert "a subject has been erased" in " ".join(desk.run("reproduce", "cgd").out.split())
    desk.run("look", "redo", "cgd", 1, *REASON)
    desk.run("run")
    assert [each["agrees"] for each in desk.json("reproduce", "cgd", "--look", 1)] == [False, True]
