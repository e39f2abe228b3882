"""A graph's analyses through the command line, against a slow computation of each figure."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from tests.support.mistakes import REASON
from tests.support.three_endpoints import (
    LAST_DAY,
    ThreeEndpoints,
    graph_protocol,
    obrien_fleming,
    slow_bounds,
)

pytestmark = pytest.mark.usefixtures("plain_reports")
TRIAL = ThreeEndpoints.simulated()
NO_EFFECT = ThreeEndpoints.simulated(seed=2, progression=1, death=1)
THREE_DATES = "[[looks]]\non = 2020-12-31\n[[looks]]\non = 2021-12-31\n[[looks]]\non = 2022-12-31\n"


def results(desk, name):
    done = [look for look in desk.looks() if look["state"] == "done"]
    return [next(each for each in look["hypotheses"] if each["name"] == name) for look in done]


def column(desk, name, key):
    return [each[key] for each in results(desk, name)]


def run(desk, trial=TRIAL, as_of=LAST_DAY, **parts):
    trial.load(desk, graph_protocol(**parts), as_of)
    desk.run("run")
    return desk.looks()


@pytest.mark.long
def test_each_hypothesis_has_its_own_events_z_and_bounds_at_the_alpha_it_holds(desk):
    looks = run(desk)

    cutoffs = [
        TRIAL.day_of("pfs", 100),
        max(TRIAL.day_of("pfs", 160), "2021-09-30"),
        min(TRIAL.day_of("os", 150), "2023-06-30"),
    ]
    assert [look["cutoff"] for look in looks] == cutoffs
    for name, endpoint, marker, planned in (("os", "os", None, 150), ("os_high", "os", "high", 70)):
        events, z = zip(*(TRIAL.log_rank(endpoint, day, marker) for day in cutoffs), strict=True)
        assert column(desk, name, "events") == list(events)
        assert column(desk, name, "z") == pytest.approx(z)
        assert column(desk, name, "p_value") == pytest.approx(norm.sf(z))
        times = [events[0] / planned, events[1] / planned, 1]
        for k, result in enumerate(results(desk, name)):
            if result["alpha"]:
                spent = [obrien_fleming(result["alpha"], time) for time in times[: k + 1]]
                bound = slow_bounds(events[: k + 1], spent)[-1]
                assert result["efficacy_z"] == pytest.approx(bound, abs=2e-4)
                assert result["rejected"] == (z[k] >= bound)

    # Progression is rejected first, and passes 80% of its 0.015 to survival.
    assert column(desk, "pfs", "rejected_at") == [1, 1, 1]
    assert looks[0]["graph"]["alphas"] == pytest.approx({"os": 0.022, "os_high": 0.003})
    assert column(desk, "pfs", "tested") == [True, True, False]
    assert [each["name"] for each in looks[0]["described"]] == ["orr"]


def test_conditional_power_is_at_the_alpha_held(desk):
    looks = "[[looks]]\nevents = { pfs = 100 }\n[[looks]]\nevents = { os = 150 }\n"
    run(desk, as_of=TRIAL.day_of("pfs", 100), looks=looks)

    events, z = TRIAL.log_rank("os", TRIAL.day_of("pfs", 100))
    share = events / 150
    bound = slow_bounds([events, 150], [obrien_fleming(0.022, share), 0.022])[-1]
    power = results(desk, "os")[0]["conditional_power"]
    spread = math.sqrt(1 - share)
    assert power["under_null"] == pytest.approx(
        norm.sf((bound - z * share**0.5) / spread), abs=1e-4
    )
    assert power["under_trend"] == pytest.approx(
        norm.sf((bound - z / share**0.5) / spread), abs=1e-4
    )
    assert results(desk, "pfs")[0]["conditional_power"] is None


@pytest.mark.long
def test_a_sequence_gives_the_second_its_alpha_to_spend_by_its_own_function(desk):
    hypotheses = "[hypotheses.pfs]\nplanned = 220\n[hypotheses.os]\nplanned = 150\n"
    design = 'alpha = 0.025\nsequence = ["pfs", "os"]\nstop_needs = ["pfs", "os"]'
    looks = run(desk, design=design, hypotheses=hypotheses, looks=THREE_DATES)

    first = column(desk, "pfs", "rejected").index(True)
    second = results(desk, "os")[first]
    events = column(desk, "os", "events")[: first + 1]
    bounds = slow_bounds(events, [obrien_fleming(0.025, count / 150) for count in events])
    assert (second["alpha"], second["efficacy_z"]) == pytest.approx((0.025, bounds[-1]), abs=2e-4)
    both = [
        a and b for a, b in zip(*(column(desk, n, "rejected") for n in ("pfs", "os")), strict=True)
    ]
    assert [look["stopping_rule"]["met"] for look in looks] == both
    assert set(both) == {False, True}


@pytest.mark.parametrize("look_back", [True, False])
@pytest.mark.long
def test_alpha_that_comes_after_a_hypothesis_has_ended_is_applied_by_looking_back(desk, look_back):
    hypotheses = (
        "[hypotheses.os]\nalpha = 0.025\nlooks = [3]\npasses_to = { pfs = 1 }\n"
        "[hypotheses.pfs]\nalpha = 0\nlooks = [1]\n"
    )
    design = f"look_back = {str(look_back).lower()}"
    run(desk, design=design, hypotheses=hypotheses, looks=THREE_DATES)

    assert column(desk, "os", "rejected") == [False, False, True]
    assert column(desk, "pfs", "rejected") == [False, False, look_back]
    if look_back:
        last = results(desk, "pfs")[-1]
        _, z = TRIAL.log_rank("pfs", "2020-12-31")
        assert (last["crossed_at"], last["rejected_at"], last["efficacy_z"]) == (1, 3, None)
        assert (last["crossing_p_value"], last["crossing_nominal_p"]) == pytest.approx(
            (norm.sf(z), 0.025)
        )


@pytest.mark.parametrize("spending", ["information", "smaller", "calendar"])
@pytest.mark.long
def test_spending_follows_its_clock_and_the_correlation_follows_the_events(desk, spending):
    hypotheses = (
        f'[hypotheses.os]\nalpha = 0.025\nplanned = 220\nspending = "{spending}"\n'
        "planned_at_looks = [30, 200, 220]\n"
    )
    plan = "[plan]\nstarts_on = 2020-01-01\nends_on = 2024-01-01\n"
    run(desk, NO_EFFECT, hypotheses=hypotheses, looks=THREE_DATES, rest=plan)

    events = column(desk, "os", "events")
    assert events[0] > 30 and events[1] < 200
    times = {
        "information": [events[0] / 220, events[1] / 220],
        "smaller": [30 / 220, events[1] / 220],
        "calendar": [365 / 1461, 730 / 1461],
    }[spending]
    bounds = slow_bounds(events, [obrien_fleming(0.025, time) for time in (*times, 1)])
    assert column(desk, "os", "efficacy_z") == pytest.approx(bounds, abs=2e-4)


@pytest.mark.long
def test_stated_interim_bounds_leave_the_rest_of_alpha_to_the_final_analysis(desk):
    efficacy = 'efficacy = { nominal_p = ["none", 0.001] }'
    hypotheses = f"[hypotheses.os]\nalpha = 0.025\nplanned = 220\n{efficacy}\n"
    run(desk, NO_EFFECT, hypotheses=hypotheses, looks=THREE_DATES)

    bounds = slow_bounds(column(desk, "os", "events")[1:], [0.001, 0.025])
    assert column(desk, "os", "efficacy_z") == pytest.approx([None, *bounds], abs=2e-4)


@pytest.mark.long
def test_a_skipped_analysis_spends_nothing_and_the_next_catches_up(desk):
    efficacy = 'efficacy = { family = "spending-obrien-fleming", skip = [1] }'
    hypotheses = f"[hypotheses.os]\nalpha = 0.025\nplanned = 220\n{efficacy}\n"
    run(desk, NO_EFFECT, hypotheses=hypotheses, looks=THREE_DATES)

    events = column(desk, "os", "events")[1:]
    bounds = slow_bounds(events, [obrien_fleming(0.025, events[0] / 220), 0.025])
    assert column(desk, "os", "efficacy_z") == pytest.approx([None, *bounds], abs=2e-4)


@pytest.mark.long
def test_a_dropped_arm_gets_no_subjects_and_its_hypothesis_keeps_its_alpha(desk):
    arms = np.resize(["placebo", "active", "other"], len(NO_EFFECT.table))
    trial = ThreeEndpoints(NO_EFFECT.table.assign(arm=arms))
    hypotheses = (
        '[hypotheses.a]\nendpoint = "os"\narm = "active"\nalpha = 0.01\nplanned = 150\n'
        '[hypotheses.b]\nendpoint = "os"\narm = "other"\nalpha = 0.015\nplanned = 150\n'
        "passes_to = { a = 1 }\n"
    )
    protocol = graph_protocol(hypotheses=hypotheses, looks=THREE_DATES)
    trial.load(desk, protocol.replace('"active"]', '"active", "other"]'), "2021-06-30")
    desk.run("run")
    desk.run("decision", "record", "t", "modify", "--drop", "other")
    shares = desk.json("allocation", "show", "t")["probabilities"]
    assert shares == {"placebo": 0.5, "active": 0.5, "other": 0}

    desk.ingest(trial.extract(), LAST_DAY)
    desk.run("run")
    assert column(desk, "b", "status") == ["testing", "dropped", "dropped"]
    assert column(desk, "a", "alpha") == pytest.approx([0.01] * 3)
    pair = ThreeEndpoints(trial.table[trial.table.arm != "other"])
    last = results(desk, "a")[-1]
    assert (last["events"], last["z"]) == pytest.approx(pair.log_rank("os", "2022-12-31"))


@pytest.mark.long
def test_futility_on_another_endpoint_is_alerted_and_frees_no_alpha(desk, hooks):
    hypotheses = (
        "[hypotheses.os]\nalpha = 0.02\nplanned = 220\n"
        "[hypotheses.pfs]\nalpha = 0.005\nplanned = 240\npasses_to = { os = 1 }\n"
        'futility = { estimate = ["none", 0.8] }\nharm = { z = [2.5, 2.5] }\n'
    )
    run(desk, NO_EFFECT, hypotheses=hypotheses, looks=THREE_DATES, rest=hooks.recipient("closed"))

    assert min(column(desk, "pfs", "estimate")) > 0.8
    assert column(desk, "pfs", "crossed") == [None, "futility", None]
    assert column(desk, "pfs", "harm_z") == [-2.5, -2.5, None]
    assert column(desk, "os", "alpha") == pytest.approx([0.02] * 3)
    (alert,) = hooks.received("closed", "boundary.crossed")
    assert (alert["data"]["hypothesis"], alert["data"]["boundary"]) == ("pfs", "futility")


@pytest.mark.parametrize(
    ("looks", "planned", "crossed"),
    [
        (THREE_DATES, 30, [None, "harm", None]),  # its efficacy tests end at the first
        (THREE_DATES.replace("on = 2021-12-31", "events = { os = 199 }"), 240, [None, "harm"]),
    ],
    ids=["after its final test", "merged with a later analysis"],
)
@pytest.mark.long
def test_a_harm_bound_goes_by_the_schedule(desk, looks, planned, crossed):
    harmed = ThreeEndpoints.simulated(death=2.5)
    hypotheses = (
        f'[hypotheses.os]\nalpha = 0.02\nplanned = {planned}\nharm = {{ z = ["none", 2] }}\n'
    )
    run(desk, harmed, hypotheses=hypotheses, looks=looks.replace("2022-12-31", "2022-01-31"))
    assert column(desk, "os", "crossed") == crossed


@pytest.mark.long
def test_an_extra_analysis_does_not_test_a_hypothesis_that_spends_by_the_smaller_count(desk):
    hypotheses = (
        '[hypotheses.os]\nalpha = 0.02\nspending = "smaller"\nplanned_at_looks = [10, 20, 30]\n'
        "[hypotheses.pfs]\nalpha = 0.005\nplanned = 240\n"
    )
    run(desk, as_of="2020-11-30", hypotheses=hypotheses, looks=THREE_DATES)
    desk.run("look", "extra", "t", *REASON)
    desk.run("run")
    assert [each["tested"] for each in desk.looks()[0]["hypotheses"]] == [False, True]


@pytest.mark.long
def test_a_rejection_that_corrected_codes_bring_is_alerted_at_the_next_analysis(desk, hooks):
    as_of = TRIAL.day_of("pfs", 100)
    desk.add(graph_protocol(rest=hooks.recipient("closed")))
    desk.codes(TRIAL.codes(shuffle_seed=1))
    desk.ingest(TRIAL.extract(as_of), as_of)
    desk.run("run")
    desk.codes(TRIAL.codes(), "--confirm")
    desk.ingest(TRIAL.extract(), LAST_DAY)
    desk.run("run")

    assert column(desk, "pfs", "crossed") == [None, "efficacy", None]
    alerts = [each["data"] for each in hooks.received("closed", "boundary.crossed")]
    (alert,) = (each for each in alerts if each["hypothesis"] == "pfs")
    assert (alert["look"], alert["crossed_at"]) == (2, 1)
    assert alert["z"] == pytest.approx(TRIAL.log_rank("pfs", as_of)[1])
    assert (
        results(desk, "pfs")[0]["estimate"]
        > 0.7
        > results(desk, "pfs")[1]["crossing_data"]["estimate"]
    )


@pytest.mark.long
def test_a_hypothesis_with_no_new_information_or_none_at_all_is_left_out(desk):
    dates = ("2020-02-01", "2021-06-30", "2021-12-31", "2022-12-31")
    looks = "".join(f"[[looks]]\non = {day}\n" for day in dates)
    run(desk, NO_EFFECT, hypotheses="[hypotheses.orr]\nalpha = 0.001\nplanned = 300\n", looks=looks)

    assert column(desk, "orr", "events") == [0, 240, 240, 240]
    assert column(desk, "orr", "tested") == [False, True, False, False]


@pytest.mark.long
def test_a_hypothesis_that_reaches_its_planned_events_early_ends_there(desk):
    run(
        desk,
        NO_EFFECT,
        hypotheses="[hypotheses.os]\nalpha = 0.025\nplanned = 100\n",
        looks=THREE_DATES,
    )

    events = column(desk, "os", "events")
    bounds = slow_bounds(events[:2], [obrien_fleming(0.025, events[0] / 100), 0.025])
    assert events[0] < 100 < events[1]
    assert column(desk, "os", "efficacy_z") == pytest.approx([*bounds, None], abs=2e-4)


@pytest.mark.long
def test_an_early_final_analysis_spends_all_that_each_hypothesis_has_left(desk):
    run(desk, NO_EFFECT, as_of="2021-03-31", looks=THREE_DATES)
    desk.run("look", "final", "t", "--now", *REASON)
    desk.run("run")

    for name, alpha, planned in (("pfs", 0.015, 170), ("os", 0.01, 150)):
        events = column(desk, name, "events")
        bounds = slow_bounds(events, [obrien_fleming(alpha, events[0] / planned), alpha])
        assert column(desk, name, "efficacy_z") == pytest.approx(bounds, abs=2e-4)


@pytest.mark.long
def test_data_that_come_after_a_stop_reject_nothing_more(desk):
    run(desk, as_of=TRIAL.day_of("pfs", 100))
    desk.run("decision", "record", "t", "stop")
    desk.run("decision", "release", "t")
    desk.ingest(TRIAL.extract(), LAST_DAY)
    desk.run("look", "final", "t", "--now", *REASON)
    desk.run("run")

    last = desk.looks()[-1]["hypotheses"]
    assert last[1]["z"] > 3
    assert [(each["tested"], each["rejected"]) for each in last] == [
        (False, True),
        (False, False),
        (False, False),
    ]


@pytest.mark.long
def test_a_rejection_that_corrected_codes_undo_passes_no_alpha_on(desk, hooks):
    """The codes at first favor the arm. Once they are put right, there is no effect."""
    by_progression = NO_EFFECT.table.eval("pfs_event_on - randomized_on").rank(method="first")
    wrong = NO_EFFECT.table.assign(
        arm=(by_progression > 120).map({True: "active", False: "placebo"})
    )
    as_of = NO_EFFECT.day_of("pfs", 100)
    run(desk, ThreeEndpoints(wrong), as_of, rest=hooks.recipient("closed"))
    assert column(desk, "pfs", "rejected") == [True]

    desk.codes(NO_EFFECT.codes(), "--confirm")
    desk.ingest(NO_EFFECT.extract(), LAST_DAY)
    desk.run("run")
    assert column(desk, "pfs", "rejected") == [True, False, False]
    assert column(desk, "os", "alpha")[1:] == pytest.approx([0.01, 0.01])
    (outdated,) = hooks.received("closed", "look.outdated")
    assert outdated["data"]["result_changes"]

    desk.run("look", "redo", "t", 1, *REASON)
    desk.run("run")
    assert column(desk, "pfs", "rejected") == [False] * 3
    assert results(desk, "pfs")[0]["z"] == pytest.approx(NO_EFFECT.log_rank("pfs", as_of)[1])
    desk.run("reproduce", "t")


@pytest.mark.long
def test_a_correction_to_another_endpoint_or_to_a_population_outdates_the_analysis(desk):
    as_of = "2021-01-31"
    run(desk, as_of=as_of, looks=THREE_DATES)
    assert "have not changed" in desk.refused("look", "redo", "t", 1, *REASON)

    moved = TRIAL.table.assign(marker=TRIAL.table.marker.where(TRIAL.table.index > 60, "high"))
    desk.ingest(ThreeEndpoints(moved).extract(as_of), as_of, "--confirm")
    desk.run("run")
    (outdated,) = desk.json("status", "t", "--closed")["corrections"]
    retested = {each["hypothesis"]: each["z"] for each in outdated["comparisons"]}
    assert retested["os_high"] == pytest.approx(
        ThreeEndpoints(moved).log_rank("os", "2020-12-31", "high")[1]
    )


@pytest.mark.long
def test_lifelines_agrees_on_each_survival_hypothesis(desk):
    run(desk, as_of="2021-01-31", looks=THREE_DATES)
    (opinion,) = desk.json("status", "t", "--closed")["second_opinions"]
    assert (len(opinion["agreed"]), opinion["differences"]) == (3, [])
