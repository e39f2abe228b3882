"""Trials so large that a forecast must land near the truth, unless it mishandles the feed."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from benchmarks.late_feeds import reported_late, seen_at_visits
from benchmarks.simulated_trials import simulate
from trialstats.forecast import forecast_events
from trialstats.forecast.delay import DelayDistribution

AS_OF = date(2022, 9, 1)
TODAY = pd.Timestamp(AS_OF)
LAG = gamma(1.5, scale=40)


@pytest.fixture(scope="module")
def table():
    return simulate("exponential", np.random.default_rng(4), subjects=60_000)[0]


def count_by(days, ahead):
    return int((days <= TODAY + pd.Timedelta(days=ahead)).sum())


def days_to(dates):
    return (dates.median - AS_OF).days


@pytest.mark.parametrize("cap", [None, 600])
def test_late_reports_give_the_day_that_it_happens_and_the_day_that_it_is_known(table, cap):
    rng = np.random.default_rng(0)
    late = reported_late(table, LAG.rvs(9999, rng).round(), rng)
    counted = late[(late.event_on - late.randomized_on).dt.days < (cap or 10**6)]
    targets = [count_by(counted.event_on, -20), count_by(counted.event_on, 100)]

    result = forecast_events(late, AS_OF, targets, len(late), cap)

    assert [days_to(each) for each in result.targets] == pytest.approx([-20, 100], abs=6)
    reported = counted.reported_on.sort_values().iloc[np.array(targets) - 1]
    expected = (reported - TODAY).dt.days.tolist()
    assert [days_to(each.known) for each in result.targets] == pytest.approx(expected, abs=6)
    hidden = count_by(counted.event_on, 0) - count_by(counted.reported_on, 0)
    assert result.delay.unreported_events == pytest.approx(hidden, rel=0.08)


def test_events_found_at_visits_are_at_risk_from_the_last_one(table):
    extract, target = seen_at_visits(table, AS_OF), count_by(table.event_on, 100)
    result = forecast_events(extract, AS_OF, [target], len(table), found_at_visits=True)
    assert days_to(result.targets[0]) == pytest.approx(100, abs=5)
    then = seen_at_visits(table, result.targets[0].known.median).event_on.count()
    assert then == pytest.approx(target, rel=0.01)
    assert result.overdue == 0


def test_subjects_silent_for_several_visits_are_flagged(table):
    extract = seen_at_visits(table[:2000], AS_OF)
    lost = extract.index[extract.event_on.isna() & extract.dropout_on.isna()][:7]
    extract.loc[lost, "last_seen_on"] = extract.randomized_on
    assert forecast_events(extract, AS_OF, [1900], found_at_visits=True).overdue == 7


def test_pending_events_count_at_the_rate_confirmed_so_far(table):
    """One claim in four is false. Those of the last 120 days still await adjudication."""
    rng = np.random.default_rng(1)
    true = table.event_on.where(table.event_on <= TODAY)
    free = table.index[true.isna() & ~(table.dropout_on <= TODAY)]
    false = pd.Series(true.dropna().sample(frac=1 / 3, random_state=1).to_numpy())
    false.index = rng.permutation(free[table.randomized_on[free] < TODAY - pd.Timedelta(days=120)])[
        : len(false)
    ]
    false = false.reindex(table.index)
    recent = TODAY - pd.Timedelta(days=120)
    feed = table.assign(
        event_on=true.where(true <= recent),
        refuted_on=false.where(false <= recent),
        pending_on=true.fillna(false).where(lambda days: days > recent),
    )
    result = forecast_events(feed, AS_OF, [count_by(table.event_on, 60)], len(table))
    assert days_to(result.targets[0]) == pytest.approx(60, abs=6)


@pytest.mark.parametrize("extracts_every", [1, 30])
def test_the_delay_is_recovered_from_truncated_and_grouped_reports(extracts_every):
    rng = np.random.default_rng(2)
    happened, delays = rng.integers(0, 240, 50_000), LAG.rvs(50_000, rng).round().astype(int)
    seen_on = -(-(happened + delays) // extracts_every) * extracts_every
    happened, seen_on = happened[seen_on <= 240], seen_on[seen_on <= 240]
    least = (seen_on - extracts_every + 1 - happened).clip(min=0)
    delay = DelayDistribution.estimate(least, seen_on - happened, 240 - happened)
    # Delays past the trial's age cannot be seen at all.
    expected = LAG.ppf(np.array([0.25, 0.5, 0.9]) * LAG.cdf(240))
    assert [delay.quantile(p) for p in (0.25, 0.5, 0.9)] == pytest.approx(expected, rel=0.07)


def test_waiting_for_the_next_extract_is_no_delay():
    happened = np.arange(300)
    assert DelayDistribution.estimate(0 * happened, -happened % 30, 300 - happened) is None
