"""Re-estimation and combination tests, against their formulas written out."""

import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import multivariate_logrank_test
from scipy import integrate, optimize, stats

from tests.support.designs import FUTILITY, PROMISING, SEAMLESS, THREE, design
from tests.support.trials import CGD, EXAMPLES, codes, day, feed, outcomes

pytestmark = pytest.mark.usefixtures("plain_reports")
NORMAL = stats.norm
BLINDED = '[reestimation]\nmethod = "blinded"\npower = 0.8\n'


def trial(effects, size=300, seed=0):
    arms = np.arange(size) % len(effects)
    return arms, (np.random.default_rng(seed).normal(size=size) + np.take(effects, arms)).round(4)


def z_of(values, arms, arm=1, equal_var=True):
    test = stats.ttest_ind(
        values[arms == arm], values[arms == 0], equal_var=equal_var, alternative="greater"
    )
    return NORMAL.isf(test.pvalue)


def advance(desk, values, size):
    desk.ingest(outcomes(values[:size]), day(size))
    desk.run("run")
    return desk.looks()


def decide(desk, *options):
    desk.run("decision", "record", "t", "modify", *options)
    desk.run("decision", "release", "t")


def test_the_example_replays_through_the_promising_zone_to_its_final_test(desk):
    folder = EXAMPLES / "promising-zone"
    files = (folder / "protocol.toml", folder / "feed.csv", "--codes", folder / "codes.csv")
    past = desk.json("replay", *files, "--every", 60)
    first, final = past["closed"]["looks"]
    z, n1, b = first["comparisons"][0]["z"], first["events"], final["efficacy_z"]
    needed = (b * 160**0.5 - z * n1**0.5) / (160 - n1) ** 0.5
    assert first["advice"]["zone"] == "promising"
    assert final["target"] == n1 + np.ceil(n1 * ((needed + NORMAL.ppf(0.9)) / z) ** 2) > 160
    assert final["comparisons"][0]["crossed"] == "efficacy"
    assert "reestimation.advised" in [alert["notice"]["type"] for alert in past["alerts"]]


@pytest.mark.parametrize("test", ["conventional", "weighted"])
@pytest.mark.parametrize("size", [80, 200])
def test_the_final_bound_keeps_the_conditional_error_at_any_size(desk, test, size):
    arms, values = trial([0, 0.4], seed=3)
    desk.add(design("continuous", rest=f'{PROMISING}test = "{test}"'))
    desk.codes(codes(arms))
    first = advance(desk, values, 70)[0]
    planned = desk.json("status", "t", "--closed")["projected"][0]["efficacy_z"]
    decide(desk, "--target", size)
    final = advance(desk, values, 300)[1]

    z1, more = first["comparisons"][0]["z"], size - 60
    error = NORMAL.sf((planned * 120**0.5 - z1 * 60**0.5) / 60**0.5)
    keeping = (NORMAL.isf(error) * more**0.5 + z1 * 60**0.5) / size**0.5
    assert final["events"] == size
    assert final["efficacy_z"] == pytest.approx(max(keeping, planned * (test == "conventional")))
    found = final["comparisons"][0]
    assert found["z"] == pytest.approx(z_of(values[:size], arms[:size], equal_var=False))
    assert (found["stopped"]["adjusted"]["p_value"] <= 0.025) == (found["crossed"] == "efficacy")
    assert found["stopped"]["adjusted"]["estimate"] is None
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))


def test_a_target_is_refused_unless_the_test_can_bear_it(new_desk):
    arms, values = trial([0, 0.4])
    plain, desk = new_desk(), new_desk()
    plain.add(design("continuous"))
    desk.add(design("continuous", rest=PROMISING))
    record = ("decision", "record", "t", "modify", "--target")
    assert "would not hold alpha" in plain.refused(*record, 200)
    assert "after the last interim look" in desk.refused(*record, 200)
    desk.codes(codes(arms))
    advance(desk, values, 70)
    assert "at most reestimation.max_size, 240" in desk.refused(*record, 241)
    assert "planned stages" in desk.refused("look", "extra", "t", "--reason", "A meeting.")
    desk.run(*record, 200)
    decide(desk)
    assert desk.json("status", "t")["planned"]["subjects"] == 225
    assert "can be set once" in desk.refused(*record, 220)
    wider = design("continuous", rest=PROMISING.replace("240", "400"))
    assert "reestimation: cannot change" in desk.refused("trial", "amend", desk.write("p", wider))


def test_fishers_test_rejects_just_when_the_product_is_below_its_constant(desk):
    arms, values = trial([0, 0.35], seed=5)
    desk.add(design("continuous", design=f'combination = "fisher"\n{FUTILITY}binding = true'))
    desk.codes(codes(arms))
    first = advance(desk, values, 60)[0]
    decide(desk, "--target", 170)
    final = advance(desk, values, 300)[1]

    p1, p2 = (NORMAL.sf(z_of(values[part], arms[part])) for part in (slice(60), slice(60, 170)))
    early = NORMAL.sf(first["efficacy_z"])

    def level(constant):
        return (
            early + integrate.quad(lambda p: min(constant / p, 1), early, 0.5, points=[constant])[0]
        )

    constant, found = (
        optimize.brentq(lambda c: level(c) - 0.025, early, 0.025),
        final["comparisons"][0],
    )
    second = (final["efficacy_z"] * 170**0.5 - NORMAL.isf(p1) * 60**0.5) / 110**0.5
    assert NORMAL.sf(second) == pytest.approx(constant / p1, rel=1e-5)
    assert found["stage_z"] == pytest.approx(NORMAL.isf(p2))
    assert found["stopped"]["adjusted"]["p_value"] == pytest.approx(level(p1 * p2), rel=1e-5)


def test_a_late_outcome_joins_the_next_stage_and_the_weights_stay_as_planned(desk):
    arms, values = trial([0, 0.3], size=140)
    desk.add(design("continuous", design='combination = "inverse-normal"'))
    desk.codes(codes(arms))
    advance(desk, [None, *values[1:]], 70)
    decide(desk, "--target", 140)
    found = advance(desk, values, 140)[1]["comparisons"][0]
    first = np.isin(np.arange(140), np.arange(1, 61))
    stages = [z_of(values[part], arms[part]) for part in (first, ~first)]
    assert found["z"] == pytest.approx(sum(stages) / 2**0.5)


def test_survival_stages_are_the_subjects_randomized_around_the_look_once_followed_in_full(desk):
    parts = {"design": 'combination = "inverse-normal"\nfirst_stage_share = 0.75', "looks": (8, 12)}
    text = CGD.protocol(endpoint="max_follow_up_days = 200", **parts)
    desk.add(text.replace("efficacy =", "# efficacy ="))
    desk.codes(CGD.codes.read_text(), trial="cgd")
    desk.ingest(CGD.feed.read_text(), CGD.closed_on, trial="cgd")
    desk.run("run")
    first, final = desk.looks("cgd")
    cutoffs = pd.to_datetime([first["cutoff"], final["cutoff"]])
    assert (first["efficacy_z"], (cutoffs[1] - cutoffs[0]).days) == (None, 199)

    table = CGD.frame()
    limit = (table.randomized_on + pd.Timedelta(days=199)).clip(upper=cutoffs[1])
    end = table.event_on.fillna(table.dropout_on).fillna(table.last_seen_on).clip(upper=limit)
    table = table.assign(
        time=(end - table.randomized_on).dt.days + 1, event=table.event_on <= limit
    )
    z = [
        multivariate_logrank_test(stage.time, stage.arm, stage.event).test_statistic ** 0.5
        for _, stage in table.groupby(table.randomized_on > cutoffs[0])
    ]
    found = final["comparisons"][0]
    signs = np.sign([found["first_stage_z"], found["stage_z"]])
    assert found["z"] == pytest.approx(np.sqrt([0.75, 0.25]) @ (signs * z))
    assert final["efficacy_z"] == pytest.approx(NORMAL.isf(0.025))


def test_a_seamless_trial_waits_for_one_arm_and_then_tests_it_at_lius_bound(desk, hooks):
    arms, values = trial([0, 0.1, 0.5], size=60, seed=2)
    later, more = trial([0, 0.5], size=60, seed=4)
    arms, values = np.append(arms, 2 * later), np.append(values, more)
    parts = {"design": "select_best = true", "rest": SEAMLESS + hooks.recipient("randomization")}
    desk.add(design("continuous", arms=THREE, efficacy=False, **parts))
    desk.codes(codes(arms, THREE))
    first, waiting = advance(desk, values, 120)
    assert (first["advice"]["arm"], waiting["needs_release"]) == ("high", True)
    assert "The best is high" in desk.refused("decision", "record", "t", "continue")
    decide(desk, "--drop", "low", "--target", 120)
    desk.run("run")

    final, share = desk.looks()[1], 20 / 50
    rho = 1 - share / 2
    below = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([final["efficacy_z"]] * 2)
    assert below == pytest.approx(0.975, abs=2e-5)
    stages = [z_of(values[part], arms[part], 2) for part in (slice(60), slice(60, 120))]
    low, high = final["comparisons"]
    assert high["z"] == pytest.approx(np.sqrt([share, 1 - share]) @ stages)
    assert (low["dropped"], low["z"], low["crossed"]) == (True, None, None)
    (update,) = hooks.received("randomization")
    assert update["data"]["probabilities"] == {"placebo": 0.5, "low": 0, "high": 0.5}
    assert desk.json("status", "t")["decisions"][0]["dropped"] == ["low"]


@pytest.mark.parametrize("kind", ["continuous", "binary"])
def test_the_open_view_has_the_size_that_the_pooled_outcomes_call_for(desk, kind):
    values = trial([0], size=40)[1] * 1.5 if kind == "continuous" else np.arange(40) % 4 // 3
    desk.add(design(kind, looks=[120], rest=BLINDED + "max_size = 300"))
    desk.ingest(outcomes(values[:19]), day(19))
    assert desk.json("status", "t")["blinded_size"] is None
    desk.ingest(outcomes(values), day(40))
    a, b = NORMAL.isf(0.025), NORMAL.ppf(0.8)
    size = 4 * ((a + b) * values.std(ddof=1) / 0.4) ** 2
    if kind == "binary":
        size = (
            (a * (4 * 0.25 * 0.75) ** 0.5 + b * (2 * (0.15 * 0.85 + 0.35 * 0.65)) ** 0.5) / 0.2
        ) ** 2
    found = desk.json("status", "t")["blinded_size"]
    assert (found["needed"], found["advised"]) == (np.ceil(size), min(np.ceil(size), 300))
    assert f"calls for {found['needed']} subjects" in desk.run("status", "t").out


def test_the_open_view_has_the_subjects_that_the_pooled_hazard_calls_for(desk):
    calendar = "[plan]\nstarts_on = 2024-01-01\nends_on = 2024-07-19"
    desk.add(design("survival", rest=BLINDED).replace("[plan]", calendar))
    desk.ingest(feed([*range(30), *[None] * 170]), day(39))
    control = 30 / (sum(range(1, 31)) + 170 * 40) / 0.8
    follow_up = pd.Series(np.linspace(130, 200, 2001))
    chance = np.mean([(1 - np.exp(-control * ratio * follow_up)).mean() for ratio in (1, 0.6)])
    assert desk.json("status", "t")["blinded_size"]["needed"] == np.ceil(120 / chance)


def test_a_superseding_analysis_corrects_every_stage(new_desk):
    arms, values = trial([0, 0.5], size=120, seed=1)
    corrected, desks = values - 0.5 * arms * (np.arange(120) < 60), [new_desk(), new_desk()]
    for desk, first in zip(desks, (values, corrected), strict=True):
        desk.add(design("continuous", design='combination = "fisher"'))
        desk.codes(codes(arms))
        advance(desk, first, 120)
    desks[0].ingest(outcomes(corrected), day(121), "--confirm")
    desks[0].run("look", "supersede", "t", 2, "--reason", "A unit was wrong.")
    (again,) = desks[0].json("status", "t", "--closed")["superseding"][0]["comparisons"]
    original, fresh = (desk.looks()[1]["comparisons"][0] for desk in desks)
    assert original["z"] > again["z"] == pytest.approx(fresh["z"])
    assert again["crossed"] == fresh["crossed"]
