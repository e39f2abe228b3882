from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from trialstats.forecast import PlannedRates, forecast_recurrent_events

START = date(2020, 1, 1)


def dates(days):
    return (np.datetime64(START) + np.asarray(days, int)).astype("datetime64[s]")


def trial(rates, days, rng, stay=None):
    """Subjects who all enter on day 0, and their events within so many days."""
    stay = np.full(len(rates), days) if stay is None else stay
    followed = np.minimum(stay, days)
    owners = np.repeat(np.arange(len(rates)), rng.poisson(rates * followed))
    subjects = pd.DataFrame({"randomized_on": dates(0 * rates), "dropout_on": dates(stay - 1)})
    subjects["dropout_on"] = subjects["dropout_on"].where(stay < days)
    events = pd.DataFrame({"event_on": dates(rng.integers(0, followed[owners]))}, index=owners)
    return subjects, events


def test_the_expected_count_is_that_of_the_true_process_with_dropout_and_a_cap():
    rng = np.random.default_rng(0)
    rates = rng.gamma(0.5, 2, 6000) / 100
    stay = np.ceil(rng.exponential(500, 6000)).astype(int)
    subjects, events = trial(rates, 200, rng, stay)
    forecast = forecast_recurrent_events(
        subjects, events, START + timedelta(199), [10**6], None, 350, deadline=date(2022, 1, 1)
    )
    to_come = rates[stay >= 200].sum() * 500 * (1 - np.exp(-150 / 500))
    assert forecast.by_deadline.expected - len(events) == pytest.approx(to_come, rel=0.04)
    assert forecast.targets[0].probability_reached == 0


def test_subjects_who_had_many_events_and_left_take_their_rate_with_them():
    rng = np.random.default_rng(1)
    subjects, events = trial(rng.gamma(0.3, 1 / 0.3, 200) / 100, 300, rng)
    counts = np.bincount(events.index, minlength=200)
    as_of = START + timedelta(300)
    medians = []
    for leavers in (np.argsort(counts)[:30], np.argsort(counts)[-30:]):
        left = subjects.copy()
        left.loc[leavers, "dropout_on"] = pd.Timestamp(as_of)
        (target,) = forecast_recurrent_events(left, events, as_of, [len(events) + 60]).targets
        medians.append((target.median - as_of).days)
    assert medians[1] > 2 * medians[0]


def test_before_any_subject_the_plan_gives_more_events_than_subjects():
    subjects, events = trial(np.zeros(0), 1, np.random.default_rng(0))
    plan = PlannedRates(event_hazard=0.01, enrollment=1)
    forecast = forecast_recurrent_events(subjects, events, START, [300], 100, plan=plan)
    (target,) = forecast.targets
    # 100 subjects, who enter over 100 days, have 300 events by day 350.
    assert (
        target.low < START + timedelta(300) < target.median < START + timedelta(430) < target.high
    )
    assert (
        "no event yet"
        in forecast_recurrent_events(subjects, events, START, [3], 100).targets[0].reason
    )


def test_a_finished_trial_can_yield_no_more():
    subjects, events = trial(np.full(20, 0.02), 100, np.random.default_rng(2))
    targets = [len(events), len(events) + 1]
    forecast = forecast_recurrent_events(subjects, events, date(2021, 1, 1), targets, 20, 100)
    assert [each.probability_reached for each in forecast.targets] == [1, 0]
