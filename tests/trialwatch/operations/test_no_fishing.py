"""A redo or a withdrawal opens no way to a result that the design would not have given."""

import numpy as np
import pytest

from tests.support.cases import play
from tests.support.designs import BEST, DESIGNS, THREE, design
from tests.support.mistakes import REASON, everyone_has_an_event, half_wrong
from tests.support.trials import CGD, codes, day, outcomes

pytestmark = pytest.mark.usefixtures("plain_reports")
TWO_ARMS, THREE_ARMS = np.arange(120) % 2, np.arange(120) % 3
NOISE = np.random.default_rng(3).normal(size=120).round(3)


def states(desk, trial="cgd"):
    return [look["state"] for look in desk.looks(trial)]


def send_back(desk, look):
    desk.codes(half_wrong(), "--confirm", trial="cgd")
    desk.run("look", "redo", "cgd", look, *REASON)
    desk.codes(CGD.codes.read_text(), "--confirm", trial="cgd")


def test_nothing_can_be_declared_or_rescheduled_until_a_seen_look_is_taken_again(desk):
    desk.load(CGD, "1989-06-01")
    desk.run("run")
    before = desk.looks("cgd")[0]
    send_back(desk, 1)
    amended = desk.write("p.toml", CGD.protocol(looks=[30, 44]))
    for words in (("look", "final", "cgd", *REASON), ("trial", "amend", amended)):
        assert "its results have been seen" in " ".join(desk.refused(*words).split())
    desk.run("run")
    assert desk.looks("cgd")[0] == before | {"after_redo": 1}
    desk.run("look", "final", "cgd", *REASON)


def test_a_final_look_that_was_seen_cannot_be_undone(desk):
    desk.load(CGD, "1989-04-01")
    desk.run("look", "final", "cgd", "--now", *REASON)
    desk.run("run")
    send_back(desk, 1)
    assert "cannot be withdrawn" in desk.refused("look", "withdraw", "cgd", *REASON)


@pytest.mark.parametrize(
    ("name", "arms", "choice"),
    [
        ("inverse normal", TWO_ARMS, ("--target", 240)),
        ("closed test", THREE_ARMS, ("--drop", "high")),
    ],
)
def test_no_target_or_drop_follows_a_final_look_that_was_seen(desk, name, arms, choice):
    values = (NOISE > 0) * 1
    desk.add(DESIGNS[name])
    desk.codes(codes(arms, THREE if name == "closed test" else ("placebo", "active")))
    desk.ingest(outcomes(values), day(120))
    desk.run("run")
    desk.ingest(outcomes([*values[:-1], 1 - values[-1]]), day(120))
    desk.run("look", "redo", "t", 2, *REASON)
    assert "No target can be set" in desk.refused("decision", "record", "t", "modify", *choice)


def test_a_new_covariate_is_no_change_of_a_looks_inputs(desk):
    desk.load(CGD, "1989-06-01")
    desk.run("run")
    desk.run(
        "trial",
        "amend",
        desk.write("p.toml", CGD.protocol(endpoint='covariates = ["inheritance"]')),
    )
    desk.ingest(CGD.extract("1989-06-01"), "1989-06-01", trial="cgd")
    assert "have not changed" in desk.refused("look", "redo", "cgd", 1, *REASON)


def test_a_redo_retracts_a_crossing_to_those_who_ask_only_for_crossings(desk, hooks):
    desk.load(CGD, "1989-08-20", rest=hooks.recipient("closed") + 'types = ["boundary.crossed"]')
    desk.run("run")
    desk.codes(half_wrong(), "--confirm", trial="cgd")
    desk.run("look", "redo", "cgd", 2, *REASON)
    desk.run("run")
    told = [each["type"] for each in hooks.received("closed")]
    assert told == ["boundary.crossed", "look.outdated", "look.outdated", "look.withdrawn"]


def test_a_stop_after_a_redo_ends_the_looks(desk):
    desk.add(CGD.protocol())
    desk.codes(CGD.codes.read_text(), trial="cgd")
    desk.ingest(everyone_has_an_event("1989-06-01"), "1989-06-01", trial="cgd")
    desk.run("run")
    first = desk.looks("cgd")[0]["number"]
    desk.run("look", "supersede", "cgd", first, *REASON)
    desk.ingest(CGD.extract("1989-06-01"), "1989-06-01", "--confirm", trial="cgd")
    desk.run("look", "redo", "cgd", first, *REASON)
    desk.run("run")
    desk.run("decision", "record", "cgd", "stop")
    desk.run("decision", "release", "cgd")
    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")
    assert states(desk) == ["done"]
    assert desk.json("status", "cgd", "--closed")["superseding"] == []


def test_a_declaration_after_deaths_were_shown_says_so(desk):
    play(desk, "analysis/safety-no-freeze", 5)
    words = "The safety tables had shown the endpoint's events by arm."
    assert words in " ".join(desk.run("look", "final", "t", "--now", *REASON).err.split())
    assert words in " ".join(desk.run("status", "t", "--closed").out.split())


def test_a_decision_on_a_look_that_was_sent_back_is_neither_released_nor_carried_on(desk):
    desk.add(DESIGNS["promising weighted"])
    desk.codes(codes(1 - TWO_ARMS))
    desk.ingest(outcomes((NOISE + 3 * TWO_ARMS)[:60]), day(59))
    desk.run("run")
    desk.run("decision", "record", "t", "continue", "--target", 240)
    desk.codes(codes(TWO_ARMS), "--confirm")
    desk.run("look", "redo", "t", 1, *REASON)
    desk.run("run")
    assert "has since been sent back" in " ".join(desk.refused("decision", "release", "t").split())
    assert desk.json("decision", "record", "t", "continue")["target"] == 120


def test_a_seamless_trial_is_not_released_with_two_arms(desk):
    desk.add(DESIGNS["seamless"])
    desk.codes(codes(THREE_ARMS, THREE))
    desk.ingest(outcomes(NOISE[:60]), day(59))
    desk.run("run")
    desk.run("decision", "record", "t", "modify", "--drop", "high")
    desk.run("decision", "record", "t", "continue")
    desk.run("decision", "withdraw", "t", "--number", 1, *REASON)
    assert "one arm alone goes on" in desk.refused("decision", "release", "t")


def test_a_drop_stands_once_a_look_has_followed_it_and_through_a_redo(desk):
    desk.add(design("continuous", arms=THREE, looks=(30, 60, 120)))
    desk.codes(codes(THREE_ARMS, THREE))
    desk.ingest(outcomes(NOISE[:35]), day(35))
    desk.run("run")
    desk.run("decision", "record", "t", "modify", "--drop", "high")
    desk.ingest(outcomes(NOISE[:70]), day(70))
    desk.run("run")
    assert "has been taken without" in " ".join(
        desk.refused("decision", "withdraw", "t", *REASON).split()
    )
    # The first outcomes turn out not to exist, so look 1 falls after the drop.
    desk.ingest(outcomes([None] * 20 + [*NOISE[20:70]]), day(70), "--confirm")
    desk.run("look", "redo", "t", 1, *REASON)
    desk.run("run")
    assert [each["dropped"] for each in desk.looks()[0]["comparisons"]] == [False, True]


@pytest.mark.parametrize("every", ["", "update_every = 40"])
def test_an_update_from_a_wrong_extract_is_replaced_after_the_redo(desk, every):
    desk.add(design("binary", rest=BEST.replace("update_every = 40", every)))
    desk.codes(codes(TWO_ARMS))
    desk.ingest(outcomes(TWO_ARMS[:60]), day(59))
    desk.run("run")
    assert desk.json("allocation", "show", "t")["probabilities"]["active"] == 0.9
    desk.ingest(outcomes([*(1 - TWO_ARMS[:30]), *[None] * 30]), day(59), "--confirm")
    desk.run("look", "redo", "t", 1, *REASON)
    desk.run("run")
    desk.run("run")
    order = desk.json("allocation", "show", "t")
    assert (order["update"], order["probabilities"]["active"]) == (2, 0.1 if every else 0.5)
