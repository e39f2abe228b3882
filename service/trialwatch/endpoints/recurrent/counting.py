"""How recurrent events are counted and forecast. None of it needs the treatment codes."""

import math
from abc import ABC
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from trialstats.forecast import PlannedRates, forecast_recurrent_events
from trialstats.forecast.backtesting import Backtest
from trialstats.forecast.recurrent.totals import backtest_recurrent_events
from trialstats.forecast.series import EventSeries
from trialstats.recurrent_follow_up import RecurrentFollowUp
from trialstats.results import Integers
from trialwatch.endpoints.data import EndpointTally
from trialwatch.endpoints.endpoint import Endpoint
from trialwatch.endpoints.forecast_inputs import (
    final_size,
    forecast_as_planned,
    planned_rates,
)
from trialwatch.feeds.columns import DEATH_FLAG
from trialwatch.feeds.listed_events import events_frame
from trialwatch.views.forecast import Forecast, WhatIfChanges


class RecurrentCounting(Endpoint, ABC):
    """Every event of a subject counts toward the looks, and none ends the follow-up."""

    unit = "event"
    result_column = "event_on"

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        cap = self.table.max_follow_up_days
        events = events_frame(subjects)
        followed = RecurrentFollowUp.of(subjects, events, cutoff, cap)
        seen = RecurrentFollowUp.of(subjects, events, cutoff, cap, censor_at_last_seen=False).seen
        has_died = (_last_alive(subjects) <= pd.Timestamp(cutoff)).to_numpy()[seen.rows]
        tally = EndpointTally.of(seen, cap or math.inf, followed.counts > 0)
        return replace(
            tally,
            information_days=followed.event_days,
            counted=tally.had_event,
            on_study=tally.on_study & ~has_died,
            recurrent=followed,
        )

    def as_analyzed(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        followed = self._followed(subjects, cutoff)
        seen = followed.seen
        times: list[list[int]] = [[] for _ in seen.rows]
        for subject, time in zip(
            followed.event_subjects, followed.event_times.tolist(), strict=True
        ):
            times[subject].append(time)
        columns = {"time": seen.time, "events": [*map(str, times)], "dropout": seen.dropout}
        return pd.DataFrame(columns, index=subjects.index[seen.rows])

    def pending(self, subjects: pd.DataFrame, cutoff: date) -> Integers:
        events = events_frame(subjects)
        if_confirmed = RecurrentFollowUp.of(
            subjects,
            events.assign(event_on=events["pending_on"]),
            cutoff,
            self.table.max_follow_up_days,
        )
        owners = if_confirmed.seen.rows[if_confirmed.event_subjects]
        return np.bincount(owners, minlength=len(subjects))

    def had_bad_outcome(self, subjects: pd.DataFrame, as_of: date) -> "pd.Series[bool]":
        followed = self._followed(subjects, as_of)
        return pd.Series(followed.counts > 0, index=subjects.index[followed.seen.rows])

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        changes: WhatIfChanges,
    ) -> Forecast:
        forecast = partial(
            forecast_recurrent_events,
            with_the_dead_gone(subjects),
            events_frame(subjects),
            as_of,
            targets,
            max_follow_up_days=self.table.max_follow_up_days,
            found_at_visits=self.table.found_at_visits,
            seed=seed,
            plan=self._planned_rates(),
        )
        return forecast_as_planned(
            forecast, self.protocol.plan, changes, subjects, as_of, self.unit
        )

    def forecast_series(self, subjects: pd.DataFrame) -> EventSeries:
        return EventSeries(
            self.name,
            with_the_dead_gone(subjects),
            self._planned_rates(),
            max_follow_up_days=self.table.max_follow_up_days,
            found_at_visits=self.table.found_at_visits,
            recurrent_events=events_frame(subjects),
        )

    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        return backtest_recurrent_events(
            with_the_dead_gone(subjects),
            events_frame(subjects),
            as_of,
            final_size(self.protocol.plan, as_of),
            self.table.max_follow_up_days,
            plan=self._planned_rates(),
        )

    def _followed(self, subjects: pd.DataFrame, cutoff: date) -> RecurrentFollowUp:
        cap = self.table.max_follow_up_days
        return RecurrentFollowUp.of(subjects, events_frame(subjects), cutoff, cap)

    def _planned_rates(self) -> PlannedRates:
        plan = self.protocol.plan
        pooled = None
        if plan.control_event_rate:
            control_share, _ = self.protocol.pair_shares
            mean_ratio = control_share + (1 - control_share) * (plan.rate_ratio or 1)
            pooled = plan.control_event_rate * mean_ratio
        rates = planned_rates(plan, event_hazard=pooled)
        return rates.model_copy(update={"dispersion": plan.dispersion})


def with_the_dead_gone(subjects: pd.DataFrame) -> pd.DataFrame:
    """Return the subjects with each death as a dropout, so that no more is expected of them."""
    return subjects.assign(dropout_on=subjects["dropout_on"].fillna(_last_alive(subjects)))


def _last_alive(subjects: pd.DataFrame) -> "pd.Series[pd.Timestamp]":
    """Return the day on which each subject who has died was last seen, and for the rest a blank."""
    return subjects["last_seen_on"].where(subjects[DEATH_FLAG] == "1")
