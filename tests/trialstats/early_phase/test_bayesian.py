import numpy as np
import pytest
from scipy import stats

from trialstats.early_phase import beta_binomial_posterior, normal_posterior


def test_the_predictive_probability_is_a_beta_binomial_tail():
    found = beta_binomial_posterior(
        responses=90, subjects=300, threshold=0.28, final_subjects=3000, posterior_cutoff=0.95
    )
    more = np.arange(2701)
    needed = more[stats.beta.sf(0.28, 91 + more, 211 + 2700 - more) > 0.95][0]
    assert found.responses_needed == needed
    assert found.predictive_probability == pytest.approx(
        stats.betabinom.sf(needed - 1, 2700, 91, 211)
    )


def test_a_cutoff_out_of_reach_has_no_chance():
    found = beta_binomial_posterior(
        responses=0, subjects=20, threshold=0.5, final_subjects=22, posterior_cutoff=0.9
    )
    assert (found.responses_needed, found.predictive_probability) == (None, 0)


def test_simulated_ends_succeed_as_often_as_the_normal_posterior_predicts():
    rng, precision = np.random.default_rng(1), 4 + 25
    later = rng.normal(
        rng.normal((4 * 0.1 + 25 * 0.3) / precision, precision**-0.5, 200_000), 75**-0.5
    )
    final = stats.norm.sf(0.05, (4 * 0.1 + 25 * 0.3 + 75 * later) / 104, 104**-0.5)
    found = normal_posterior(
        estimate=0.3,
        standard_error=0.2,
        prior_mean=0.1,
        prior_sd=0.5,
        threshold=0.05,
        final_standard_error=0.1,
        posterior_cutoff=0.9,
    )
    assert found.predictive_probability == pytest.approx((final > 0.9).mean(), abs=0.004)
