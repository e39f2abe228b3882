"""Early-phase designs through the feed, the cycle and the alerts."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from tests.support.early import DOSES, SIMON, early, stages, watched
from tests.support.trials import EXAMPLES, codes, day, outcomes

pytestmark = pytest.mark.usefixtures("plain_reports")


def success(rate, first, total, futile, needed):
    """The chance of passing the first stage, and of `needed` responses in all."""
    counts = np.arange(futile + 1, first + 1)
    return stats.binom.pmf(counts, first, rate) @ stats.binom.sf(
        needed - counts - 1, total - first, rate
    )


def results(past):
    kinds = ("stage.completed", "result.inevitable", "boundary.crossed", "dose.advised")
    return [each for each in past["alerts"] if each["notice"]["type"] in kinds]


@pytest.mark.long
def test_the_simon_example_replays_to_its_closed_alerts_and_adjusted_figures(desk):
    folder = EXAMPLES / "simon"
    past = desk.json("replay", folder / "protocol.toml", folder / "feed.csv", "--every", 21)
    alerts = results(past)
    assert [(each["notice"]["type"], each["closed"]) for each in alerts] == [
        ("stage.completed", True),
        ("result.inevitable", True),
        ("boundary.crossed", True),
    ]
    last = alerts[-1]["notice"]["data"]
    assert (last["look"], last["boundary"], last["bound"]) == (2, "efficacy", 19)
    (rate,), figures = last["rates"], last["figures"]
    assert figures["p_value"] == pytest.approx(success(0.3, 15, 46, 5, rate["responses"]))
    assert success(figures["interval"][0], 15, 46, 5, rate["responses"]) == pytest.approx(0.025)
    firsts = np.arange(6, 16)
    given = stats.hypergeom.pmf(firsts, 46, rate["responses"], 15)
    assert figures["umvue"] == pytest.approx(given @ firsts / given.sum() / 15)
    assert [look["stage"] for look in past["open"]["looks"]] == [None, None]


@pytest.mark.long
def test_the_dose_example_replays_to_open_advice(desk):
    feed = EXAMPLES / "dose-finding/feed.csv"
    past = desk.json(
        "replay", feed.with_name("protocol.toml"), feed, "--codes", feed, "--every", 40
    )
    assert [
        (a["notice"]["data"]["decision"], a["notice"]["data"]["arm"]) for a in results(past)
    ] == [
        ("escalate", "20 mg"),
        ("stay", "20 mg"),
        ("escalate", "40 mg"),
        ("escalate", "80 mg"),
        ("de-escalate", "40 mg"),
        ("stop", "40 mg"),
    ]
    assert not any(each["closed"] for each in results(past))
    assert past["open"]["looks"][5]["stage"]["arm"] == "40 mg"


def test_a_stage_is_the_first_enrolled_and_its_result_can_be_certain_before_it_ends(desk, hooks):
    desk.add(early(SIMON) + hooks.recipient("closed"))
    view = watched(desk, outcomes([None, *[0] * 7]))
    assert view["standing"]["stage"]["decision"] == "continue"
    assert view["standing"]["stage"]["figures"]["conditional_power"] == pytest.approx(
        success(0.5, 8, 39, 5, 19)
    )
    values = [None, *[0] * 10, 1, 1, 1, 1, 1, 1, 1]
    for as_of in (201, 202):
        view = watched(desk, outcomes(values), as_of)
    assert stages(view) == [] and view["standing"]["stage"]["decision"] == "futility"
    assert len(hooks.received("closed", "result.inevitable")) == 1

    view = watched(desk, outcomes(values, dropout_on=[day(203), *[""] * 17]), 203)
    (stage,) = stages(view)
    assert (stage["decision"], stage["rates"][0]["responses"]) == ("futility", 5)
    assert (view["looks"][0]["events"], view["looks"][0]["cutoff"]) == (15, day(203))
    assert stage["figures"]["p_value"] == pytest.approx(stats.binom.sf(4, 15, 0.3))
    assert all(each["agrees"] for each in desk.json("reproduce", "t"))


def test_a_trial_that_ends_short_gets_the_cutoff_that_holds_alpha(desk):
    desk.add(early(SIMON))
    watched(desk, outcomes([1, 0] * 20))
    desk.run("look", "final", "t", "--now", "--reason", "The drug supply ends.")
    desk.run("run")
    needed = next(n for n in itertools.count(6) if success(0.3, 15, 40, 5, n) <= 0.05)
    last = desk.looks()[1]["stage"]
    assert (last["decision"], last["bound"]) == ("efficacy", needed)
    assert last["figures"]["attained_alpha"] == pytest.approx(success(0.3, 15, 40, 5, needed))


def test_an_attained_size_may_be_amended_while_its_look_is_ahead(desk):
    text = early(SIMON + 'resizing = "conditional"')
    desk.add(text)
    watched(desk, outcomes([1, 0] * 10))
    for change, said in (("attained = [16, 46]", "already taken"), ("alpha = 0.1", "design.alpha")):
        assert said in desk.refused("trial", "amend", desk.write("p", text + change))
    desk.run("trial", "amend", desk.write("p", text + "attained = [15, 52]"))
    last = stages(watched(desk, outcomes([1, 0] * 26), 201))[1]
    error = stats.binom.sf(18 - 8, 31, 0.3)
    more = next(n for n in itertools.count() if stats.binom.sf(n - 1, 37, 0.3) <= error)
    assert (last["decision"], last["bound"]) == ("efficacy", 8 + more)


def test_cutoffs_follow_the_mix_of_patients(desk):
    rates = "null_rates = { mild = 0.5, severe = 0.1 }\ntarget_rates = { mild = 0.7, severe = 0.3 }"
    text = f'kind = "stratified-single-arm"\nlooks = [10, 20]\n{rates}'
    desk.add(early(text, endpoint='strata = ["risk"]'))
    feed = outcomes([1] * 4 + [0] * 6, risk=["mild"] * 8 + ["severe"] * 2)
    (stage,) = stages(watched(desk, feed))
    law = np.convolve(stats.binom.pmf(range(9), 8, 0.5), stats.binom.pmf(range(3), 2, 0.1))
    assert (stage["decision"], stage["bound"]) == ("futility", 4)
    assert stage["figures"]["p_value"] == pytest.approx(law[4:].sum())


def test_a_posterior_rule_on_toxicity_crosses_when_the_posterior_says(desk, hooks):
    text = (
        'kind = "bayesian"\nlooks = [4, 8, 12]\nthreshold = 0.25\nprior = [1, 2]\nstop_above = 0.9'
    )
    text = early(text, endpoint="higher_is_better = false", top="open_label = true")
    desk.add(text + hooks.recipient("open", 'types = ["boundary.crossed"]'))
    first, second = stages(watched(desk, outcomes([1, 0, 1, 0, 1, 0, 1, 1])))
    chances = [stats.beta.sf(0.25, 1 + x, 2 + n - x) for n, x in ((4, 2), (8, 5))]
    assert [each["figures"]["probability_above"] for each in (first, second)] == pytest.approx(
        chances
    )
    assert chances[0] < 0.9 < chances[1]
    assert [each["data"]["boundary"] for each in hooks.received("open")] == ["harm"]
    assert "the toxicity boundary is crossed" in desk.run("status", "t").out


def test_a_predictive_rule_stops_when_success_is_unlikely(desk):
    text = (
        'kind = "bayesian"\nlooks = [10, 30]\nthreshold = 0.3\npredictive = true\nstop_below = 0.1'
    )
    desk.add(early(text))
    (stage,) = stages(watched(desk, outcomes([1, 1] + [0] * 8)))
    more = np.arange(21)
    succeeds = stats.beta.sf(0.3, 3 + more, 29 - more) > 0.9
    chance = stats.betabinom.pmf(more, 20, 3, 9) @ succeeds
    assert stage["figures"]["predictive_probability"] == pytest.approx(chance)
    assert chance < 0.1 and stage["decision"] == "futility"


@pytest.mark.parametrize(("values", "winner"), [([0, 1, 1, 0, 0, 1], "c"), ([1, 1, 0] * 2, None)])
def test_the_winner_is_picked_unless_there_is_a_tie(desk, values, winner):
    desk.add(early('kind = "pick-the-winner"\nlooks = [6]', DOSES))
    desk.codes(codes([0, 1, 2] * 2, DOSES))
    (stage,) = stages(watched(desk, outcomes(values)))
    assert (stage["decision"], stage["arm"]) == ("select", winner)


def test_jungs_test_is_exact_for_arms_of_unequal_size(desk):
    arms, values = (
        np.array([0, 1, 1, 0, 1, 1, 0, 1, 0, 1, 0, 0]),
        [0, 1, 1, 1, 0, 1, 0, 1, 0, 1, 1, 0],
    )
    desk.add(early('kind = "randomized-two-stage"\nlooks = [6, 12]', ("placebo", "active")))
    desk.codes(codes(arms))
    first, second = stages(watched(desk, outcomes(values)))
    early_, late = (
        np.array([*itertools.permutations(values[s])]) for s in (slice(6), slice(6, 12))
    )
    treated = early_ @ arms[:6]
    goes_on = treated / 4 >= (4 - treated) / 2
    as_many = treated[:, None] + late @ arms[6:] >= arms @ values
    assert first["decision"] == "continue"
    assert second["figures"]["p_value"] == pytest.approx((as_many * goes_on[:, None]).mean())


def test_continual_reassessment_skips_no_dose_and_ends_on_its_model(desk):
    text = 'kind = "continual-reassessment"\nskeleton = [0.05, 0.15, 0.3]\ntarget_toxicity = 0.3\n'
    desk.add(early(text + 'model = "power"\ncohort_size = 2\nmax_subjects = 6', DOSES))
    desk.codes(codes([0, 0, 1, 1, 2, 2], DOSES))
    found = stages(watched(desk, outcomes([0, 0, 0, 0, 1, 1])))

    def posterior(a):
        low, middle, high = np.array([0.05, 0.15, 0.3]) ** np.exp(a)
        return stats.norm.pdf(a, scale=1.34**0.5) * ((1 - low) * (1 - middle) * high) ** 2

    mean = (
        integrate.quad(lambda a: a * posterior(a), -9, 9)[0] / integrate.quad(posterior, -9, 9)[0]
    )
    fitted = np.array([0.05, 0.15, 0.3]) ** np.exp(mean)
    assert [rate["modeled"] for rate in found[-1]["rates"]] == pytest.approx(fitted)
    assert [(each["decision"], each["arm"]) for each in found] == [
        ("escalate", "b"),
        ("escalate", "c"),
        ("stop", DOSES[np.abs(fitted - 0.3).argmin()]),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (early(SIMON.replace("[5, 18]", "[15, 18]")), "futility_responses 15 must be below its 15"),
        (early(SIMON.replace("[5, 18]", "[3, 14]")), "have a type I error of 0.35"),
        (early(SIMON, ("a", "b")), "line 2, arms: this kind of design has 1"),
        (
            early(SIMON + "nul_rate = 0.2"),
            "design.nul_rate: is not a known name. Did you mean null",
        ),
        (early('kind = "single arm"'), "Did you mean single-arm?"),
        (early(SIMON + 'simon = "optimal"'), "Give it or them, not both"),
        (early(SIMON).replace("binary", "survival"), "must be binary"),
        (early('kind = "three-plus-three"\ncohort_size = 2', DOSES), "has three subjects"),
        (early('kind = "bayesian"\nlooks = [2]\nthreshold = 0.9'), "no result of 2 subjects"),
    ],
)
def test_an_impossible_design_is_refused_by_name(desk, text, message):
    assert message in desk.refused("trial", "add", desk.write("p.toml", text))


def test_a_missing_outcome_is_named_and_does_not_silence_toxicity(desk, hooks):
    text = 'kind = "bayesian"\nlooks = [10, 20, 30]\nthreshold = 0.3\nstop_above = 0.9'
    recipients = hooks.recipient("closed") + hooks.recipient("open")
    desk.add(early(text, endpoint="higher_is_better = false") + recipients)
    view = watched(desk, outcomes([None, *[0] * 9, *[1] * 10]))
    assert "waits for the outcome" in view["looks"][0]["forecast"]["reason"]
    assert [m["data"]["decision"] for m in hooks.received("closed", "result.inevitable")] == [
        "harm"
    ]
    assert [m["data"]["subjects"] for m in hooks.received("open", "outcome.overdue")] == [["S0"]]


@pytest.mark.parametrize(
    ("doses", "values", "advice"),
    [
        ([0, 0, 0, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 0, 0, 0], "escalate de-escalate stay stop"),
        ([0, 0, 0, 0, 1, 1, 1], [0, 0, 0, 0, 1, 0, 1], "escalate stay de-escalate"),
    ],
)
def test_a_cohort_that_is_cut_short_or_runs_over_still_gets_its_advice(
    desk, hooks, doses, values, advice
):
    desk.add(early('kind = "three-plus-three"', DOSES) + hooks.recipient("closed"))
    desk.codes(codes(doses, DOSES))
    for size in range(3, len(values) + 1):
        watched(desk, outcomes(values[:size]), size)
    told = [each["data"]["decision"] for each in hooks.received("closed", "dose.advised")]
    assert told == advice.split()


def test_efficacy_after_a_futile_stage_is_marked_as_not_holding_alpha(desk):
    desk.add(early(SIMON))
    first, last = stages(watched(desk, outcomes([0] * 10 + [1] * 19 + [0] * 17)))
    assert (first["decision"], last["decision"], last["holds_alpha"]) == (
        "futility",
        "efficacy",
        False,
    )


def test_a_trial_with_no_extract_yet_is_shown_and_run(desk):
    desk.add(early(SIMON))
    desk.run("run")
    assert [look["state"] for look in desk.looks()] == ["upcoming", "upcoming"]
