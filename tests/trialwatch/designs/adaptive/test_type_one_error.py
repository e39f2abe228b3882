"""What keeps the type I error when ratios adapt or are amended, and when a stage is small."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from benchmarks import adaptive_level
from tests.support import slow_survival
from tests.support.cases import lay_out, play
from tests.support.designs import THREE, design
from tests.support.trials import CGD, codes, day, extract_of, outcomes

pytestmark = pytest.mark.usefixtures("plain_reports")
EAGER = '[randomization]\nrule = { family = "probability-best", tempering = 1 }\n'


def closed_text(desk):
    return " ".join(desk.run("status", "t", "--closed").out.split())


def z_by_period(table):
    """Each period's Mantel-Haenszel z, and its subjects."""
    z, sizes = [], []
    for _, each in table.groupby("period"):
        treated = each.arm == "trt"
        law = stats.hypergeom(len(each), int(each.outcome.sum()), treated.sum())
        z.append((each.outcome[treated].sum() - law.mean()) / law.std())
        sizes.append(len(each))
    return np.array(z), np.array(sizes)


@pytest.mark.parametrize(
    ("arms", "more", "expected"),
    [
        (THREE[:2], "", [1 / 4, 3 / 4]),
        (THREE, "", [1 / 6, 1 / 6, 2 / 3]),
        (THREE, "control_share = 0.6", [0.6, 0.1, 0.3]),
    ],
)
def test_by_default_no_arm_falls_below_half_an_equal_share(desk, arms, more, expected):
    assigned = np.arange(60) % len(arms)
    desk.add(design("binary", arms=arms, rest=EAGER + more))
    desk.codes(codes(assigned, arms))
    desk.ingest(outcomes((assigned == len(arms) - 1) * 1), day(60))
    desk.run("run")
    assert [*desk.json("allocation", "show", "t")["probabilities"].values()] == pytest.approx(
        expected
    )


def test_survival_is_tested_with_weights_that_the_allocation_cannot_move(desk):
    table = CGD.frame().assign(period=lambda t: 1 + (t.randomized_on > "1988-12-15"))
    periods = table[["subject_id", "arm", "period"]].to_csv(index=False)
    desk.load(CGD, codes=periods, looks=[44], rest=EAGER + "update_every = 500")
    desk.run("run")
    (look,) = desk.looks("cgd")
    end = table.event_on.fillna(table.dropout_on).fillna(table.last_seen_on)
    time = (end.clip(upper=look["cutoff"]) - table.randomized_on).dt.days
    columns = (time, table.event_on.notna(), table.arm == "interferon", table.period)
    expected = slow_survival.fixed_weights_z(*(each.to_numpy() for each in columns))
    assert look["comparisons"][0]["z"] == pytest.approx(expected)


def test_a_survival_margin_with_adaptive_ratios_is_refused(desk):
    text = design("survival", endpoint="margin = 1.3", rest=EAGER)
    assert "no test that we have" in desk.refused("trial", "add", desk.write("p.toml", text))


def test_an_update_at_a_look_uses_no_outcome_past_its_cutoff(desk):
    commands = lay_out(desk, "analysis/update-past-look")
    with (desk.folder / "protocol.toml").open("a") as file:
        file.write("\nmin_probability = 0\n")
    for words in commands[:4]:
        desk.run(*words)
    view = desk.json("status", "t", "--closed")
    table = pd.read_csv(desk.folder / "feed2.csv").merge(pd.read_csv(desk.folder / "codes1.csv"))
    known = table[table.outcome_on <= view["looks"][0]["cutoff"]]
    assert len(known) < table.outcome.count()
    control, treated = (
        stats.beta(1 + each.sum(), 1 + len(each) - each.sum())
        for _, each in known.groupby("arm").outcome
    )
    best = integrate.quad(lambda p: treated.pdf(p) * control.cdf(p), 0, 1)[0]
    assert view["allocation"]["probabilities"]["trt"] == pytest.approx(best, abs=1e-6)


def test_a_plan_that_leaves_the_second_stage_empty_is_warned_of(desk):
    added, planned, *_ = play(desk, "analysis/empty-second-stage", 5)
    for output in (added, planned):
        assert "expects 400 of its 400 subjects" in " ".join((output.out + output.err).split())
    assert "The last stage has 0% of the data, but 50% of the test's weight" in closed_text(desk)


def test_a_final_look_with_a_tiny_stage_needs_confirming(desk):
    play(desk, "analysis/tiny-last-stage", 5)
    words = ("look", "final", "t", "--now", "--reason", "The money has run out.")
    assert "50% of the test's weight" in " ".join(desk.refused(*words).split())
    assert "can lose much power" in " ".join(desk.run(*words, "--confirm").err.split())
    desk.run("run")
    assert desk.looks()[1]["final"] and "The last stage has" in closed_text(desk)


def test_an_amended_ratio_opens_a_period(desk):
    play(desk, "analysis/ratio-amended", 8)
    found = desk.looks()[0]["comparisons"][0]
    assert (found["z"], found["crossed"]) == (pytest.approx(1.300, abs=5e-4), None)
    assert found["unstratified"]["interval"][0] > 0
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))


def test_a_look_waits_for_an_update_that_is_not_acknowledged(desk):
    commands = lay_out(desk, "analysis/unacknowledged")
    for words in commands[:6]:
        desk.run(*words)
    assert desk.looks()[0]["state"] == "due"
    notices = [
        n for alert in desk.json("alerts", "list", "t", "--closed") for n in alert["notices"]
    ]
    assert [n["data"]["waits_for"] for n in notices if n["type"] == "look.blocked"] == [
        "allocation"
    ]

    desk.run("codes", "t", "codes4.csv", "--confirm")
    desk.run("run")
    (look,) = desk.looks()
    table = pd.read_csv(desk.folder / "feed3.csv").merge(pd.read_csv(desk.folder / "codes4.csv"))
    z, sizes = z_by_period(table[table.outcome_on <= look["cutoff"]])
    assert look["comparisons"][0]["z"] == pytest.approx(z @ np.sqrt(sizes / sizes.sum()))


@pytest.mark.long
def test_eager_updates_hold_the_level_of_survival_by_default_and_not_with_efficient_weights():
    survival, row = adaptive_level.ENDPOINTS[-1], adaptive_level.Row(adaptive_level.EAGER, 40)
    trials = 12_000
    noise = 2.5 * np.sqrt(0.025 * 0.975 / trials)
    assert adaptive_level.type_one_error(survival, row, "", trials) < 0.025 + noise
    efficient = adaptive_level.type_one_error(survival, row, adaptive_level.EFFICIENT, trials)
    assert efficient > 0.025 + noise


def test_a_replay_without_periods_says_that_it_keeps_one_ratio(desk):
    file = desk.write("p.toml", CGD.protocol(rest=EAGER + "update_every = 30"))
    output = desk.run("replay", file, CGD.feed, "--codes", CGD.codes, "--every", 100, "--json")
    closed = json.loads(output.out)["closed"]
    assert "kept one ratio" in " ".join(output.err.split())
    assert [look["state"] for look in closed["looks"]] == ["done"] * 3
    assert len(closed["second_opinions"]) == 3


@pytest.mark.parametrize("last_extract", ["2020-03-01", "2020-12-31"])
def test_the_codes_date_a_change_of_ratio_that_was_amended_early_or_late(desk, last_extract):
    lay_out(desk, "analysis/ratio-amended")
    desk.run("trial", "add", "protocol.toml")
    desk.ingest(extract_of(desk.folder / "feed5.csv", last_extract), last_extract)
    assert "opens a period" in desk.run("trial", "amend", "protocol3.toml").err
    desk.run("codes", "t", "codes4.csv")
    desk.run("ingest", "t", "feed5.csv", "--as-of", "2021-03-26")
    desk.run("run")
    (look,) = desk.looks()
    assert look["comparisons"][0]["crossed"] is None
    assert any("2020-07-04" < each < "2020-08-02" for each in look["conduct"]["ratio_changes"])
    assert "periods begin on" in closed_text(desk)


@pytest.mark.parametrize("spread", [1, 3])
def test_unequal_variances_under_adaptive_ratios_are_warned_of(desk, spread):
    arms = np.arange(60) % 2
    values = np.repeat(np.random.default_rng(0).normal(size=30), 2) * np.where(arms, 1, spread)
    desk.add(design("continuous", rest=EAGER))
    desk.codes(codes(arms))
    desk.ingest(outcomes(values.round(3)), day(60))
    desk.run("run")
    assert ("the test takes them as equal" in closed_text(desk)) == (spread > 1)
