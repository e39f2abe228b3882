"""The blinded side of a protocol with [[looks]]: dates, deciding conditions, and alerts."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.illness_death_trials import on, simulate
from tests.support.desk import Clock
from tests.support.site import serving
from tests.support.trials import CGD
from trialwatch.operations.status import open_status
from trialwatch.reports.sections.open.open_summary import headline

TRIAL = simulate(np.random.default_rng(1), np.random.default_rng(2), "even", subjects=300)
LAST = int(TRIAL.entry.max())
PROTOCOL = """
id = "t"
arms = ["control", "treatment"]
[endpoints.pfs]
kind = "survival"
title = "Progression <free> $urvival$"
[endpoints.os]
kind = "survival"
[populations.positive]
where = {{ marker = "{marker}" }}
share = 0.4
[design]
alpha = 0.025
efficacy = "spending-obrien-fleming"
sequence = ["pfs", "os", "os_pos"]
[hypotheses.pfs]
planned = 300
[hypotheses.os]
planned = 300
[hypotheses.os_pos]
endpoint = "os"
population = "positive"
planned = 300
[plan]
subjects = {subjects}
{plan}
{looks}
"""


def written(*looks, subjects=300, plan="", marker="positive", rest=""):
    tables = "".join(f"[[looks]]\n{look}\n" for look in looks)
    return PROTOCOL.format(subjects=subjects, plan=plan, marker=marker, looks=tables) + rest


def deliver(desk, today, deaths_lag=0):
    table = pd.DataFrame.from_dict(TRIAL.records(today), orient="index")
    deaths = table.get("os_event_on", pd.Series("", table.index))
    table["os_event_on"] = deaths.where(deaths <= str(on(today - deaths_lag)))
    desk.ingest(table.to_csv(index_label="subject_id"), str(on(today)))


def deciding(look):
    return {
        each["name"] or each["kind"]: each["probability_deciding"] for each in look["conditions"]
    }


def test_each_analysis_has_a_date_and_the_condition_that_decides_it(desk):
    far = on(LAST + 2000)
    desk.add(
        written(
            "events = { pfs = 60 }\ndays_after_last_subject = 30",
            f'events = {{ os = 170 }}\non = {far}\nwhichever = "earlier"',
            f"events = {{ os_pos = 60 }}\non = {far + timedelta(1)}",
        )
    )
    deliver(desk, 400)
    desk.run("run")
    view = desk.json("status", "t")
    counts = [(TRIAL.event_days(name) <= 400).sum() for name in ("PFS", "OS", "OS-pos")]
    assert [each["count"] for each in view["analysis_sets"]] == counts
    assert all(each["path"][-1]["median"] > each["count"] for each in view["analysis_sets"])

    uses_progressions = ["a pfs event" in str(x["assumptions"]) for x in view["analysis_sets"][:2]]
    assert uses_progressions == [False, True]

    first, second, third = view["looks"]
    last_subject = date.fromisoformat(view["last_subject"]["median"])
    assert first["forecast"]["median"] == str(last_subject + timedelta(30))
    assert deciding(first)["days_after_last_subject"] > 0.99
    assert deciding(second)["os"] > 0.6
    assert second["forecast"]["low"] < str(on(TRIAL.event_days("OS")[169]))
    assert second["forecast"]["high"] <= str(far)
    assert third["forecast"]["low"] == str(far + timedelta(1))
    for look in view["looks"]:
        assert sum(deciding(look).values()) == pytest.approx(1, abs=1e-3)
    assert "decided by 30 days after enrollment ends" in " ".join(
        desk.run("status", "t").out.split()
    )
    desk.run("reproduce", "t", "--snapshot", "1")

    desk.run("look", "cutoff", "t", on(450), "--reason", "Agreed with the committee.")
    first = desk.json("status", "t")["looks"][0]
    assert first["forecast"]["high"] == str(on(450)) and deciding(first)["agreed"] == 1


@pytest.mark.long
def test_a_count_in_looks_is_forecast_as_the_same_count_in_a_list(desk):
    plan = "[plan]\nsubjects = 128\nhazard_ratio = 0.4\nends_on = 1989-10-01\n"
    desk.load(CGD, as_of="1989-04-30", rest=plan)
    tables = "".join(f"[[looks]]\nevents = {target}\n" for target in CGD.looks)
    desk.add(CGD.protocol(name="t", rest=plan + tables).replace("looks = [22, 33, 44]\n", ""))
    desk.ingest(CGD.extract("1989-04-30"), "1989-04-30")
    listed, triggered = (desk.json("status", name) for name in ("cgd", "t"))
    for one, other in zip(listed["looks"], triggered["looks"], strict=True):
        days = [date.fromisoformat(look["forecast"]["median"]) for look in (one, other)]
        assert abs(days[0] - days[1]) <= 0.05 * (days[0] - date(1989, 4, 30))
    assert triggered["blinded_power"]["at_target"] == listed["blinded_power"]["at_target"]


@pytest.mark.long
def test_stalled_enrollment_is_alerted_once_and_a_declared_end_mends_it(desk, hooks):
    looks = ("days_after_last_subject = 400", f"on = {on(LAST + 900)}")
    desk.add(written(*looks, subjects=350, rest=hooks.recipient("open")))
    for today in (LAST + 200, LAST + 210):
        deliver(desk, today)
        desk.run("run")
    (alert,) = hooks.received("open", "target.at_risk")
    assert alert["data"]["look"] == 1
    assert "plan.enrollment_ends_on" in alert["data"]["unmet"]["obstacle"]["remedy"]
    assert "300 of 350" in " ".join(desk.run("status", "t").out.split())

    mended = written(*looks, subjects=350, plan=f"enrollment_ends_on = {on(LAST)}")
    desk.run("trial", "amend", desk.write("new.toml", mended))
    desk.run("run")
    forecast = desk.json("status", "t")["looks"][0]["forecast"]
    assert forecast["low"] == forecast["high"] == str(on(LAST + 400))
    assert "never come" not in desk.run("trial", "list").out


@pytest.mark.long
def test_each_condition_that_cannot_be_met_is_alerted_whichever_analysis_has_it(desk, hooks):
    looks = (f"events = {{ pfs = 299 }}\nlatest = {on(1500)}", "events = { os_pos = 50 }")
    desk.add(written(*looks, marker="pos", rest=hooks.recipient("open")))
    deliver(desk, LAST + 10)
    desk.run("run")
    alerts = [each["data"] for each in hooks.received("open", "target.at_risk")]
    kinds = {each["look"]: each["unmet"]["obstacle"]["kind"] for each in alerts}
    assert len(alerts) == 2 and kinds == {1: "too_few_subjects", 2: "empty_population"}
    lost = ((TRIAL.dropout <= LAST + 10) & np.isinf(TRIAL.events["PFS"])).sum()
    status = " ".join(desk.run("status", "t").out.split())
    assert f"at most {300 - lost} pfs events" in status and "populations.positive.where" in status
    first, second = desk.json("status", "t")["looks"]
    assert first["forecast"]["median"] == str(on(1500)) and deciding(first)["latest"] == 1
    assert second["forecast"]["probability_reached"] == 0


@pytest.mark.long
def test_a_date_that_the_clock_has_passed_is_announced_and_waits_for_an_extract(desk, hooks):
    desk.add(written(f"on = {on(600)}", "on = 2199-01-01", rest=hooks.recipient("open")))
    deliver(desk, 400)
    desk.run("run")
    assert [each["data"]["look"] for each in hooks.received("open", "look.approaching")] == [1]
    for day, waits in ((599, False), (601, True)):
        clock = Clock(datetime.combine(on(day), datetime.min.time(), UTC))
        with desk.installation(clock) as installation:
            assert ("waiting for an extract" in headline(open_status(installation, "t"))) is waits


@pytest.mark.long
def test_an_analysis_that_waits_for_a_count_with_no_basis_has_no_date(desk):
    desk.add(written("events = { pfs = 100 }", "events = { pfs = 200, os = 150 }"))
    deliver(desk, 400, deaths_lag=400)
    second = desk.json("status", "t")["looks"][1]
    assert second["forecast"]["median"] is second["forecast"]["probability_reached"] is None
    assert "150 os events" in second["forecast"]["reason"]


@pytest.mark.long
def test_each_endpoint_learns_its_own_reporting_delay(desk):
    desk.add(written("events = { pfs = 250, os = 200 }"))
    for today in (400, 450, 500, 550):
        deliver(desk, today, deaths_lag=70)
    pfs, os = desk.json("status", "t")["looks"][0]["conditions"]
    assert pfs["forecast"]["known"] is None
    assert os["forecast"]["known"]["median"] > os["forecast"]["median"]


@pytest.mark.long
def test_what_if_and_backtest_take_a_hypothesis(desk):
    desk.add(written("days_after_last_subject = 0", "events = { pfs = 240, os = 170 }"))
    deliver(desk, 500)

    def medians(*options):
        answer = desk.json("what-if", "t", *options)
        return [
            [x["forecast"]["median"] for x in answer[k]["looks"]] for k in ("as_planned", "changed")
        ]

    planned, faster = medians("--speed", "2")
    assert faster[0] < planned[0] and faster[1] < planned[1]
    planned, more = medians("--events", "200", "--hypothesis", "os")
    assert more[0] == planned[0] and more[1] > planned[1]
    assert "pfs, os" in desk.refused("what-if", "t", "--events", "200")
    assert "not one of" in desk.refused("backtest", "t", "--hypothesis", "orr")
    reached = {
        x["came_true"] for x in desk.json("backtest", "t", "--hypothesis", "os")["forecasts"]
    }
    assert reached <= {str(on(day)) for day in TRIAL.event_days("OS") if day <= 500}


@pytest.mark.long
def test_the_report_follows_each_count_and_keeps_titles_as_text(desk):
    desk.add(written("events = { pfs = 200 }", "events = { os = 170 }"))
    for today in (400, 500):
        deliver(desk, today)
        desk.run("run")
    desk.run("report", "t", "--out", "open.html")
    page = (desk.folder / "open.html").read_text()
    assert "How the forecast has moved" in page and "<free>" not in page
    assert page.count("Progression &lt;free&gt; $urvival$") >= 3


@pytest.mark.long
def test_the_pages_show_the_triggers_and_take_a_what_if(desk):
    desk.add(written("events = { pfs = 299 }", "events = { pfs = 300, os = 170 }"))
    deliver(desk, LAST + 10)
    desk.run("run")
    with serving(desk) as site:
        visitor = site.person("statistician", "t")
        assert "299 pfs events, which will never come" in visitor.get("/").text
        page = visitor.get("/trials/t").text
        assert "Analyses and their triggers" in page and "<option>os_pos</option>" in page
        asked = {"subjects": 500, "events": 200, "hypothesis": "os"}
        assert (
            "The final analysis is expected" in visitor.get("/trials/t/what-if", params=asked).text
        )
        refused = visitor.get("/trials/t/what-if", params={"events": 200})
        assert refused.status_code == 422 and "Give one of pfs, os" in refused.text
