from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated_trials import START, dates, simulate
from trialstats.forecast import Enrollment, PlannedRates, forecast_events

PLAN = PlannedRates(event_hazard=0.001)


def day(number):
    return START.date() + timedelta(number)


def last_subject(entries, today, size, **known):
    table = pd.DataFrame({"randomized_on": dates(np.array(entries))})
    result = forecast_events(
        table, day(today), [1], size, plan=PLAN, enrollment=Enrollment(**known)
    )
    return (result.last_subject.median - day(today)).days, result.paused_for


STEADY = [*range(400)] * 2  # two subjects a day


def test_a_steady_pace_goes_on_and_can_be_sped_up():
    assert last_subject(STEADY, 399, 1000)[0] == pytest.approx(100, rel=0.03)
    assert last_subject(STEADY, 399, 1000, speed=2)[0] == pytest.approx(50, rel=0.03)


def test_a_past_pause_says_nothing_of_the_pace():
    entries = [*STEADY, *[*range(490, 500)] * 2]
    assert last_subject(entries, 499, 1020) == (pytest.approx(100, rel=0.04), 0)


def test_a_pause_lasts_until_its_stated_end_or_else_about_as_long_again():
    assert last_subject(STEADY, 459, 1000, resumes_on=day(490)) == (pytest.approx(130, abs=4), 0)
    waited, paused_for = last_subject(STEADY, 459, 1000)
    assert paused_for == 60 and 155 < waited < 185


def test_monthly_batches_are_not_pauses():
    entries = [30 * month for month in range(20) for _ in range(60)]
    assert last_subject(entries, 595, 1800) == (pytest.approx(300, rel=0.1), 0)


def test_before_the_first_subject_the_plan_is_all_there_is():
    plan, empty = (
        PlannedRates(event_hazard=0.002, enrollment=1),
        pd.DataFrame({"randomized_on": []}),
    )
    starts = Enrollment(resumes_on=day(100))
    result = forecast_events(empty, day(0), [22], 128, plan=plan, enrollment=starts)
    assert result.last_subject.low < day(228) < result.last_subject.high
    assert result.targets[0].low < day(260) < result.targets[0].high


def test_the_last_subjects_interval_holds_and_sites_sharpen_it():
    rng, held, errors = np.random.default_rng(8), [], []
    for _ in range(40):
        table, _ = simulate("exponential", rng, enrollment="sites")
        as_of, true = (table.randomized_on.iloc[k].date() for k in (len(table) // 4, -1))
        by_site, pooled = (
            forecast_events(feed[["randomized_on", *more]], as_of, [1], len(table))
            for feed, more in ((table, ["site"]), (table, []))
        )
        assert by_site.by_site and not pooled.by_site
        held.append(by_site.last_subject.low <= true <= by_site.last_subject.high)
        errors.append([abs((each.last_subject.median - true).days) for each in (by_site, pooled)])
    assert np.mean(held) >= 0.8
    assert np.less(*np.mean(errors, axis=0))


def test_subjects_in_run_in_join_at_their_rate_of_passing_and_count_once():
    rng, as_of = np.random.default_rng(6), date(2021, 1, 1)
    table, _ = simulate("exponential", rng, subjects=200_000)
    table["enrolled_on"] = table.randomized_on - pd.Timedelta(days=90)
    table = table[table.enrolled_on <= str(as_of)]  # screening ends today
    fails = rng.random(len(table)) < 0.4
    table.loc[fails, "dropout_on"] = table.randomized_on
    table.loc[fails, ["randomized_on", "event_on"]] = pd.NaT
    target = int((table.event_on <= str(as_of + timedelta(150))).sum())

    result = forecast_events(table, as_of, [target])

    assert result.in_run_in == (table.enrolled_on > str(as_of - timedelta(90))).sum()
    late = table[table.randomized_on > str(as_of)]
    median = result.targets[0].median
    assert (median - as_of).days == pytest.approx(150, rel=0.08)
    expected = (late.event_on <= str(median)).sum()
    assert result.targets[0].sources.in_run_in == pytest.approx(expected, rel=0.12)
    room = forecast_events(table, as_of, [target], table.randomized_on.count() + 5000)
    assert room.still_to_enroll == pytest.approx(5000, abs=400)
