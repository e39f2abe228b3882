import math
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.simulated_trials import FAMILIES, simulate
from benchmarks.subject_level import days_to_events
from tests.support.trials import CGD
from trialstats import InputError
from trialstats.follow_up import follow_up
from trialstats.forecast import PlannedRates, forecast_events
from trialstats.forecast.outlook import Outlook

JUNE = date(1989, 6, 30)


def dates(target):
    return target.low, target.median, target.high


@pytest.mark.parametrize(
    ("family", "cap", "visits"),
    [("weibull-0.7", None, False), ("weibull-1.5", 500, False), ("exponential", None, True)],
)
def test_the_dates_agree_with_simulating_every_subject(family, cap, visits):
    rng, as_of = np.random.default_rng(5), date(2021, 4, 1)
    table, _ = simulate(family, rng, subjects=600)
    elapsed = (pd.Timestamp(as_of) - table.randomized_on).dt.days.clip(lower=0)
    table["last_seen_on"] = table.randomized_on + pd.to_timedelta(elapsed // 90 * 90, "D")
    table = table.mask(table > pd.Timestamp(as_of)).assign(randomized_on=table.randomized_on)
    seen = follow_up(table, as_of, cap, censor_at_last_seen=visits)
    missing = [2, 40, 90]
    targets = [int(seen.event.sum()) + more for more in missing]

    result = forecast_events(table, as_of, targets, 600, cap, found_at_visits=visits)

    remaining = 600 - len(seen.rows)
    outlook = Outlook.draw(seen, as_of.toordinal(), remaining, cap or math.inf, PlannedRates(), 0)
    simulated = days_to_events(outlook, missing, rng, repeats=12)
    for target, days in zip(result.targets, simulated.T, strict=True):
        expected = np.quantile(days, [0.05, 0.5, 0.95], method="inverted_cdf")
        found = [(day - as_of).days if day else math.inf for day in dates(target)]
        assert found == pytest.approx(expected, rel=0.01, abs=1)


def test_intervals_hold_about_nine_in_ten_simulated_outcomes():
    rng, held = np.random.default_rng(11), []
    for family in FAMILIES * 24:
        table, total = simulate(family, rng)
        days = table.event_on.dropna().sort_values().dt.date.tolist()
        target = round(0.8 * total)
        low, _, high = dates(
            forecast_events(table, days[total // 3], [target], len(table)).targets[0]
        )
        held.append(low <= days[target - 1] <= (high or date.max))
    assert 0.82 <= np.mean(held) <= 0.98  # three standard errors around 0.9


def test_the_forecast_ignores_row_order_and_all_that_is_dated_later():
    whole = CGD.frame()
    known = whole[["randomized_on", "event_on", "dropout_on"]]
    known = known.mask(known > pd.Timestamp(JUNE)).sample(frac=1, random_state=1)
    assert forecast_events(known, JUNE, [33, 44], 140) == forecast_events(
        whole, JUNE, [33, 44], 140
    )


def test_reached_doubtful_and_impossible_targets_each_get_their_answer():
    reached, doubtful, impossible = forecast_events(CGD.frame(), JUNE, [22, 124, 126]).targets
    assert dates(reached) == (date(1989, 5, 17),) * 3
    assert (doubtful.median, doubtful.high) == (None, None)
    assert 0 < doubtful.probability_reached < 0.5
    assert (*dates(impossible), impossible.probability_reached) == (None, None, None, 0)
    assert "at most 125" in impossible.reason


def test_without_events_only_a_plan_gives_a_date():
    start = date(1988, 8, 29)
    unknown = forecast_events(CGD.frame(), start, [22], 128).targets[0]
    assert (unknown.median, unknown.probability_reached) == (None, None)
    assert "no event yet" in unknown.reason

    plan = PlannedRates(event_hazard=0.002, enrollment=1)
    result = forecast_events(CGD.frame(), start, [22], 128, plan=plan)
    # Under the plan itself, 22 events are expected after 160 days.
    assert result.targets[0].low < start + timedelta(days=160) < result.targets[0].high
    assert result.plan_share == 1


@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 400), st.integers(0, 2)), max_size=40),
    st.sampled_from([1, 40, 400]),
    st.sampled_from([None, 1, 90]),
    st.sampled_from([None, PlannedRates(event_hazard=0.001, enrollment=0.5)]),
)
def test_any_small_trial_gets_ordered_dates_or_a_reason(rows, squeeze, cap, plan):
    entry, time, fate = np.array(rows, dtype=int).reshape(-1, 3).T
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(entry // squeeze, "D")
    end = start + pd.to_timedelta(time // squeeze, "D")
    table = pd.DataFrame(
        {
            "randomized_on": start,
            "event_on": end.where(fate > 0),
            "dropout_on": end.where(fate == 0),
        }
    )
    as_of = date(2024, 1, 1) + timedelta(days=400 // squeeze)
    result = forecast_events(table, as_of, [1, 12, 30, 50], 50, cap, plan=plan)
    for target in result.targets:
        limits = [day or date.max for day in dates(target)]
        assert limits == sorted(limits)
        assert target.reason or (limits[0] > as_of and 0 <= target.probability_reached <= 1)
    assert all(point.low <= point.median <= point.high <= 50 for point in result.path)


def test_a_target_of_no_events_is_refused():
    with pytest.raises(InputError, match="targets, item 1: must be greater than or equal to 1"):
        forecast_events(CGD.frame(), JUNE, [0])
