"""The forecast as users meet it: in the open view, in what-ifs, backtests and plots."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from benchmarks.simulated_trials import simulate
from tests.support.trials import CGD, protocol

PLAN = (
    "[plan]\nsubjects = 128\nhazard_ratio = 0.4\ncontrol_median_days = 400\n"
    "enrollment_days = 210\nstarts_on = 1988-08-28\nends_on = 1989-09-01\n"
)


def test_the_plan_gives_a_forecast_before_any_feed_and_says_so(desk):
    desk.add(CGD.protocol(rest=PLAN))
    view = desk.json("status", "cgd")
    assert view["as_of"] is None and "wholly on the plan" in " ".join(view["assumptions"])
    # 128 subjects over 210 days, at a pooled hazard of 0.7 log(2) / 400, give 22 events by day 263.
    forecast = view["looks"][0]["forecast"]
    assert forecast["low"] < str(date(1988, 8, 28) + timedelta(263)) < forecast["high"]
    desk.run("run")
    desk.run("report", "cgd", "--out", "open.html")
    assert "No feed has arrived yet. Look 1" in (desk.folder / "open.html").read_text()


def test_the_blinded_power_is_schoenfelds_and_a_target_at_risk_is_raised(desk, hooks):
    desk.load(CGD, as_of="1989-06-30", looks=[60], rest=PLAN + hooks.recipient("open"))
    desk.run("run")
    view = desk.json("status", "cgd")
    expected = round(view["by_deadline"]["expected"])
    assert view["by_deadline"]["low"] < expected < view["by_deadline"]["high"]
    for name, events in (("by_end", expected), ("at_target", 60)):
        power = norm.cdf(-np.log(0.4) * np.sqrt(events / 4) - norm.isf(0.025))
        assert view["blinded_power"][name] == pytest.approx(power, abs=1e-4)
    (alert,) = hooks.received("open", "target.at_risk")
    assert alert["data"]["power"] == view["blinded_power"]["by_end"]


def test_what_if_moves_the_date_the_right_way_and_stores_nothing(desk):
    desk.load(CGD, as_of="1989-01-31", rest=PLAN)
    before = desk.dump()

    def median(*options):
        return desk.json("what-if", "cgd", *options)["changed"]["targets"][0]["median"]

    planned = desk.json("status", "cgd")["looks"][-1]["forecast"]["median"]
    assert median() == planned
    assert median("--subjects", 300, "--speed", 2) < median("--subjects", 300) < planned
    assert median("--events", 30) < planned < median("--resumes-on", "1989-09-01")
    asked = ["--events", 70, "--by", "1990-06-01", "--probability", 0.8]
    assert "more subjects, which makes" in desk.run("what-if", "cgd", *asked).out
    assert desk.dump() == before
    assert "probability: must be less than 1" in desk.refused("what-if", "cgd", "--probability", 80)


def test_more_subjects_reopen_a_closed_enrollment_at_its_old_pace(desk):
    desk.load(CGD, as_of="1989-08-01", rest=PLAN)
    changed = desk.json("what-if", "cgd", "--subjects", 158)["changed"]
    # 128 subjects came in 205 days, so 30 more take about 48.
    assert "1989-09-05" < changed["last_subject"]["median"] < "1989-10-05"


@pytest.mark.parametrize(
    ("lag", "setting"), [(0, ""), (45, ""), (45, "learn_reporting_delay = false")]
)
def test_the_reporting_delay_is_learned_from_the_snapshots(desk, lag, setting):
    table, _ = simulate("exponential", np.random.default_rng(1), subjects=1500)
    table = table.rename_axis("subject_id")[["randomized_on", "event_on"]]
    desk.add(protocol(looks=[600], endpoint=setting, rest="[plan]\nsubjects = 1500"))
    for today in pd.date_range("2020-10-01", periods=9, freq="30D"):
        known = table.event_on.where(table.event_on <= today - pd.Timedelta(days=lag))
        desk.ingest(
            table.assign(event_on=known)[table.randomized_on <= today].to_csv(), today.date()
        )
    desk.run("run")
    view = desk.json("status", "t")
    forecast = view["looks"][0]["forecast"]
    if lag and not setting:
        assert view["delay"]["median_days"] == pytest.approx(lag, abs=7)
        gap = pd.Timestamp(forecast["known"]["median"]) - pd.Timestamp(forecast["median"])
        assert gap.days == pytest.approx(lag, abs=5)
    else:
        assert view["delay"] is None and forecast["known"] is None
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))


def test_a_backtest_of_a_file_is_that_of_the_stored_trial(desk):
    of_file = desk.json("backtest", CGD.feed)
    assert "held the true date in" in desk.run("backtest", CGD.feed).out
    desk.load(CGD)
    assert desk.json("backtest", "cgd") == of_file
    assert {each["came_true"] for each in of_file["forecasts"]} <= set(
        CGD.frame().event_on.astype(str)
    )


@pytest.mark.parametrize(
    ("name", "mark"), [("f.png", b"\x89PNG"), ("f.svg", b"<?xml"), ("f.pdf", b"%PDF")]
)
def test_the_fan_is_drawn(desk, name, mark):
    asked = ["forecast", CGD.feed, "--as-of", "1989-06-30", "--events", 44, "--events", 500]
    desk.run(*asked, "--models", "--plot", name)
    assert (desk.folder / name).read_bytes().startswith(mark)
    assert ".png, .svg or .pdf" in desk.refused(*asked, "--plot", "fan.txt")
