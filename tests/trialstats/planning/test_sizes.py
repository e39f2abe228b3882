import numpy as np
import pytest
from scipy import stats

from trialstats import InputError, planning


@pytest.mark.parametrize(("subjects", "ratio"), [(4, 1), (30, 2), (900, 0.5)])
def test_the_power_of_the_t_test_is_a_noncentral_tail(subjects, ratio):
    shift = 0.5 * np.sqrt(subjects * ratio) / (1 + ratio)
    exact = stats.nct.sf(stats.t.isf(0.025, subjects - 2), subjects - 2, shift)
    found = planning.sample_size_means(
        difference=1, sd=2, subjects=subjects, allocation_ratio=ratio, test="t"
    )
    assert found.power == pytest.approx(exact)


def test_simulated_trials_of_equivalence_have_the_planned_power():
    rng, error = np.random.default_rng(1), np.sqrt(4 / 24)
    estimates, sds = rng.normal(0.2, error, 200_000), np.sqrt(rng.chisquare(22, 200_000) / 22)
    inside = np.abs(estimates) + stats.t.isf(0.025, 22) * error * sds < 1.3
    found = planning.sample_size_means(
        difference=0.2, sd=1, subjects=24, test="t", hypothesis="equivalence", margin=1.3
    )
    assert found.power == pytest.approx(inside.mean(), abs=0.004)


def test_a_size_for_rates_has_nearly_its_power_over_every_table():
    found = planning.sample_size_rates(
        control_rate=0.3, treatment_rate=0.2, power=0.9, higher_is_better=False
    )
    n = round(found.control_subjects)
    x, y = np.meshgrid(np.arange(1, n), np.arange(1, n))
    z = (x - y) / np.sqrt((x + y) * (1 - (x + y) / (2 * n)))
    chances = stats.binom.pmf(x, n, 0.3) * stats.binom.pmf(y, n, 0.2)
    assert chances[z > stats.norm.isf(0.025)].sum() == pytest.approx(0.9, abs=0.005)


def test_the_exact_size_is_the_first_with_the_power():
    sizes = np.arange(1, 200)
    powers = stats.binom.sf(stats.binom.isf(0.025, sizes, 0.1), sizes, 0.22)
    found = planning.sample_size_rates(null_rate=0.1, target_rate=0.22, power=0.85, test="exact")
    assert found.subjects == sizes[powers >= 0.85][0]


def test_a_rate_too_small_to_take_from_one_is_refused():
    with pytest.raises(InputError, match="1e-12 or more"):
        planning.sample_size_rates(
            null_rate=0.2, target_rate=1e-100, power=0.8, higher_is_better=False
        )


def test_a_poll_within_three_points_needs_1067_subjects():
    assert int(planning.sample_size_precision(rate=0.5, half_width=0.03).subjects) == 1067


def test_simulated_log_rank_tests_have_the_power_of_the_planned_events():
    events = round(planning.sample_size_survival(hazard_ratio=0.7, power=0.8).events)
    times = np.random.default_rng(2).exponential(np.repeat([1, 1 / 0.7], 200), (4000, 400))
    treated = times.argsort(axis=1)[:, :events] >= 200
    share = (200 - treated.cumsum(axis=1) + treated) / (400 - np.arange(events))
    z = (share - treated).sum(axis=1) / np.sqrt((share * (1 - share)).sum(axis=1))
    assert (z > 1.96).mean() == pytest.approx(0.8, abs=0.02)


MODEL = {"control_median": 10, "hazard_ratio": 0.6, "allocation_ratio": 2, "dropout_hazard": 0.02}


def event_dates(rng, entries, cap=np.inf):
    hazards = np.log(2) / 10 * np.where(rng.random(len(entries)) < 2 / 3, 0.6, 1)
    times, leaving = rng.exponential(1 / hazards), rng.exponential(50, len(entries))
    return np.where(times < np.minimum(leaving, cap), entries + times, np.inf)


def test_simulated_subjects_have_the_expected_events_through_a_pause():
    rng = np.random.default_rng(3)
    entries = np.concatenate([rng.uniform(0, 4, 80_000), rng.uniform(6, 10, 240_000)])
    dates = event_dates(rng, entries, cap=12)
    found = planning.expected_events(
        **MODEL,
        max_follow_up=12,
        accrual_rate=[20, 0, 60],
        accrual_duration=[4, 2, 4],
        times=[5, 14],
    )
    simulated = [(dates <= time).sum() / 1000 for time in (5, 14, 1e9)]
    assert (*found.events, found.max_events) == pytest.approx(simulated, abs=0.7)


def test_simulated_subjects_reach_the_target_when_the_schedule_says():
    plan = planning.survival_schedule(**MODEL, events=150, accrual_rate=20, follow_up=6)
    rng = np.random.default_rng(4)
    dates = event_dates(rng, rng.uniform(0, plan.accrual_duration, round(1000 * plan.subjects)))
    assert np.sort(dates)[150_000] == pytest.approx(plan.study_duration, rel=0.005)
