import math

import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from scipy.stats import CensoredData, logrank, norm

from tests.support.trials import CGD, UDCA, codes, day, feed, protocol
from trialstats.compare import log_rank

pytestmark = pytest.mark.usefixtures("plain_reports")
ALTERNATING = codes([0, 1] * 10)


@pytest.mark.parametrize("trial", [CGD, UDCA], ids=lambda trial: trial.name)
@pytest.mark.parametrize("at_once", [True, False])
def test_the_looks_of_a_real_trial_equal_those_of_r(desk, trial, at_once):
    desk.load(trial, as_of=None if at_once else trial.expected[0]["cutoff"])
    desk.run("run")
    for expected in [] if at_once else trial.expected[1:]:
        desk.ingest(trial.extract(expected["cutoff"]), expected["cutoff"], trial=trial.name)
        desk.run("run", trial.name)

    for look, expected in zip(desk.looks(trial.name), trial.expected, strict=True):
        (found,) = look["comparisons"]
        for key in ("cutoff", "events", "randomized"):
            assert look[key] == expected[key]
        reach = math.exp(norm.ppf(0.975) * expected["log_hazard_ratio_se"])
        ratio = expected["hazard_ratio"]
        assert [found["z"], found["estimate"], *found["interval"]] == pytest.approx(
            [expected["logrank_z"], ratio, ratio / reach, ratio * reach], abs=1e-6
        )
        assert [look["efficacy_z"], look["cumulative_alpha"]] == pytest.approx(
            [expected["efficacy_bound_z"], expected["cumulative_alpha"]], abs=1e-6
        )
        assert found["crossed"] == ("efficacy" if expected["crossed"] else None)


def test_the_curves_of_a_look_equal_those_of_lifelines(desk):
    desk.load(CGD, looks=[44])
    desk.run("run")
    table = CGD.frame()
    time = (
        table.last_seen_on.clip(upper=pd.Timestamp("1989-10-26")) - table.randomized_on
    ).dt.days + 1
    for curve in desk.looks("cgd")[0]["curves"]:
        inside = table.arm == curve["arm"]
        fit = KaplanMeierFitter().fit(time[inside], table.event_on[inside].notna())
        assert curve["event_free"] == pytest.approx(fit.predict(curve["days"]).tolist(), abs=1e-5)
        assert curve["at_risk"] == [(time[inside] >= mark).sum() for mark in curve["marks"]]


def test_a_stratified_look_adds_up_its_strata(desk):
    desk.load(CGD, endpoint='strata = ["inheritance"]')
    desk.run("run")
    (found,) = desk.looks("cgd")[-1]["comparisons"]

    table = CGD.frame()
    end = table.last_seen_on.clip(upper=pd.Timestamp("1989-10-26"))
    table = table.assign(
        time=(end - table.randomized_on).dt.days + 1,
        event=table.event_on.notna(),
        arm=table.arm == "interferon",
    )[["time", "event", "arm", "inheritance"]]
    parts = [
        log_rank(**part.drop(columns="inheritance")) for _, part in table.groupby("inheritance")
    ]
    score = sum(part.expected[1] - part.observed[1] for part in parts)
    assert found["z"] == pytest.approx(score / math.sqrt(sum(part.variance for part in parts)))
    cox = CoxPHFitter().fit(table, "time", "event", strata="inheritance")
    assert found["estimate"] == pytest.approx(cox.hazard_ratios_["arm"], abs=1e-5)


def test_conditional_power_with_one_look_left_has_its_closed_form(desk):
    desk.load(CGD, top="ratio = [1, 2]", rest="[plan]\nhazard_ratio = 0.6")
    desk.run("run")
    _, second, last = desk.looks("cgd")
    z, bound = CGD.expected[1]["logrank_z"], CGD.expected[2]["efficacy_bound_z"]
    now, end = 34 * 2 / 9, 44 * 2 / 9
    effects = {"under_trend": z / now**0.5, "under_design": -math.log(0.6), "under_null": 0}
    expected = {
        name: norm.cdf(
            (z * now**0.5 + effect * (end - now) - bound * end**0.5) / (end - now) ** 0.5
        )
        for name, effect in effects.items()
    }
    assert second["comparisons"][0]["conditional_power"] == pytest.approx(expected, abs=1e-6)
    assert last["comparisons"][0]["conditional_power"] is None


@pytest.mark.parametrize(
    ("efficacy", "bounds"),
    [  # Jennison and Turnbull (2000), tables 2.1, 2.3 and 2.9, for two looks
        ('"pocock"', [2.178, 2.178]),
        ('"obrien-fleming"', [1.977 * 2**0.5, 1.977]),
        ('{ family = "wang-tsiatis", delta = 0.25 }', [2.038 * 2**0.25, 2.038]),
        ('"haybittle-peto"', [3, 1.967]),
        ('{ family = "fixed", z = [2.8, 2] }', [2.8, 2]),
    ],
)
def test_each_family_gives_its_published_bounds(desk, efficacy, bounds):
    desk.load(CGD, looks=[22, 44], efficacy=efficacy)
    desk.run("run")
    assert [look["efficacy_z"] for look in desk.looks("cgd")] == pytest.approx(bounds, abs=1e-3)


def test_two_sides_call_a_crossing_below_harm(desk):
    desk.load(CGD, arms=CGD.arms[::-1], design="sides = 2\nalpha = 0.05")
    desk.run("run")
    found = [look["comparisons"][0] for look in desk.looks("cgd")]
    assert [each["crossed"] for each in found] == [None, "harm", "harm"]
    assert found[0]["z"] == pytest.approx(-CGD.expected[0]["logrank_z"])


@pytest.mark.parametrize("binding", [True, False])
def test_efficacy_after_a_binding_futility_crossing_does_not_hold_alpha(desk, binding):
    futility = f'futility = {{ family = "fixed", z = [0.5] }}\nbinding = {str(binding).lower()}'
    desk.add(protocol(looks=[2, 12], design=futility))
    desk.codes(codes([1, 1] + [0] * 10 + [1] * 8))
    desk.ingest(feed([*range(1, 13)] + [None] * 8), day(30))
    desk.run("run")
    first, last = (look["comparisons"][0] for look in desk.looks())
    assert (first["crossed"], last["crossed"]) == ("futility", "efficacy")
    assert last["holds_alpha"] is not binding


def test_events_past_the_cap_are_censorings_at_it(desk):
    desk.add(protocol(looks=[3], endpoint="max_follow_up_days = 5"))
    desk.codes(codes([0, 0, 0, 1, 1, 1]))
    desk.ingest(feed([0, 1, 7, 2, 8, 9]), day(30))
    desk.run("run")
    assert desk.json("status", "t")["events"] == 3
    assert desk.looks()[0]["comparisons"][0]["z"] ** 2 == pytest.approx(1.066421, abs=1e-6)


def test_a_look_is_frozen_and_late_data_go_into_the_next(desk):
    desk.add(protocol())
    desk.codes(ALTERNATING)
    desk.ingest(feed([10, 11, 12, 20] + [None] * 16), day(25))
    desk.run("run")
    first = desk.looks()[0]

    late = [10, 11, 12, 20, 3, 4, 5, 6, 7] + [None] * 11
    desk.ingest(feed(late), day(26))
    desk.run("run")
    again, second = desk.looks()
    assert again == first
    assert (second["cutoff"], second["events"]) == (day(21), 9)
    arms = [
        CensoredData.right_censored([(n or 21) + 1 for n in days], [n is None for n in days])
        for days in (late[0::2], late[1::2])
    ]
    assert second["comparisons"][0]["z"] == pytest.approx(logrank(*arms).statistic)


def test_looks_with_one_cutoff_are_one_look(desk):
    desk.add(protocol(looks=[3, 5, 10]))
    desk.codes(ALTERNATING)
    desk.ingest(feed([1, 2, 9, 9, 9, 9] + [None] * 14), day(10))
    desk.run("run")
    done, upcoming = desk.looks()
    assert (done["number"], done["events"], done["merged_targets"]) == (2, 6, [3])
    assert done["efficacy_z"] == pytest.approx(norm.isf(2 * norm.sf(norm.isf(0.0125) / 0.6**0.5)))
    assert (upcoming["number"], upcoming["state"]) == (3, "upcoming")


def test_a_look_waits_for_the_data_to_settle(desk):
    desk.add(protocol(design="settle_days = 14"))
    desk.codes(ALTERNATING)
    desk.ingest(feed([1, 2, 3, 10] + [None] * 16), day(23))
    assert "waits for an extract of 25 January 2024" in desk.run("run").out
    assert desk.looks()[0]["state"] == "due"

    desk.ingest(feed([1, 2, 3, 10, 10] + [None] * 15), day(24))
    desk.run("run")
    assert (desk.looks()[0]["state"], desk.looks()[0]["events"]) == ("done", 5)


def test_a_look_waits_for_a_missing_code_and_only_the_closed_audience_is_told(desk, hooks):
    desk.add(protocol(rest=hooks.recipient("open") + hooks.recipient("closed")))
    desk.codes(codes([0, 1, 0, 1, 0]))
    desk.ingest(feed([1, 2, 3, 4, None, None]), day(10))
    desk.run("run")
    desk.run("run")
    assert desk.looks()[0]["state"] == "due"
    (told,) = hooks.received("closed", "look.blocked")
    assert told["data"]["missing_codes"] == 1
    assert hooks.received("open", "look.blocked") == []

    desk.codes(codes([0, 1] * 3))
    desk.run("run")
    assert sum(tally["randomized"] for tally in desk.looks()[0]["by_arm"]) == 6


@pytest.mark.parametrize(("arms", "has_z"), [([0] * 4 + [1] * 4, True), ([0] * 8, False)])
def test_degenerate_data_are_not_estimable_and_no_error(desk, arms, has_z):
    desk.add(protocol())
    desk.codes(codes(arms))
    desk.ingest(feed([1, 2, 3, 4] + [None] * 4), day(10))
    desk.run("run")
    (found,) = desk.looks()[0]["comparisons"]
    assert (found["z"] is not None, found["estimate"], found["interval"]) == (has_z, None, None)
    assert "not estimable" in desk.run("status", "t", "--closed").out


def test_ingest_analyzes_nothing_and_a_second_run_changes_nothing(desk):
    desk.load(CGD, as_of="1989-06-30")
    before = desk.json("status", "cgd")["looks"]
    assert [look["state"] for look in before] == ["due", "upcoming", "upcoming"]
    desk.run("run")
    assert desk.json("status", "cgd")["looks"][1:] == before[1:]
    stored = desk.dump()
    desk.run("run")
    assert desk.dump() | {"trial": None} == stored | {
        "trial": None
    }  # which has the next round's time


@pytest.mark.long
def test_racing_processes_take_each_look_once_and_send_each_alert_once(desk, hooks):
    desk.load(CGD, rest=hooks.recipient("closed"))
    racers = [desk.spawn("run") for _ in range(3)]
    outputs = [racer.communicate(timeout=120) for racer in racers]
    assert [racer.returncode for racer in racers] == [0, 0, 0], outputs
    assert sum(out.count("is done") for out, _ in outputs) == 3
    assert len(hooks.requests) == len({request.id for request in hooks.requests})
    assert len(hooks.received("closed", "boundary.crossed")) == 2
    desk.run("audit", "verify")


def test_a_failure_stores_no_half_of_a_look_and_holds_up_no_other_trial(desk, monkeypatch):
    from trialwatch.alerts import outbox

    def enqueue(tx, *args, **options):
        if tx.trial_id == "cgd" and args[0] == "look-1":
            raise RuntimeError("z = 2.578")
        return real(tx, *args, **options)

    real = outbox.enqueue
    desk.load(CGD)
    desk.load(UDCA)
    with monkeypatch.context() as patch:
        patch.setattr(outbox, "enqueue", enqueue)
        output = desk.attempt("run")
    assert output.status == 1
    assert "RuntimeError" in output.err and "2.578" not in output.err
    assert [look["state"] for look in desk.looks("cgd")] == ["due"] * 3
    assert [look["state"] for look in desk.looks("udca")] == ["done"] * 3
    desk.run("run")
    assert [look["state"] for look in desk.looks("cgd")] == ["done"] * 3
