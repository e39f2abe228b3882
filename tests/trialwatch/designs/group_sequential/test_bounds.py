"""Futility, harm, running over and under, and looks taken elsewhere."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.stats import norm

from tests.support.trials import CGD, codes, day, feed, protocol
from trialstats.procedures.looks import LookSchedule
from trialstats.results import or_none
from trialstats.sequential import conditional_power, crossing_probabilities
from trialwatch.designs.group_sequential.bounds import DesignBounds
from trialwatch.designs.group_sequential.table import GroupSequentialTable

OBRIEN_FLEMING = "spending-obrien-fleming"


@pytest.mark.parametrize(("events", "bound"), [(440, 1.970175), (360, 1.966731)])
def test_a_trial_that_runs_over_or_under_spends_the_alpha_left(desk, plain_reports, events, bound):
    desk.add(protocol(looks=[200, 400]))
    desk.codes(codes([0, 1] * 250))
    days = [1] * 200 + [5] * (events - 200) + [None] * (500 - events)
    desk.ingest(feed(days), day(9))
    desk.run("run")
    if events < 400:
        assert desk.looks()[1]["state"] == "upcoming"  # final is never guessed
        desk.run("look", "final", "t", "--now", "--reason", "The supply has ended.")
        desk.run("run")
    assert [look["efficacy_z"] for look in desk.looks()] == pytest.approx(
        [2.962588, bound], abs=1e-5
    )


def test_a_very_early_look_has_a_finite_bound(desk, plain_reports):
    desk.add(protocol(looks=[5, 100]))
    desk.codes(codes([0, 1] * 5))
    desk.ingest(feed([1, 2, 3, 4, 5] + [None] * 5), day(9))
    desk.run("run")
    assert desk.looks()[0]["efficacy_z"] == pytest.approx(9.955146, abs=1e-5)


@given(st.integers(30, 59), st.integers(60, 89), st.floats(0.02, 0.4), st.booleans())
@example(30, 87, 0.4, True)  # so late that the threshold lies above the efficacy bound
@example(30, 89, 0.39, True)
def test_a_threshold_on_power_holds_alpha_and_no_bound_changes_once_used(one, two, level, binding):
    design = GroupSequentialTable(
        looks=(30, 60, 90), efficacy=OBRIEN_FLEMING, futility_power=level, binding=binding
    )
    planned = DesignBounds(design)(LookSchedule((one, 60, 90), (1, 2, 3)))
    later = DesignBounds(design)(LookSchedule((one, two, 90), (1, 2, 3)))
    assert (planned.futility[0], planned.efficacy[0]) == (later.futility[0], later.efficacy[0])
    spent = crossing_probabilities(
        timing=[one / 90, two / 90, 1],
        efficacy_z=later.efficacy,
        futility_z=or_none(later.futility[:-1]),
    ).total_upper
    assert spent < 0.025 + 1e-9
    if not binding:
        ahead = {"future_information": [60, 90], "efficacy_z": planned.efficacy[1:]}
        at_bound = conditional_power(z=planned.futility[0], information=one, **ahead)
        assert at_bound.under_trend == pytest.approx(level)


def test_futility_is_crossed_just_when_conditional_power_is_below_the_threshold(desk, hooks):
    rest = hooks.recipient("closed")
    desk.load(CGD, "1989-06-01", CGD.null_codes(), design="futility_power = 0.2", rest=rest)
    desk.run("run")
    found = desk.looks("cgd")[0]["comparisons"][0]
    assert found["conditional_power"]["under_trend"] < 0.2 and found["crossed"] == "futility"
    assert hooks.received("closed", "boundary.crossed")[0]["data"]["boundary"] == "futility"


def test_a_harm_bound_has_its_own_alpha_and_leaves_efficacy_alone(desk, plain_reports):
    harm = 'harm = { family = "kim-demets", rho = 1, alpha = 0.1 }'
    desk.load(CGD, "1989-06-01", arms=CGD.arms[::-1], design=harm)
    desk.run("run")
    look = desk.looks("cgd")[0]
    assert look["harm_z"] == pytest.approx(norm.ppf(0.05))
    assert look["efficacy_z"] == pytest.approx(2.962588)
    assert look["comparisons"][0]["crossed"] == "harm"


def test_a_look_taken_elsewhere_spends_its_alpha_and_is_not_taken_again(desk, hooks):
    taken = "looks_taken = [{ events = 22, cutoff = 1989-05-17 }]"
    desk.load(CGD, design=taken, rest=hooks.recipient("closed"))
    assert "taken before the trial came" in desk.run("status", "cgd", "--closed").out
    desk.run("run")
    looks = desk.looks("cgd")
    assert [look["comparisons"][0]["z"] is None for look in looks] == [True, False, False]
    assert [look["efficacy_z"] for look in looks] == pytest.approx([2.963, 2.316, 2.020], abs=5e-4)
    assert [each["data"]["look"] for each in hooks.received("closed", "look.completed")] == [2, 3]
    assert [bool(look["comparisons"][0]["stopped"]) for look in looks] == [False, True, False]
    assert all(each["agrees"] for each in desk.json("reproduce", "cgd"))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"design": 'sides = 2\nharm = "pocock"'}, "with sides = 2"),
        ({"design": "sides = 2", "endpoint": "margin = 1.3"}, "sides must be 1"),
        ({"endpoint": "margin = 1"}, "leave it out"),
        ({"endpoint": "margin = 0.001"}, "from 0.01 to 100"),
        ({"endpoint": "margin = 0"}, "endpoint.margin"),
        ({"kind": "binary", "endpoint": "found_at_visits = true"}, "not for a binary endpoint"),
        ({"kind": "binary", "rest": "[plan]\nhazard_ratio = 0.7"}, "is for a survival endpoint"),
        ({"design": 'harm = { family = "fixed", z = [2] }'}, "design.harm.z: has 1 values"),
        ({"design": "looks_taken = [{ events = 8, cutoff = 2024-01-01 }]"}, "before the next look"),
    ],
)
def test_a_design_that_does_not_hold_together_is_refused(desk, parts, message):
    assert message in desk.refused("trial", "add", desk.write("p.toml", protocol(**parts)))
