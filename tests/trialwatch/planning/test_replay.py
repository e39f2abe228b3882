from datetime import date

import pytest

from tests.support.trials import CGD, ROOT, UDCA
from trialwatch.feeds.backdating import known_on


def test_the_demo_prints_what_the_readme_shows_and_writes_both_reports(desk):
    printed = desk.run("demo").out
    assert f"```\n{printed}```" in (ROOT / "README.md").read_text()
    assert "OPEN REPORT" in (desk.folder / "cgd-reports/open.html").read_text()
    assert "CLOSED REPORT" in (desk.folder / "cgd-reports/closed.html").read_text()
    assert not desk.home.exists()


def test_a_replay_finds_the_looks_of_r_and_neither_sends_nor_keeps_anything(desk, hooks):
    file = desk.write("p.toml", UDCA.protocol(rest=hooks.recipient("closed")))
    past = desk.json("replay", file, UDCA.feed, "--codes", UDCA.codes, "--every", 120)

    found = [look["comparisons"][0]["z"] for look in past["closed"]["looks"]]
    assert found == pytest.approx([look["logrank_z"] for look in UDCA.expected])
    assert {each["came_true"] for each in past["forecasts"]} == {e["cutoff"] for e in UDCA.expected}
    notices = [alert["notice"] for alert in past["alerts"]]
    assert [n["data"]["look"] for n in notices if n["type"] == "boundary.crossed"] == [2, 3]
    assert hooks.requests == [] and desk.json("trial", "list") == []


def test_a_trial_that_never_reached_its_last_look_says_so(desk):
    file = desk.write("p.toml", CGD.protocol(looks=[22, 100]))
    printed = desk.run("replay", file, CGD.feed, "--codes", CGD.codes, "--every", 150).out
    assert "not reached" in printed and "The data end here." in printed


def test_a_past_extract_knows_nothing_of_its_future():
    records = {
        "later": {"randomized_on": "2024-03-01"},
        "run-in": {"enrolled_on": "2024-01-20", "randomized_on": "2024-03-01"},
        "event": {"randomized_on": "2024-01-01", "event_on": "2024-03-01"},
    }
    assert known_on(records, date(2024, 2, 1)) == {
        "run-in": {"enrolled_on": "2024-01-20"},
        "event": {"randomized_on": "2024-01-01"},
    }
