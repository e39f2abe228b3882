import re

import numpy as np
import pytest
from scipy import integrate

from tests.support.designs import BEST, DESIGNS, PROMISING, THREE, design
from tests.support.trials import CGD, EXAMPLES, protocol

PLAN = (
    "[plan]\nsubjects = 600\nhazard_ratio = 0.75\ncontrol_median_days = 365\n"
    "enrollment_days = 730\ndropout_per_year = 0.05\nstarts_on = 2024-01-01\n"
)


def planned(desk, text):
    return desk.json("plan", desk.write("p.toml", text))


@pytest.mark.parametrize("cap", [None, 900])
def test_each_look_is_dated_when_its_events_are_expected(desk, cap):
    endpoint = f"max_follow_up_days = {cap}" if cap else ""
    view = planned(desk, protocol(looks=(134, 267, 400), endpoint=endpoint, rest=PLAN))
    leaving = -np.log(0.95) / 365.25

    def by(entry, day, hazard):
        time = min(day - entry, cap or np.inf)
        return hazard / (hazard + leaving) * -np.expm1(-(hazard + leaving) * time) * 300 / 730

    for look in view["looks"]:
        day, hazards = look["day"], np.log(2) / 365 * np.array([1, 0.75])
        events = sum(integrate.quad(by, 0, min(day, 730), (day, each))[0] for each in hazards)
        assert events == pytest.approx(look["target"], rel=1e-5)
        assert look["randomized"] == round(600 * min(day / 730, 1))


def test_the_size_and_power_are_those_of_rpact(desk):
    """getSampleSizeSurvival and getSampleSizeRates, with asOF at three looks and beta 0.1."""
    survival = planned(desk, protocol(looks=(200, 400, 600), rest=PLAN))
    assert survival["events_needed"] == np.ceil(513.8637)
    rates = "[plan]\ncontrol_rate = 0.3\ntreatment_rate = 0.45"
    binary = planned(desk, protocol(kind="binary", looks=(100, 200, 300), rest=rates))
    assert binary["events_needed"] == pytest.approx(438.7797, abs=1)
    assert binary["power"] == pytest.approx(0.762604, abs=1e-4)


def test_a_plan_that_cannot_reach_its_events_says_so_and_is_still_drawn(desk):
    text = protocol(looks=(134, 400), endpoint="max_follow_up_days = 365", rest=PLAN)
    output = desk.run("plan", desk.write("p.toml", text))
    assert "can never be expected to reach 400 events" in output.err and "never" in output.out
    assert (desk.folder / "t-plan.png").read_bytes().startswith(b"\x89PNG")


def test_every_kind_of_design_has_a_plan(desk):
    examples = [path.read_text() for path in EXAMPLES.rglob("protocol.toml")]
    for text in (*DESIGNS.values(), *examples, protocol()):
        view = planned(desk, text)
        assert view["looks"] or view["hypotheses"]
        assert view["power"] is None or 0 <= view["power"] <= 1


@pytest.mark.parametrize(
    "options",
    [
        ("--hazard-ratio", 1.4, "--control-median-days", 200),
        ("--control-rate", 0.3, "--treatment-rate", 0.2, "--looks", 1),
        ("--difference", 3, "--sd", 10, "--arms", 'plain, "quoted" \\ one, ü', "--power", 0.8),
    ],
)
def test_init_writes_a_protocol_that_has_its_power_with_every_comment_switched_on(desk, options):
    desk.run("init", *options)
    view = desk.json("plan", "protocol.toml")
    assert view["power"] == pytest.approx(view["power_aimed_at"], abs=0.003)
    assert view["warnings"] == []
    assert "already exists" in desk.attempt("init", *options).err
    desk.add(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", (desk.folder / "protocol.toml").read_text()))


def test_init_asks_for_what_it_lacks(desk):
    assert "Give --sd" in desk.attempt("init", "--difference", 2).err
    desk.run("init", stdin="binary\n0.3\n0.5\n")
    assert "treatment_rate = 0.5" in (desk.folder / "protocol.toml").read_text()


def test_the_open_report_draws_the_plan_beside_the_events(desk):
    desk.add((EXAMPLES / "protocol.toml").read_text())
    desk.ingest(CGD.extract("1989-03-01"), "1989-03-01", trial="cgd")
    assert desk.json("status", "cgd")["planned"]["events"][-1][1] == pytest.approx(44, abs=0.1)
    desk.run("report", "cgd", "--out", "open.html")
    assert (desk.folder / "open.html").read_text().count(">Plan</text>") == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (design("binary", rest=BEST + PROMISING), "its formulas need a fixed ratio"),
        (design("binary", arms=THREE, design='multiplicity = "dunnett"', rest=BEST), "fixed ratio"),
        (design("survival", design='combination = "fisher"'), "would still be at risk"),
        (design("survival", arms=THREE, design="select_best = true", efficacy=False), "at risk"),
        (design("binary", arms=THREE, rest=PROMISING), "is for two arms"),
        (design("binary", looks=(40, 80, 120), rest=PROMISING + "look = 1"), "last interim look"),
        (design("binary", rest=PROMISING + "min_conditional_power = 0.1"), "Use the weighted test"),
        (design("binary", design='combination = "box-muller"'), "is not monotone"),
        (
            design("binary", endpoint="margin = 0.1", rest='[reestimation]\nmethod = "blinded"'),
            "inflates the type I error",
        ),
        (design("binary", rest=BEST + "stratify = false"), "stratify: is not a known name"),
    ],
)
def test_sound_methods_that_do_not_go_together_are_refused_with_the_reason(desk, text, message):
    assert message in desk.refused("plan", desk.write("p.toml", text))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("rest", "shown"), [(PLAN, "Randomized"), ("", "has no bounds on z")])
def test_a_design_with_no_bounds_in_advance_is_drawn_without_them(desk, rest, shown):
    text = (
        'id = "t"\narms = ["control", "active"]\n'
        '[endpoint]\nkind = "survival"\nmax_follow_up_days = 900\n'
        '[design]\nlooks = [150, 300]\ncombination = "fisher"\n'
    )
    desk.run("plan", desk.write("p.toml", text + rest), "--plot", "plan.svg")
    drawn = (desk.folder / "plan.svg").read_text()
    assert shown in drawn and "z (higher is better)" not in drawn
