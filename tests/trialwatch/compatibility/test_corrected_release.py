"""Analyses that release 0.1.0 got partly wrong, in a database that it stored."""

import pytest

from tests.support.trials import ROOT
from trialwatch.blinded import protocols

STORED = ROOT / "tests/data/hard-cases-0.1.0"


@pytest.fixture
def old(desk, plain_reports):
    desk.environment["TRIALWATCH_KEY_FILE"] = str(STORED / "master.key")
    desk.run("restore", STORED / "backup.zip")
    return desk


def test_reproduce_confirms_each_test_and_lists_the_corrected_figures_apart(old):
    corrected = {}
    for trial in (each["trial"] for each in old.json("trial", "list")):
        found = old.json("reproduce", trial)
        assert all(each["agrees"] and not each["values"] for each in found), trial
        corrected[trial] = {name for each in found for name in each["corrected"]}
    assert "comparisons.stopped.adjusted.estimate" in corrected["adjusted-mean-margin"]
    assert "comparisons.detail.adjusted.estimate" in corrected["rare-covariate-level"]
    assert "comparisons.holds_alpha" in corrected["harm-hides-binding"]
    assert "stage.arm" in corrected["return-to-toxic-dose"]
    assert {trial for trial in corrected if "comparisons.z" in corrected[trial]} == {
        "corrected-codes",
        "no-responders",
    }
    values = old.json("reproduce", "adjusted-mean-margin", "--closed")[0]["values"]
    (estimate,) = [each for each in values if each["figure"].endswith("adjusted.estimate")]
    assert (estimate["recorded"], estimate["recomputed"]) == pytest.approx((3.81, 5), abs=0.005)


def test_a_z_that_cannot_be_reproduced_still_fails(old, monkeypatch):
    monkeypatch.setattr("trialstats.compare.means.normal_score", lambda t, freedom: t)
    output = old.attempt("reproduce", "adjusted-mean-margin", "--look", 1)
    assert output.status == 1 and "comparisons.z" in output.out


def test_pages_show_the_corrected_figures_and_the_record_stays(old):
    trial = "adjusted-mean-margin"
    before = old.looks(trial)[0]
    old.run("run", trial)
    said = " ".join(old.run("status", trial, "--closed").out.split())
    assert "Adjusted for the looks 5.00" in said and "was taken by Trialwatch 0.1.0" in said
    assert old.looks(trial)[0] == before


def test_a_crossing_that_it_missed_is_alerted_and_can_be_taken_again(old):
    old.run("run", "ni-harm")
    alerts = old.json("alerts", "list", "ni-harm", "--closed")
    assert "look.outdated" in [each["type"] for alert in alerts for each in alert["notices"]]
    old.run("look", "redo", "ni-harm", 1, "--reason", "Harm was tested against the margin.")
    old.run("run", "ni-harm")
    assert old.looks("ni-harm")[0]["comparisons"][0]["crossed"] == "harm"
    assert "have not changed" in old.refused("look", "redo", "ni-harm", 1, "--reason", "Again.")


def test_an_adaptive_trial_keeps_its_test_and_floor_through_an_amendment(old):
    text = (ROOT / "tests/data/cases/analysis/update-past-look/protocol.toml").read_text()
    text = text.replace('id="t"', 'id="update-past-look"\ntitle="A new title"')
    old.run("trial", "amend", old.write("p.toml", text))
    with old.installation() as here, here.reading("update-past-look") as tx:
        table = protocols.current(tx)[0].randomization
    assert (table.period_weights, table.min_probability) == ("efficient", 0)
