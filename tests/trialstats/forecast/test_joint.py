"""Several counts forecast together, and enrollment that ends on a declared day."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.stats import betabinom, spearmanr

from trialstats.forecast import Enrollment, PlannedRates, forecast_events, forecast_outcomes
from trialstats.forecast.dependence import correlations
from trialstats.forecast.illness_death import overall_survival
from trialstats.forecast.incidence import AgeGrid, AgeTable
from trialstats.forecast.joint import JointForecast
from trialstats.forecast.series import EventSeries, Population

START = pd.Timestamp("2020-01-01")
TODAY = date(2021, 2, 3)  # day 399


def one_a_day(times):
    """A subject on each of 400 days, with an event after that many days."""
    entry = START + pd.to_timedelta(np.arange(400), "D")
    events = entry + pd.to_timedelta(np.floor(times), "D")
    return pd.DataFrame({"randomized_on": entry, "event_on": events, "dropout_on": pd.NaT})


def exponential(seed, mean=300):
    return one_a_day(np.random.default_rng(seed).exponential(mean, 400))


def together(counted, size, **known):
    return JointForecast.of(
        counted, TODAY, size, 0, planned_pace=None, enrollment=Enrollment(**known)
    )


def test_a_count_among_others_has_the_dates_that_it_has_alone():
    subjects = exponential(1)
    others = EventSeries("b", exponential(2), PlannedRates())
    joint = together([others, EventSeries("a", subjects, PlannedRates())], 600)
    (alone,) = forecast_events(subjects, TODAY, [400], 600).targets
    expected = [(day - TODAY).days for day in (alone.low, alone.median, alone.high)]
    days = joint.counts[1].days_to(400)
    assert np.quantile(days, [0.05, 0.5, 0.95]) == pytest.approx(expected, rel=0.04)


def test_unrelated_endpoints_move_together_only_through_enrollment():
    counted = [EventSeries(str(k), exponential(k, mean=60), PlannedRates()) for k in (1, 2)]
    closed = together(counted, 400)
    assert abs(spearmanr(*(each.days_to(375) for each in closed.counts)).statistic) < 0.15
    enrolling = together(counted, 1000)
    first, second = (each.days_to(850) for each in enrolling.counts)
    assert spearmanr(first, second).statistic > 0.9
    assert spearmanr(first, enrolling.days_to_last_subject()).statistic > 0.9


def test_a_subgroup_is_correlated_with_the_whole_as_the_root_of_its_share():
    whole = EventSeries("a", exponential(3), PlannedRates())
    quarter = replace(whole, population=Population("q", np.arange(400) % 4 == 0))
    rest = replace(whole, population=Population("r", np.arange(400) % 4 > 0))
    counted = [whole, quarter, rest]
    found = correlations(counted, [each.cohort(TODAY) for each in counted], None)
    assert found[0, 1:] == pytest.approx(np.sqrt([0.25, 0.75]), abs=0.06)
    assert found[1, 2] == pytest.approx(0, abs=0.05)


def test_a_subgroups_future_subjects_are_beta_binomial():
    subjects = one_a_day(np.zeros(400)).rename(columns={"event_on": "outcome_on"})
    quarter = Population("q", np.arange(400) % 4 == 0)
    series = EventSeries("a", subjects, PlannedRates(), "outcome", population=quarter)
    (count,) = together([series], 800).counts
    for more in (90, 100, 115):
        expected = betabinom.sf(more - 1, 400, 100.5, 300.5)
        assert np.isfinite(count.days_to(100 + more)).mean() == pytest.approx(expected, abs=0.04)


def test_enrollment_that_has_ended_is_a_trial_of_that_size():
    subjects = exponential(4)
    ended = forecast_events(subjects, TODAY, [300, 401], 900, enrollment=Enrollment(ends_on=TODAY))
    assert ended == forecast_events(subjects, TODAY, [300, 401], 400)


@pytest.mark.parametrize("size", [None, 900])
def test_enrollment_goes_on_until_a_declared_end(size):
    subjects = one_a_day(np.zeros(400)).rename(columns={"event_on": "outcome_on"})
    end = TODAY + timedelta(100)
    result = forecast_outcomes(
        subjects,
        TODAY,
        [450, 750],
        size,
        enrollment=Enrollment(ends_on=end),
        deadline=end + timedelta(300),
    )
    assert result.still_to_enroll == pytest.approx(100, abs=6)
    assert result.by_deadline.median == pytest.approx(500, abs=6)
    assert result.last_subject.high == end
    assert (result.targets[0].median - TODAY).days == pytest.approx(50, abs=4)
    assert result.targets[1].probability_reached < 0.01


def test_overall_survival_is_the_closed_form_of_constant_hazards():
    first, after, progressing = 1 / 200, 1 / 500, 0.8
    grid = AgeGrid(5000, 50)
    ages = grid.ages
    free, remaining = (
        AgeTable(grid, np.exp(-rate * ages)[:, None].astype(np.float32)) for rate in (first, after)
    )
    alive_after = first / (first - after) * (np.exp(-after * ages) - np.exp(-first * ages))
    found = overall_survival(free, remaining, np.array([progressing]), ages)[:, 0]
    assert found == pytest.approx(np.exp(-first * ages) + progressing * alive_after, abs=1e-3)


def test_progressions_show_that_deaths_will_quicken():
    rng = np.random.default_rng(6)
    progression = rng.exponential(300, 4000)
    death = progression + rng.exponential(300, 4000)
    first, deaths = (
        pd.concat([one_a_day(part) for part in times.reshape(10, 400)], ignore_index=True)
        for times in (progression, death)
    )
    precursor = EventSeries("pfs", first, PlannedRates())
    series = EventSeries("os", deaths, PlannedRates(), precursor=precursor)
    (count,) = together([series], 4000).counts
    came_after = (deaths.event_on.sort_values().iloc[2999].date() - TODAY).days
    assert count.by_illness_death
    assert np.median(count.days_to(3000)) == pytest.approx(came_after, rel=0.15)
