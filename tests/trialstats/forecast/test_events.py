import math
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.late_feeds import seen_at_visits
from benchmarks.simulated_trials import FAMILIES, simulate
from benchmarks.subject_level import draws_of, simulated_quantiles
from tests.support.trials import CGD
from trialstats import InputError
from trialstats.forecast import PlannedRates, backtest, forecast_events

JUNE = date(1989, 6, 30)


def dates(target):
    return target.low, target.median, target.high


@pytest.mark.parametrize(
    ("family", "cap", "visits"),
    [("weibull-0.7", None, False), ("weibull-1.5", 500, False), ("exponential", None, True)],
)
@pytest.mark.long
def test_the_dates_agree_with_simulating_every_subject(family, cap, visits):
    rng, as_of = np.random.default_rng(5), date(2021, 4, 1)
    table, _ = simulate(family, rng, subjects=600)
    if visits:
        table = pd.concat([seen_at_visits(table, as_of), table[table.randomized_on > str(as_of)]])
    draws = draws_of(table, as_of, cap, visits)
    targets = [len(draws[0].cohort.event_days) + more for more in (20 if visits else 2, 40, 70)]

    result = forecast_events(table, as_of, targets, 600, cap, found_at_visits=visits)

    simulated = simulated_quantiles(*draws, targets, rng, repeats=10)
    for target, expected in zip(result.targets, simulated, strict=True):
        found = [(day - as_of).days if day else math.inf for day in dates(target)]
        assert found == pytest.approx(expected, rel=0.01, abs=1)


@pytest.mark.long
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
    known = (
        known.mask(known > pd.Timestamp(JUNE))
        .assign(site=whole.site)
        .sample(frac=1, random_state=1)
    )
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
    st.sampled_from([None, "reported_on", "last_seen_on", "pending_on", "enrolled_on"]),
)
@settings(max_examples=60)
@pytest.mark.long
def test_any_small_trial_gets_ordered_dates_or_a_reason(rows, squeeze, cap, plan, column):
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
    if column:
        lag = pd.to_timedelta(entry % 60, "D")
        table[column] = start - lag if column == "enrolled_on" else end + lag
    if column in ("last_seen_on", "pending_on"):
        table["dropout_on"] = pd.NaT
    asked = {"deadline": as_of + timedelta(200), "probability": 0.8, "plan": plan}
    visits = column == "last_seen_on"
    result = forecast_events(
        table, as_of, [1, 12, 30, 50], 50, cap, found_at_visits=visits, **asked
    )
    for target in result.targets:
        limits = [day or date.max for day in dates(target)]
        assert limits == sorted(limits)
        assert target.reason or 0 <= target.probability_reached <= 1
        assert target.reason or result.delay or result.pending_events or limits[0] > as_of
    assert all(point.low <= point.median <= point.high <= 50 for point in result.path)


def test_a_target_of_no_events_is_refused():
    with pytest.raises(InputError, match="targets, item 1: must be greater than or equal to 1"):
        forecast_events(CGD.frame(), JUNE, [0])


def test_the_sources_add_up_to_the_target():
    table, _ = simulate("exponential", np.random.default_rng(2), subjects=5000)
    table["enrolled_on"] = table.randomized_on - pd.Timedelta(days=60)
    (target,) = forecast_events(table, date(2021, 3, 1), [1500], 5000).targets
    parts = dict(target.sources)
    assert min(parts.values()) > 50 and sum(parts.values()) == pytest.approx(1500, rel=0.01)


def test_the_subjects_needed_give_the_probability_and_fewer_do_not():
    as_of, by = date(1989, 2, 1), date(1990, 6, 1)

    def forecast(size, **more):
        return forecast_events(CGD.frame(), as_of, [45], size, deadline=by, **more).targets[0]

    needed = forecast(128, probability=0.8).subjects_needed
    # Checked through the forecast of a whole trial, whose grid of days differs a little.
    assert forecast(needed.in_all).probability_by_deadline == pytest.approx(0.8, abs=0.005)
    assert forecast(needed.in_all - 8).probability_by_deadline < 0.795
    hopeless = forecast_events(CGD.frame(), as_of, [70], deadline=JUNE, probability=0.8)
    assert hopeless.targets[0].subjects_needed.more is None


def test_a_backtest_scores_each_forecast_as_the_formula_says():
    scored = backtest(CGD.frame(), date(1990, 1, 31))
    days = CGD.frame().event_on.dropna().sort_values().dt.date.tolist()
    assert len(scored.forecasts) == 11
    for each in scored.forecasts:
        assert each.came_true == days[each.target - 1]
        again = forecast_events(CGD.frame(), each.as_of, [each.target], 128).targets[0]
        assert dates(each) == dates(again)
    each = scored.forecasts[-1]
    low, true, high = ((day - each.as_of).days for day in (each.low, each.came_true, each.high))
    missed = max(0, math.log(low / true), math.log(true / high))
    assert each.score == pytest.approx(math.log(high / low) + 20 * missed)
    with pytest.raises(InputError, match="10 events or more"):
        backtest(CGD.frame(), date(1988, 12, 1))
