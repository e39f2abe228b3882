"""Designs whose spending follows a time of their own, while the correlation follows the counts."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from tests.support.designs import THREE, parsed
from tests.support.normal_looks import chance_below, correlation_of
from tests.support.trials import CGD, codes, day, feed, protocol
from trialstats.procedures.looks import LookTiming
from trialwatch.designs import registry
from trialwatch.designs.group_sequential import GroupSequentialDesign

LINEAR = '{ family = "kim-demets", rho = 1 }'


def timed(times):
    """The design whose looks have these spending times."""

    class Timed(GroupSequentialDesign):
        def timing_of(self, look):
            return replace(super().timing_of(look), spending_time=times[look.number - 1])

        def planned_timings(self):
            pairs = zip(super().planned_timings(), times, strict=True)
            return [replace(timing, spending_time=time) for timing, time in pairs]

    return Timed


def test_bhat_has_its_published_bounds():
    months = np.array([11, 16, 21, 28, 34, 40, 48])
    deaths = (56, 77, 126, 177, 247, 318, 400)
    text = protocol(looks=deaths, efficacy=LINEAR, design="alpha = 0.05\nsides = 2")
    bounds = timed((months / 48).tolist())(parsed(text)).planned_bounds()
    assert bounds.efficacy[:6] == pytest.approx([2.53, 2.59, 2.635, 2.50, 2.51, 2.47], abs=0.0075)
    assert bounds.harm == pytest.approx(-bounds.efficacy)
    assert bounds.cumulative_alpha == pytest.approx(0.05 * months / 48)


def test_an_interim_look_may_pass_the_planned_maximum():
    harm = 'harm = { family = "kim-demets", rho = 1, alpha = 0.1 }'
    design = GroupSequentialDesign(parsed(protocol(looks=(50, 100), efficacy=LINEAR, design=harm)))
    timings = [LookTiming(1, 50, 110, 0.4), LookTiming(2, 100, 150, 1.0)]
    bounds = design.analysis_plan.procedure.bounds(timings)
    assert (bounds.efficacy[0], bounds.harm[0]) == pytest.approx((norm.isf(0.01), norm.ppf(0.04)))
    correlation = correlation_of([110, 150])
    assert chance_below(bounds.efficacy, correlation) == pytest.approx(0.975, abs=1e-6)
    assert chance_below(-bounds.harm, correlation) == pytest.approx(0.9, abs=1e-6)


def test_several_arms_share_the_alpha_of_the_spending_time():
    text = protocol(arms=THREE, looks=(50, 100), efficacy=LINEAR)
    first, _ = timed([0.2, 1])(parsed(text)).planned_bounds().efficacy
    assert chance_below([first, first], [[1, 0.5], [0.5, 1]]) == pytest.approx(0.995, abs=1e-6)


def test_power_follows_the_spending_time():
    text = protocol(looks=(50, 100), efficacy=LINEAR, rest="[plan]\nhazard_ratio = 0.6")
    design = timed([0.9, 1])(parsed(text))
    means = -np.log(0.6) * np.sqrt(np.array([50, 100]) / 4)
    missed = chance_below(design.planned_bounds().efficacy, correlation_of([50, 100]), means)
    assert design.planned_power().power == pytest.approx(1 - missed, abs=1e-5)


def test_a_look_follows_it_in_every_figure(desk, plain_reports, monkeypatch):
    monkeypatch.setattr(registry, "DESIGNS", (timed([0.2, 1]),))
    desk.load(CGD, "1989-06-01", looks=(22, 44), efficacy=LINEAR)
    desk.run("run")
    view = desk.json("status", "cgd", "--closed")
    look = view["looks"][0]
    found = look["comparisons"][0]
    final_bound = view["projected"][0]["efficacy_z"]
    assert look["efficacy_z"] == pytest.approx(norm.isf(0.005))
    both = [look["efficacy_z"], final_bound]
    assert chance_below(both, correlation_of([22, 44])) == pytest.approx(0.975, abs=1e-6)
    assert found["repeated"]["p_value"] == pytest.approx(norm.sf(found["z"]) / 0.2)
    under_null = norm.cdf(found["z"] - final_bound * np.sqrt(2))
    assert found["conditional_power"]["under_null"] == pytest.approx(under_null)


@pytest.mark.long
def test_the_trial_goes_on_after_an_interim_look_past_the_planned_maximum(desk, plain_reports):
    triggers = "[[looks]]\nevents = 4\non = 2024-01-09\n[[looks]]\nevents = 8\non = 2024-06-01"
    text = protocol(efficacy=LINEAR, design='spending = "smaller"', rest=triggers)
    desk.add(text.replace("looks = [4, 8]", ""))
    desk.codes(codes([0, 1] * 10))
    desk.ingest(feed([1, 2, 3, 4, 5] * 2 + [None] * 10), day(9))
    desk.run("run")
    first, final = desk.looks()
    assert (first["events"], final["state"]) == (10, "upcoming")
    assert first["efficacy_z"] == pytest.approx(norm.isf(0.0125))


@pytest.mark.parametrize(
    ("parts", "times", "key"),
    [
        ({"efficacy": '"pocock"'}, [0.3, 1], "design.efficacy"),
        ({"design": 'harm = "pocock"'}, [0.3, 1], "design.harm"),
        ({"design": 'futility = "spending-pocock"\npower = 0.9'}, [0.3, 1], "design.futility"),
        ({"design": "futility_power = 0.1"}, [0.3, 1], "design.futility_power"),
        ({}, [1, 1], "design.looks"),
        ({}, [0, 1], "design.looks"),
    ],
)
def test_what_cannot_follow_a_spending_time_is_refused(parts, times, key):
    ((refused, why),) = timed(times)(parsed(protocol(**parts))).refusals()
    assert refused == key
    assert "spending time" in why
