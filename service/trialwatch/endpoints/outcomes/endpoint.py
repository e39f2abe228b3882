"""What binary and continuous endpoints share: an outcome that is measured once on each subject."""

import math
from abc import ABC
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from trialstats.compare.strata import StratumSummaries
from trialstats.compare.summaries import Kind, Summaries
from trialstats.follow_up import follow_up
from trialstats.forecast import PlannedRates, forecast_outcomes
from trialstats.forecast.backtesting import Backtest, backtest_of
from trialstats.forecast.outcomes import outcomes_as_events
from trialstats.forecast.series import EventSeries
from trialstats.results import Flags, Integers
from trialwatch.endpoints.accrual import OutcomeAccrual
from trialwatch.endpoints.data import ArmAndControl, EndpointTally
from trialwatch.endpoints.endpoint import Endpoint
from trialwatch.endpoints.forecast_inputs import (
    final_size,
    forecast_as_planned,
    planned_rates,
)
from trialwatch.views.forecast import Forecast, WhatIfChanges


class OutcomeEndpoint(Endpoint, ABC):
    """An endpoint whose looks count the subjects with an outcome, and that gives a difference."""

    unit = "outcome"
    result_column = "outcome"
    no_difference = 0.0

    def effect_of(self, estimate: float) -> float:
        return self._benefit_sign * estimate + self.margin_effect

    def estimate_of(self, effect: float) -> float:
        return self._benefit_sign * (effect - self.margin_effect)

    @property
    def margin_effect(self) -> float:
        return self.table.margin or 0.0

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        followed = follow_up(outcomes_as_events(subjects), cutoff, censor_at_last_seen=False)
        outcomes = subjects["outcome"].to_numpy()[followed.rows]
        had_event = np.zeros_like(followed.event)
        if self.table.recorded_as == "flag":
            had_event = followed.event & (outcomes == 1)
        return EndpointTally.of(followed, math.inf, had_event, outcomes)

    def as_analyzed(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        known = subjects["outcome_on"] <= pd.Timestamp(cutoff)
        left = left_without_outcome(subjects, cutoff)
        return subjects[["outcome", "outcome_on"]].where(known).assign(dropout=left)

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        changes: WhatIfChanges,
    ) -> Forecast:
        forecast = partial(
            forecast_outcomes, subjects, as_of, targets, seed=seed, plan=self._planned_rates()
        )
        return forecast_as_planned(
            forecast, self.protocol.plan, changes, subjects, as_of, self.unit
        )

    def forecast_series(self, subjects: pd.DataFrame) -> EventSeries:
        return EventSeries(self.name, subjects, self._planned_rates(), self.unit)

    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        tally = self.tally(subjects, as_of)
        size = final_size(self.protocol.plan, as_of) or len(tally.rows)
        plan = self._planned_rates()
        return backtest_of(
            tally.information_days,
            tally.entry_days,
            lambda day, targets: forecast_outcomes(subjects, day, targets, size, plan=plan).targets,
        )

    def summaries(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> Summaries:
        known = has_outcome(subjects, cutoff)
        outcomes = subjects["outcome"].to_numpy()[known]
        arm_count = len(self.protocol.arms)
        return Summaries.of_outcomes(
            cast(Kind, self.distribution), outcomes, arms[known], arm_count
        )

    def planned_accrual(self) -> OutcomeAccrual | None:
        plan = self.protocol.plan
        if not (plan.subjects and plan.enrollment_days):
            return None
        delay_days = (self.table.outcome_days or 1) - 1
        retained = math.exp(-plan.dropout_hazard * delay_days)
        return OutcomeAccrual(plan.subjects, plan.enrollment_days, delay_days, retained)

    def _by_stratum(self, pair: ArmAndControl) -> StratumSummaries:
        known = has_outcome(pair.subjects, pair.cutoff)
        outcomes = pair.subjects["outcome"].to_numpy()[known]
        strata = pair.subjects["stratum"].to_numpy()[known]
        return StratumSummaries.of(outcomes, pair.treated[known], strata)

    def _is_stratified(self, pair: ArmAndControl) -> bool:
        return bool(self.table.strata) or pair.by_period

    def _test_named(self, plain: str, stratified: str, *, by_stages: bool) -> str:
        if self.table.strata:
            return f"{stratified} stratified by {', '.join(self.table.strata)}"
        return stratified if by_stages else plain

    def _unit_variance(self, variances: ArrayLike) -> float:
        """Return the estimate's variance at a count of 1, from those of the two arms' outcomes."""
        return float((np.asarray(variances) / self.protocol.pair_shares).sum())

    def _planned_rates(self) -> PlannedRates:
        return planned_rates(self.protocol.plan, outcome_days=self.table.outcome_days)

    @property
    def _benefit_sign(self) -> int:
        return 1 if self.table.higher_is_better else -1


def has_outcome(subjects: pd.DataFrame, cutoff: date) -> Flags:
    return np.asarray(subjects["outcome_on"] <= pd.Timestamp(cutoff))


def left_without_outcome(subjects: pd.DataFrame, cutoff: date) -> Flags:
    """Return whether each subject had left by the cutoff, and had no outcome by then."""
    left = np.asarray(subjects["dropout_on"] <= pd.Timestamp(cutoff))
    return left & ~has_outcome(subjects, cutoff)
