"""The shuffle test, for trials that adapt and for early-phase ones."""

import numpy as np
import pandas as pd
import pytest

from tests.support.designs import BEST, THREE, design
from tests.support.trials import EXAMPLES, codes, day, extract_of, outcomes

PROMISING = EXAMPLES / "promising-zone"


def assert_alike(one, other):
    for name, seen in one.items():
        assert seen, name
        assert seen == other[name], name


@pytest.mark.long
def test_the_zone_and_the_new_target_show_nowhere_until_the_release(observer):
    def run(arms):
        desk = observer.fresh_desk()
        seen = [desk.add((PROMISING / "protocol.toml").read_text() + observer.recipients)]
        seen.append(desk.codes(arms.to_csv(index=False), trial="promising"))
        for as_of in ("2023-02-01", "2023-08-01"):
            desk.ingest(extract_of(PROMISING / "feed.csv", as_of), as_of, trial="promising")
            seen += observer.after_a_run(desk, "promising")
        desk.run("decision", "record", "promising", "continue")
        seen += observer.after_a_run(desk, "promising")
        visible = observer.visible(desk, seen)
        waiting, advice = desk.json("status", "promising")["looks"][1], desk.looks("promising")[0]
        assert (waiting["state"], waiting["target"], waiting["needs_release"]) == ("due", 160, True)
        desk.run("decision", "release", "promising")
        desk.run("run")
        return advice["advice"]["zone"], desk.json("status", "promising")["looks"][1], visible

    real = pd.read_csv(PROMISING / "codes.csv")
    zone, after, seen = run(real)
    other_zone, other_after, other = run(
        real.assign(arm=real.arm.sample(frac=1, random_state=1).values)
    )

    assert (zone, other_zone) == ("promising", "unfavorable")
    assert_alike(seen, other)
    assert (after["state"], after["target"]) == ("upcoming", 237)
    assert after["forecast"]["median"] > "2023-08-01"
    assert (other_after["state"], other_after["target"]) == ("done", 160)


@pytest.mark.long
def test_allocation_shows_nowhere_whether_or_not_it_changes(observer):
    rng = np.random.default_rng(0)
    arms, rule = np.arange(110) % 3, BEST.replace("burn_in = 8", "burn_in = 12")
    values = (rng.random(110) < np.array([0.2, 0.3, 0.8])[arms]) * 1

    def run(arms):
        desk = observer.fresh_desk()
        text = design("binary", arms=THREE, rest=f"{rule}needs_acknowledgement = false\n")
        seen = [desk.add(text + observer.recipients), desk.codes(codes(arms, THREE))]
        for size in (45, 110):
            desk.ingest(outcomes(values[:size]), day(size))
            seen += observer.after_a_run(desk, "t")
        visible = observer.visible(desk, seen)
        updates = observer.hooks.received("randomization")
        return [each["data"]["period"] for each in updates], visible

    # An arm with few subjects keeps the second trial in its burn-in.
    (periods, seen), (other_periods, other) = (
        run(arms),
        run(np.minimum(arms, 1 + (np.arange(110) < 9))),
    )
    assert (periods, other_periods) == ([2, 2], [1, 1])
    assert_alike(seen, other)


@pytest.mark.long
def test_a_blinded_single_arm_trial_shows_nothing_of_its_responses(observer):
    def run(values):
        desk = observer.fresh_desk()
        seen = [desk.add((EXAMPLES / "simon/protocol.toml").read_text() + observer.recipients)]
        for size in (12, 40):
            feed = outcomes(values[:size], site=["A", "B", "C"] * 14)
            seen.append(desk.ingest(feed, day(size), trial="simon"))
            seen += observer.after_a_run(desk, "simon")
        told = {each["type"] for each in observer.hooks.received("closed")}
        return told, observer.visible(desk, seen)

    (told, seen), (other_told, other) = (
        run([0] * 40),
        run([1, 0, 0] * 4 + [1, 1, 0] + [1, 0, 0] * 9),
    )
    assert {"result.inevitable", "boundary.crossed"} <= told - other_told
    del seen["database"]  # it has the feed, whose outcomes are not sealed
    assert_alike(seen, other)


@pytest.mark.long
@pytest.mark.parametrize("kind", ['"three-plus-three"', '"boin"\ntarget_toxicity = 0.1'])
def test_a_blinded_dose_finding_trial_shows_nothing_of_its_doses(observer, kind):
    text = (EXAMPLES / "dose-finding/protocol.toml").read_text().replace("open_label = true", "")
    text = text.replace('"three-plus-three"', kind)

    def run(doses):
        desk = observer.fresh_desk()
        seen = [desk.add(text + observer.recipients)]
        seen.append(desk.codes(codes(doses, ("10 mg", "20 mg")), trial="doses"))
        seen.append(desk.ingest(outcomes([0, 0, 0, 1, 1, 0]), day(6), trial="doses"))
        seen += observer.after_a_run(desk, "doses")
        visible = observer.visible(desk, seen)
        return desk.looks("doses")[1]["stage"]["decision"], visible

    (decision, seen), (other_decision, other) = run([0, 0, 0, 1, 1, 1]), run([0] * 6)
    assert (decision, other_decision) == ("de-escalate", "stop")
    assert_alike(seen, other)


@pytest.mark.long
@pytest.mark.parametrize(
    ("design", "news"),
    [
        ('kind = "pick-the-winner"\nlooks = [24]', "outcome.overdue"),
        ('kind = "randomized-two-stage"\nlooks = [24, 48]', "outcome.overdue"),
        (
            'looks = [24, 48]\nefficacy = "spending-obrien-fleming"\npower = 0.9\n'
            '[reestimation]\nmethod = "blinded"',
            '"blinded_size": {',
        ),
    ],
    ids=["winner", "two stages", "blinded size"],
)
def test_phase_two_and_open_advice_show_nothing_of_the_arms(observer, design, news):
    text = (
        'id = "t"\narms = ["a", "b"]\nendpoint = { kind = "binary" }\n'
        f"plan = {{ control_rate = 0.3, treatment_rate = 0.6 }}\n[design]\n{design}\n"
    )

    def run(arms):
        desk = observer.fresh_desk()
        seen = [desk.add(text + observer.recipients), desk.codes(codes(arms * 7, ("a", "b")))]
        for first in (None, 0):
            feed = outcomes([first, 1, *[0, 1] * 13])
            seen.append(desk.ingest(feed, day(60 + (first == 0))))
            seen += observer.after_a_run(desk, "t")
        assert news in desk.run("status", "t", "--json").out + repr(observer.hooks.received("open"))
        visible = observer.visible(desk, seen)
        return desk.looks()[0], visible

    (look, seen), (other_look, other) = run([0, 1, 0, 1]), run([1, 0, 1, 0])
    assert look["state"] == "done" and look != other_look
    assert_alike(seen, other)


@pytest.mark.long
def test_a_drop_that_is_withdrawn_shows_neither_its_arm_nor_its_reason(observer):
    values = np.random.default_rng(0).normal(size=120).round(3)

    def run(arms, dropped, reason):
        desk = observer.fresh_desk()
        seen = [desk.add(design("continuous", arms=THREE) + observer.recipients)]
        seen += [desk.codes(codes(arms, THREE)), desk.ingest(outcomes(values[:60]), day(59))]
        seen += observer.after_a_run(desk, "t")
        desk.run("decision", "record", "t", "modify", "--drop", dropped)
        seen += observer.after_a_run(desk, "t")
        desk.run("decision", "withdraw", "t", "--reason", reason)
        seen += observer.after_a_run(desk, "t")
        seen.append(desk.ingest(outcomes(values), day(120)))
        seen += observer.after_a_run(desk, "t")
        visible = observer.visible(desk, seen)
        return desk.looks()[0], visible

    arms = np.arange(120) % 3
    look, seen = run(arms, THREE[2], "The wrong arm.")
    shuffled = np.random.default_rng(1).permutation(arms)
    other_look, other = run(shuffled, THREE[1], "The committee has thought better of it. " * 20)
    assert look["state"] == "done" and look != other_look
    assert_alike(seen, other)
