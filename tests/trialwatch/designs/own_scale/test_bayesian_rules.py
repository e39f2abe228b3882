"""Two-arm trials that decide by the posterior probability of benefit."""

import numpy as np
import pytest
from scipy.stats import binom, hypergeom, norm, ttest_ind

from tests.support.designs import parsed, simulate
from tests.support.trials import CGD, codes, day, feed, outcomes
from tests.support.two_arms import TwoArms, with_test
from trialwatch.errors import InputError
from trialwatch.planning.sizing import plan_of

RULE = 'family = "posterior-benefit"'
# 18 of 40 against 10 of 38. RBesT gives 0.88999213 for a lead of 0.05.
RESPONSES = outcomes([1] * 18 + [0] * 22 + [1] * 10 + [0] * 28)
ARMS = [1] * 40 + [0] * 38


def binary(settings, **parts):
    return with_test(f"{RULE}, {settings}", **{"kind": "binary", "looks": [78, 200]} | parts)


@pytest.mark.parametrize(
    ("cutoffs", "crossed"),
    [
        ("posterior_cutoffs = 0.8899", "efficacy"),
        ("posterior_cutoffs = [0.89, 0.8]", None),
        ('posterior_cutoffs = ["none", 0.8], futility_cutoffs = [0.5]', None),
        ("posterior_cutoffs = 0.99, futility_cutoffs = 0.89", "futility"),
    ],
)
def test_two_rates_cross_by_their_exact_posterior(cutoffs, crossed):
    look = TwoArms(binary(f"threshold = 0.05, {cutoffs}"), RESPONSES, ARMS).look(day(77))
    (found,) = look.comparisons
    assert found.posterior_probability == pytest.approx(0.88999213, abs=1e-6)
    assert found.crossed == crossed
    assert (look.cumulative_alpha, look.nominal_p, found.repeated, found.stopped) == (None,) * 4
    assert found.conditional_power is None


def test_a_lower_rate_may_be_the_better_one():
    text = binary(
        "prior = [0.5, 0.5], posterior_cutoffs = 0.98",
        endpoint="higher_is_better = false",
        looks=[49],
    )
    trial = TwoArms(text, outcomes([0] * 45 + [1] * 4), [1] * 25 + [0] * 24)
    (found,) = trial.look(day(48)).comparisons
    assert found.posterior_probability == pytest.approx(0.98916479, abs=1e-6)  # RBesT
    assert found.figures[0].value == pytest.approx(-0.16076923)


def test_a_probability_on_its_cutoff_does_not_cross():
    text = binary("posterior_cutoffs = 0.5, futility_cutoffs = 0.5", looks=[8, 20])
    assert not TwoArms(text, outcomes([0, 0, 1, 1] * 2), [0, 1] * 4).look(day(7)).crossed


def test_a_difference_in_means_is_shrunk_to_its_prior():
    values = np.random.default_rng(0).normal(size=40).round(3) + [0, 0.5] * 20
    settings = f"{RULE}, prior_mean = 0.1, prior_sd = 0.4, threshold = 0.2, posterior_cutoffs = 0.9"
    trial = TwoArms(with_test(settings, "continuous", [40]), outcomes(values), [0, 1] * 20)
    difference = values[1::2].mean() - values[::2].mean()
    precision = (ttest_ind(values[1::2], values[::2], equal_var=False).statistic / difference) ** 2
    total = precision + 1 / 0.16
    posterior = norm((precision * difference + 0.1 / 0.16) / total, total**-0.5)
    (found,) = trial.look(day(39)).comparisons
    assert found.posterior_probability == pytest.approx(posterior.sf(0.2))
    assert [each.value for each in found.figures] == pytest.approx(
        posterior.ppf([0.5, 0.025, 0.975])
    )


def test_a_hazard_ratio_has_its_prior_on_the_log():
    expected = CGD.expected[0]  # R's coxph
    text = with_test(f"{RULE}, prior_sd = 0.5, posterior_cutoffs = 0.975", looks=[22, 44])
    arms = (CGD.frame().arm == "interferon").astype(int)
    (found,) = TwoArms(text, CGD.feed.read_text(), arms).look(expected["cutoff"]).comparisons
    precision = expected["log_hazard_ratio_se"] ** -2
    z = -np.log(expected["hazard_ratio"]) * precision / np.sqrt(precision + 4)
    assert found.posterior_probability == pytest.approx(norm.cdf(z), abs=1e-7)


def test_an_arm_without_events_still_has_a_posterior():
    text = with_test(f"{RULE}, prior_sd = 1, posterior_cutoffs = 0.99", looks=[15, 40])
    trial = TwoArms(text, feed([*range(1, 16), *[None] * 45]), [0] * 30 + [1] * 30)
    (found,) = trial.look(day(15)).comparisons
    assert (found.estimate, found.crossed) == (None, "efficacy")
    assert "one-step" in found.notes[0]


@pytest.mark.parametrize("kind", ["binary", "continuous"])
def test_an_arm_without_subjects_has_none(kind):
    text = with_test(f"{RULE}, posterior_cutoffs = 0.9, futility_cutoffs = 0.5", kind, [4, 8])
    (found,) = TwoArms(text, outcomes([0, 1, 1, 0]), [0] * 4).look(day(3)).comparisons
    assert (found.posterior_probability, found.crossed) == (None, None)


def test_the_plan_has_cutoffs_and_no_alpha():
    text = binary("posterior_cutoffs = [0.99, 0.975], futility_cutoffs = 0.2")
    found = [
        (look.posterior_cutoff, look.futility_cutoff, look.cumulative_alpha, look.nominal_p)
        for look in plan_of(parsed(text)).looks
    ]
    assert found == [(0.99, 0.2, None, None), (0.975, None, None, None)]


def test_a_series_of_analyses_shares_one_cutoff():
    looks = f"[[looks]]\non = {day(50)}\nevery_months = 1\n[[looks]]\nevents = 200"
    plan = f"[plan]\nstarts_on = {day(0)}\nends_on = {day(200)}\n"
    text = binary("posterior_cutoffs = [0.999, 0.8]", looks=(), rest=plan + looks)
    trial = TwoArms(text, RESPONSES, ARMS)
    trial.look(day(50))
    ahead = trial.design.projected_bounds(trial.done, trial.design.looks_after(trial.done), [])
    cutoffs = [look.posterior_cutoff for look in (*trial.done, *ahead)]
    assert cutoffs == [0.999] * (len(cutoffs) - 1) + [0.8]


@pytest.mark.long
def test_the_simulator_finds_the_type_one_error_of_every_table():
    # With flat priors, the posterior probability is a hypergeometric tail (Altham 1969).
    treated, control = np.meshgrid(range(21), range(21))
    posterior = hypergeom.cdf(treated, 42, 21, treated + control + 1)
    exact = (binom.pmf(treated, 20, 0.3) * binom.pmf(control, 20, 0.3))[posterior > 0.8].sum()
    plan = "[plan]\nsubjects = 40\nenrollment_days = 40\ncontrol_rate = 0.3\ntreatment_rate = 0.3"
    found = simulate(parsed(binary("posterior_cutoffs = 0.8", looks=[40], rest=plan)), 2000)
    assert found.type_one_error == pytest.approx(exact, abs=3 * found.type_one_error_standard_error)


@pytest.mark.long
def test_the_alert_and_the_status_lead_with_the_probability(desk, hooks, plain_reports):
    desk.add(binary("threshold = 0.05, posterior_cutoffs = 0.85", rest=hooks.recipient("closed")))
    desk.codes(codes(ARMS))
    desk.ingest(RESPONSES, day(80))
    desk.run("run")
    (alert,) = hooks.received("closed", "boundary.crossed")
    data = alert["data"]
    assert data["posterior_probability"] == pytest.approx(0.88999213, abs=1e-6)
    assert (data["posterior_cutoff"], data["holds_alpha"]) == (0.85, False)
    status = " ".join(desk.run("status", "t", "--closed").out.split())
    assert "benefit for active is 0.8900, above its cutoff of 0.85" in status
    assert "holds no alpha" in status
    assert "Alpha spent" not in status
    assert "posterior" not in str(desk.json("status", "t"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_test(RULE, "binary"), "posterior_cutoffs: is required"),
        (binary("posterior_cutoffs = [0.9, 0.9, 0.9]"), "has 3 values but needs 2"),
        (binary("posterior_cutoffs = 0.9, futility_cutoffs = 0.95"), "above the cutoff for"),
        (binary("posterior_cutoffs = 0.9, prior_sd = 1"), "prior_sd: is not a known name"),
        (binary("posterior_cutoffs = 0.9", design="futility = { z = [0] }"), "futility_cutoffs"),
        (binary("posterior_cutoffs = 0.9, threshold = 0.1", endpoint="margin = 0.1"), "both set"),
        (with_test(f"{RULE}, prior_mean = 1, posterior_cutoffs = 0.9"), "needs prior_sd"),
        (
            f'id = "t"\narms = ["a", "b"]\n[endpoints.x]\nkind = "binary"\n'
            f"test = {{ {RULE}, posterior_cutoffs = 0.9 }}\n"
            "[hypotheses.x]\nalpha = 0.025\n[[looks]]\nevents = { x = 20 }",
            r"cannot go with \[hypotheses\]: a rule on the posterior probability holds no alpha",
        ),
    ],
)
def test_a_rule_that_cannot_stand_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)
