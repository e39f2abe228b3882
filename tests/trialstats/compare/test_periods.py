import numpy as np
import pytest
from scipy import integrate, special, stats

from trialstats import InputError
from trialstats.compare import period_stratified_test
from trialstats.compare.by_period import combination_z, normal_score, stratified
from trialstats.compare.summaries import Summaries


def test_efficient_weights_give_least_squares_with_a_term_for_each_period():
    rng = np.random.default_rng(1)
    period = np.repeat([0, 1, 2], [20, 30, 25])
    treated = rng.random(75) < np.array([0.5, 0.8, 0.3])[period]
    outcome = rng.normal(period + 0.5 * treated)
    cells = [[outcome[(period == k) & (treated == arm)] for arm in (0, 1)] for k in range(3)]
    periods = [
        {
            arm: {"subjects": len(y), "mean": y.mean(), "sd": y.std(ddof=1)}
            for arm, y in zip(("control", "treatment"), pair, strict=True)
        }
        for pair in cells
    ]
    found = period_stratified_test(endpoint="continuous", periods=periods)
    fitted = np.linalg.lstsq(np.column_stack([treated, np.eye(3)[period]]), outcome)[0]
    p_values = [stats.ttest_ind(*pair, alternative="less").pvalue for pair in cells]
    assert found.estimate == pytest.approx(fitted[0])
    assert found.period_z == pytest.approx(stats.norm.isf(p_values))


def test_a_batch_gives_the_statistic_of_mantel_and_haenszel_despite_empty_periods():
    rng = np.random.default_rng(2)
    m, n = sizes = rng.integers(20, 40, (2, 50, 3)) * (rng.random((2, 50, 3)) < 0.7)
    x, y = rng.binomial(sizes, 0.4)
    used = (m > 0) & (n > 0)
    law = stats.hypergeom(*(np.where(used, *each) for each in ((m + n, 9), (x + y, 4), (n, 4))))
    some = used.any(axis=1)
    excess, variance = ((used * each).sum(axis=1)[some] for each in (y - law.mean(), law.var()))
    found = stratified(Summaries.binary(m, x), Summaries.binary(n, y))
    assert found.z[some] == pytest.approx(excess / np.sqrt(variance))
    assert np.isnan(found.z[~some]).all() and not some.all()


def test_an_empty_period_takes_no_planned_weight():
    found = combination_z(np.array([[1, np.nan, 2], [np.nan, 3, np.nan]]), [0.36, 1])
    assert found == pytest.approx([0.6 + 1.6, 3])


def test_a_t_whose_tail_underflows_still_has_its_z():
    law = stats.t(2000)
    area = integrate.quad(lambda t: np.exp(law.logpdf(t) - law.logpdf(80)), 80, 90)[0]
    exact = -special.ndtri_exp(law.logpdf(80) + np.log(area))
    assert normal_score(np.array(80.0), np.array(2000.0)) == pytest.approx(exact, abs=1e-4)


def test_periods_without_events_have_no_estimate():
    quiet = {"time": [3, 4], "event": [0, 0]}
    found = period_stratified_test(
        endpoint="survival", periods=[{"control": quiet, "treatment": quiet}]
    )
    assert (found.z, found.estimate, found.period_z) == (None, None, (0,))


def test_a_timing_shorter_than_the_periods_is_refused():
    arm = {"subjects": 5, "responses": 2}
    with pytest.raises(InputError, match="timing: has 1 values, but 2 periods"):
        period_stratified_test(
            endpoint="binary", periods=[{"control": arm, "treatment": arm}] * 2, timing=[1]
        )
