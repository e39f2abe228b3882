from datetime import date

import lifelines
import numpy as np
import pytest
from scipy.stats import gamma

from benchmarks.simulated_trials import simulate
from trialstats.follow_up import follow_up
from trialstats.forecast import parametric
from trialstats.forecast.experience import Experience

FITTERS = {
    "exponential": lifelines.ExponentialFitter,
    "weibull": lifelines.WeibullFitter,
    "log-logistic": lifelines.LogLogisticFitter,
    "log-normal": lifelines.LogNormalFitter,
    "cure": lambda: lifelines.MixtureCureFitter(lifelines.WeibullFitter()),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("family", parametric.FAMILIES, ids=lambda family: family.name)
def test_each_fit_agrees_with_lifelines(family):
    table, _ = simulate("cure", np.random.default_rng(3), subjects=4000)
    seen = follow_up(table, date(2023, 6, 1))
    fit = parametric.fit(family, Experience.of(seen))
    theirs = FITTERS[family.name]().fit(seen.time - 0.5 * seen.event, seen.event)
    ages = np.array([30.0, 200, 600, 1200])
    expected = theirs.cumulative_hazard_at_times(ages).to_numpy()
    assert fit.curves(fit.mode[:, None], ages)[:, 0] == pytest.approx(expected, rel=0.005)


def test_the_plan_is_a_gamma_prior_worth_five_events():
    none = np.empty(0)
    experience = Experience(none, none, np.array([100.0]), np.array([30.0])).with_plan(0.002, 1e9)
    fit = parametric.fit(parametric.EXPONENTIAL, experience)
    rates = fit.curves(fit.draw(4000, np.random.default_rng(0)), np.ones(1))[0]
    expected = gamma.ppf([0.05, 0.5, 0.95], 5, scale=1 / (5 / 0.002 + 3000))
    assert np.quantile(rates, [0.05, 0.5, 0.95]) == pytest.approx(expected, rel=0.01)
