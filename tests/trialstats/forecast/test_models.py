from datetime import date

import lifelines
import numpy as np
import pytest
from scipy.stats import gamma

from benchmarks.simulated_trials import simulate
from trialstats.follow_up import follow_up
from trialstats.forecast import forecast_events, sampling
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.hazards import parametric
from trialstats.forecast.hazards.life_table import GroupedFollowUp

FITTERS = {
    "exponential": lifelines.ExponentialFitter,
    "Weibull": lifelines.WeibullFitter,
    "log-logistic": lifelines.LogLogisticFitter,
    "log-normal": lifelines.LogNormalFitter,
    "cure": lambda: lifelines.MixtureCureFitter(lifelines.WeibullFitter()),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("family", parametric.FAMILIES, ids=lambda family: family.name)
def test_each_fit_agrees_with_lifelines(family):
    table, _ = simulate("cure", np.random.default_rng(3), subjects=4000)
    cohort = BlindedCohort.of(table, date(2023, 6, 1), None, at_visits=False)
    seen, fit = cohort.seen, parametric.fit(family, GroupedFollowUp.of(cohort.life_table))
    theirs = FITTERS[family.name]().fit(seen.time - 0.5 * seen.event, seen.event)
    ages = np.array([30.0, 200, 600, 1200])
    expected = theirs.cumulative_hazard_at_times(ages).to_numpy()
    assert fit.curves(fit.mode[:, None], ages)[:, 0] == pytest.approx(expected, rel=0.005)
    assert fit.aic == pytest.approx(theirs.AIC_, rel=2e-4)


def test_the_plan_is_a_gamma_prior_worth_five_events():
    none = np.empty(0)
    experience = GroupedFollowUp(none, none, np.array([100.0]), np.array([30.0])).with_plan(
        0.002, 1e9
    )
    fit = parametric.fit(parametric.EXPONENTIAL, experience)
    rates = fit.curves(fit.draw(sampling.deviates(0).hazard)[0], np.ones(1))[0]
    expected = gamma.ppf([0.05, 0.5, 0.95], 5, scale=1 / (5 / 0.002 + 3000))
    assert np.quantile(rates, [0.05, 0.5, 0.95]) == pytest.approx(expected, rel=0.01)


def test_the_comparison_shows_kaplan_meier_and_each_familys_own_date():
    table, _ = simulate("weibull-0.7", np.random.default_rng(3), subjects=3000)
    as_of = date(2023, 1, 1)
    seen = follow_up(table, as_of)
    shown = forecast_events(table, as_of, [seen.event.sum() + 300]).models

    theirs = lifelines.KaplanMeierFitter().fit(seen.time, seen.event)
    expected = theirs.survival_function_at_times(shown.days[: len(shown.kaplan_meier)])
    assert shown.kaplan_meier == pytest.approx(expected.tolist(), abs=1e-4)
    assert sum(model.weight for model in shown.models) == pytest.approx(1, abs=0.004)
    # Under flat hazards the expected count has a closed form (Liu 2016, chapter 3).
    event, leaving = (x.sum() / seen.time.sum() for x in (seen.event, seen.event | seen.dropout))
    waiting = (~seen.event & ~seen.dropout).sum()
    days = -np.log(1 - 300 / waiting * leaving / event) / leaving
    flat = shown.models[0]
    assert (flat.name, flat.weight) == ("exponential", 0)
    assert (flat.dates[0] - as_of).days == pytest.approx(days, rel=0.01)


def test_the_draws_are_far_more_even_than_random_ones():
    def error(seed):
        level, shape = sampling.deviates(seed).hazard[:2]
        return np.mean(level + shape < np.sqrt(2) * 1.644854) - 0.95

    random_error = np.sqrt(0.05 * 0.95 / sampling.DRAWS)
    assert np.std([error(seed) for seed in range(12)]) < random_error / 3
