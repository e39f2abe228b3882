"""Estimates, intervals and crossings in small samples, with margins and at extreme results."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import coverage
from tests.support import slow_survival
from tests.support.cases import lay_out, play
from tests.support.trials import CGD, codes, day, outcomes, protocol
from trialstats.sequential import stagewise_inference

pytestmark = pytest.mark.usefixtures("plain_reports")


def comparisons(desk, case, steps=4):
    play(desk, f"analysis/{case}", steps)
    return [look["comparisons"][0] for look in desk.looks() if look["state"] == "done"]


def closed_text(desk):
    return " ".join(desk.run("status", "t", "--closed").out.split())


@pytest.mark.parametrize(
    ("case", "estimate", "repeated"),
    [  # rpact 3.3.4
        ("adjusted-mean", 3.60, (2.22, 4.98)),
        ("adjusted-mean-margin", 5.00, (-1.81, 11.81)),
        ("small-t", 1.80, (0.322, 3.27)),
        ("interval-out-of-range", 1, (0.390, 1)),
    ],
)
def test_a_stop_at_the_first_look_has_the_ordinary_estimate(desk, case, estimate, repeated):
    (found,) = comparisons(desk, case)
    adjusted = found["stopped"]["adjusted"]
    assert adjusted["estimate"] == found["estimate"] == pytest.approx(estimate, abs=0.005)
    assert adjusted["interval"] == pytest.approx(found["interval"])
    assert found["repeated"]["interval"] == pytest.approx(repeated, abs=0.005)
    assert found["power_curve"]["trend"] == found["estimate"]


def test_a_bound_on_the_scale_of_the_estimate_is_by_the_t_distribution(desk):
    assert comparisons(desk, "small-t")[0]["efficacy_estimate"] == pytest.approx(1.47, abs=0.005)


def test_a_very_large_effect_is_not_drawn_toward_none(desk):
    (found,) = comparisons(desk, "large-effect")
    table = pd.read_csv(desk.folder / "feed2.csv", parse_dates=[1, 2, 3])
    table = table.merge(pd.read_csv(desk.folder / "codes1.csv"))
    look = desk.looks()[0]
    table = table[table.randomized_on <= look["cutoff"]]
    end = table.event_on.fillna(table.dropout_on).fillna(pd.Timestamp(look["cutoff"]))
    time = (end - table.randomized_on).dt.days.to_numpy()
    data = time, table.event_on.notna().to_numpy(), (table.arm == "trt").to_numpy()

    adjusted, bound = found["stopped"]["adjusted"], look["efficacy_z"]
    assert adjusted["estimate"] == found["estimate"] == pytest.approx(0.104, abs=5e-4)
    for interval, z in ((adjusted["interval"], 1.959964), (found["repeated"]["interval"], bound)):
        assert interval == pytest.approx([slow_survival.hazard_ratio_at(*data, x) for x in (-z, z)])


def test_repeated_figures_under_a_binding_futility_bound_are_rpacts(desk):
    first, last = comparisons(desk, "binding-repeated")
    assert first["repeated"]["interval"] == pytest.approx([-0.3104684, 0.4791523], abs=1e-5)
    assert last["repeated"]["interval"] == pytest.approx([0.00361506, 0.18482809], abs=1e-5)
    p_values = [each["repeated"]["p_value"] for each in (first, last)]
    assert p_values == pytest.approx([0.47964768, 0.02152825], abs=1e-5)
    assert last["stopped"]["adjusted"]["p_value"] == pytest.approx(0.02152906, abs=1e-6)
    assert last["stopped"]["adjusted"]["estimate"] == pytest.approx(0.10688909, abs=5e-4)


def test_a_harm_crossing_does_not_hide_a_binding_futility_crossing(desk):
    first, last = comparisons(desk, "harm-hides-binding")
    assert (first["crossed"], first["also_crossed"]) == ("harm", ["futility"])
    assert (last["crossed"], last["holds_alpha"]) == ("efficacy", False)
    assert last["repeated"]["interval"][0] < 0 and last["repeated"]["p_value"] == 0.5


def test_with_a_margin_harm_is_tested_against_no_difference(desk, new_desk):
    (found,) = comparisons(desk, "ni-harm")
    plain = new_desk()
    commands = lay_out(plain, "analysis/ni-harm")
    text = (plain.folder / "protocol.toml").read_text()
    plain.write("protocol.toml", text.replace("margin=1.3", ""))
    for words in commands[:4]:
        plain.run(*words)
    without_margin = plain.looks()[0]["comparisons"][0]
    assert found["crossed"] == without_margin["crossed"] == "harm"
    assert found["no_margin_z"] == pytest.approx(without_margin["z"])
    assert found["harm_estimate"] == pytest.approx(without_margin["harm_estimate"])


def test_harm_within_the_margin_has_its_own_alert_beside_efficacy(desk, hooks):
    harm, arms = 'harm = { family = "spending-pocock" }', np.arange(60) % 2
    rest = hooks.recipient("closed")
    desk.add(protocol(kind="continuous", looks=[60], endpoint="margin = 5", design=harm, rest=rest))
    desk.codes(codes(arms))
    desk.ingest(outcomes(np.random.default_rng(0).normal(-2 * arms).round(3)), day(60))
    desk.run("run")
    told = [each["data"] for each in hooks.received("closed", "boundary.crossed")]
    assert [each["boundary"] for each in told] == ["efficacy", "harm"]
    assert told[0]["z"] > told[0]["bound"] > 0 > told[1]["bound"] > told[1]["z"]


def test_data_that_overrun_a_stop_replace_the_look_that_it_stopped_at(desk):
    desk.load(CGD, "1989-08-20")
    desk.run("run")
    desk.run("decision", "record", "cgd", "stop")
    desk.run("decision", "release", "cgd")
    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")
    assert len(desk.looks("cgd")) == 2
    assert "look final --now" in desk.refused("look", "extra", "cgd", "--reason", "Overrun.")
    desk.run("look", "final", "cgd", "--now", "--reason", "Overrun.")
    desk.run("run")

    first, second, last = desk.looks("cgd")
    found = last["comparisons"][0]
    assert (last["overrun"], last["cutoff"], found["holds_alpha"]) == (True, CGD.closed_on, True)
    assert second["comparisons"][0]["stopped"] is None
    expected = stagewise_inference(
        z=found["z"],
        information=[first["events"], last["events"]],
        efficacy_z=[first["efficacy_z"]],
    )
    assert found["stopped"]["adjusted"]["p_value"] == pytest.approx(expected.p_value)
    assert "Monitoring has ended" in desk.refused("look", "final", "cgd", "--now", "--reason", "x")


def test_a_stop_that_no_crossing_led_to_is_no_road_to_the_alpha_left(desk):
    desk.load(CGD, "1989-06-01")
    desk.run("run")
    desk.run("decision", "record", "cgd", "stop")
    desk.run("decision", "release", "cgd")
    desk.ingest(CGD.extract("1989-07-01"), "1989-07-01", trial="cgd")
    desk.run("look", "final", "cgd", "--now", "--reason", "Overrun.")
    desk.run("run")
    found = desk.looks("cgd")[-1]["comparisons"][0]
    assert (found["crossed"], found["holds_alpha"]) == ("efficacy", False)


def test_outcomes_in_small_units_are_analyzed(desk):
    assert comparisons(desk, "small-units")[0]["z"] == pytest.approx(4.442, abs=5e-4)


def test_a_rare_level_of_a_covariate_does_not_lose_the_adjusted_hazard_ratio(desk):
    found = comparisons(desk, "rare-covariate-level")[0]["detail"]["adjusted"]
    expected = [0.495144, 0.3140738, 0.7806052]  # R survival 3.5
    assert [found["estimate"], *found["interval"]] == pytest.approx(expected, abs=1e-6)


def test_a_curve_that_has_reached_zero_does_not_cut_the_planned_horizon(desk):
    found = comparisons(desk, "curve-reaches-zero")[0]["detail"]["restricted_mean"]
    assert (found["horizon"], found["planned"]) == (60, True)
    assert found["estimate"] == pytest.approx(37.5)


def test_a_trial_without_responders_can_cross_for_futility(desk):
    (found,) = comparisons(desk, "no-responders")
    assert (found["z"], found["crossed"]) == (0, "futility")
    assert found["conditional_power"]["under_trend"] < 0.01


def test_a_look_states_its_pending_events_by_arm(desk):
    comparisons(desk, "pending-events")
    look = desk.looks()[0]
    table = pd.read_csv(desk.folder / "feed2.csv").merge(pd.read_csv(desk.folder / "codes1.csv"))
    pending = table[(table.event_status == "pending") & (table.event_on <= look["cutoff"])]
    control, treated = ((pending.arm == arm).sum() for arm in ("ctl", "trt"))
    assert [arm["pending_events"] for arm in look["by_arm"]] == [control, treated]
    assert desk.json("status", "t")["looks"][0]["pending_events"] == len(pending) > 0
    words = f"{len(pending)} events pending adjudication did not count: {control} on ctl and"
    assert words in closed_text(desk)


def test_a_look_states_its_missing_outcomes_by_arm(desk):
    values = [1, 0, None, None, 1, None, 0, 1]
    left = ["", "", day(3), "", "", "", "", ""]
    desk.add(protocol(kind="binary", looks=[5, 8]))
    desk.codes(codes([0, 1] * 4))
    desk.ingest(outcomes(values, dropout_on=left), day(9))
    desk.run("run")
    assert [arm["missing_outcomes"] for arm in desk.looks()[0]["by_arm"]] == [1, 2]
    assert "1 on placebo (1 dropped out) and 2 on active (0 dropped out)" in closed_text(desk)


def figures(look):
    """A look's numbers: those free of the outcome's unit, and those in it."""
    (found,) = look["comparisons"]
    adjusted = found["stopped"]["adjusted"] if found["stopped"] else None
    free = [found["z"], found["repeated"]["p_value"], *(found["conditional_power"] or {}).values()]
    in_unit = [found["estimate"], *found["interval"], *found["repeated"]["interval"]]
    in_unit += [found["efficacy_estimate"], found["harm_estimate"]]
    free = [each for each in free if each is not None]
    return free, in_unit + ([adjusted["estimate"], *adjusted["interval"]] if adjusted else [])


@pytest.mark.parametrize("kind", ["continuous", "binary", "survival"])
@pytest.mark.parametrize(("seed", "unit"), [(1, 1e-8), (2, 1e8)])
def test_results_do_not_depend_on_the_unit_the_order_of_rows_or_the_arms_names(
    new_desk, kind, seed, unit
):
    rng, arms = np.random.default_rng(seed), np.arange(60) % 2
    values = rng.normal(0.5 * arms)
    table = pd.DataFrame({"subject_id": [f"S{k}" for k in range(60)], "arm": arms})
    table["randomized_on"] = [day(k) for k in range(60)]
    ends = [day(k + 1 + int(20 * np.exp(value))) for k, value in enumerate(values)]

    def looks(unit, names, order):
        margin = {"continuous": 0.2 * unit, "binary": 0.1, "survival": 1.2}[kind]
        plan = f"[plan]\ndifference = {0.5 * unit}\nsd = {unit}" if kind == "continuous" else ""
        harm = 'harm = { family = "spending-pocock" }'
        desk = new_desk()
        desk.add(
            protocol(
                "t",
                names,
                [30, 55],
                kind=kind,
                endpoint=f"margin = {margin}",
                design=harm,
                rest=plan,
            )
        )
        outcome = values * unit if kind == "continuous" else (values > 0) * 1
        columns = {"outcome_on": table.randomized_on, "outcome": outcome}
        rows = table.assign(**({"event_on": ends} if kind == "survival" else columns)).iloc[order]
        desk.codes(
            rows.assign(arm=np.array(names)[rows.arm])[["subject_id", "arm"]].to_csv(index=False)
        )
        desk.ingest(rows.drop(columns="arm").to_csv(index=False), max(ends))
        desk.run("run")
        return [figures(look) for look in desk.looks()]

    unit = unit if kind == "continuous" else 1
    plain = looks(1, ("aaa", "zzz"), np.arange(60))
    changed = looks(unit, ("zzz", "aaa"), rng.permutation(60))
    for (free, in_unit), (free_again, in_unit_again) in zip(plain, changed, strict=True):
        assert free_again == pytest.approx(free, rel=1e-6)
        assert np.divide(in_unit_again, unit) == pytest.approx(in_unit, rel=1e-6)


@pytest.mark.long
@pytest.mark.parametrize(
    "scenario",
    [each for each in coverage.SCENARIOS if each.truth in (4, 0.85, 0.1)],
    ids=lambda each: each.kind,
)
def test_intervals_hold_a_very_large_effect_in_a_small_trial(scenario):
    assert min(coverage.coverage(scenario, 300)) >= coverage.LOWEST
