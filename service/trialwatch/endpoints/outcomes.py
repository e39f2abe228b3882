"""An outcome that is measured once on each subject: binary, or continuous."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from trialstats.adaptive import blinded_reestimation
from trialstats.compare.inversion import InvertibleTest, ScoreTest, TTest
from trialstats.compare.rates import restricted_mle
from trialstats.compare.strata import StratumSummaries, compare_means, compare_rates
from trialstats.compare.summaries import Summaries
from trialstats.follow_up import follow_up
from trialstats.forecast import PlannedRates, forecast_outcomes
from trialstats.forecast.backtesting import Backtest, backtest_of
from trialstats.forecast.outcomes import outcomes_as_events
from trialstats.results import Flags, Integers
from trialwatch.endpoints.assumptions import (
    enrollment_of,
    planned_rates,
    planned_test,
)
from trialwatch.endpoints.course import Course, OutcomeCourse
from trialwatch.endpoints.enrollment_order import (
    as_counted,
    holding_up,
    left_without_outcome,
    with_dropouts_counted,
)
from trialwatch.endpoints.forecast_notes import explained
from trialwatch.endpoints.kind import ArmAndControl, Contrast, EndpointTally
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.views.forecast import Forecast, TargetDate, Unit, WhatIfChanges


@dataclass(frozen=True)
class _Outcome(ABC):
    protocol: Protocol
    unit: Unit = "outcome"
    no_difference: float = 0.0

    def effect_of(self, estimate: float) -> float:
        return self._sign * estimate + self._margin

    def estimate_of(self, effect: float) -> float:
        return self._sign * (effect - self._margin)

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        seen = follow_up(
            outcomes_as_events(self._as_counted(subjects, cutoff)),
            cutoff,
            censor_at_last_seen=False,
        )
        outcomes = subjects["outcome"].to_numpy()[seen.rows]
        binary = self.protocol.endpoint.kind == "binary"
        tally = EndpointTally.of(seen, math.inf, seen.event & (outcomes == 1) & binary, outcomes)
        if not self.protocol.design.in_order:
            return tally
        # A dropout is still one where the protocol counts it as an outcome too.
        left = left_without_outcome(subjects, cutoff)[seen.rows]
        return replace(tally, dropped_out=tally.dropped_out | left, on_study=tally.on_study & ~left)

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        scenario: WhatIfChanges,
    ) -> Forecast:
        plan = self.protocol.plan
        size = scenario.subjects or plan.subjects
        # An outcome that may never come would make all the later ones look late.
        patience = self.protocol.monitoring.stale_days
        stalled = self.protocol.design.in_order and holding_up(subjects, as_of, patience)
        result = forecast_outcomes(
            subjects if stalled else self._as_counted(subjects, as_of),
            as_of,
            targets,
            size,
            seed,
            plan=self._planned_rates,
            enrollment=enrollment_of(plan, scenario, subjects, as_of),
            deadline=scenario.by or plan.ends_on,
            probability=scenario.probability,
        )
        found = explained(result, size, scenario.speed, self.unit)
        if not stalled:
            return found
        why = "It waits for the outcome of an earlier subject."
        held = tuple(TargetDate(events=each.events, reason=why) for each in found.targets)
        return found.model_copy(update={"targets": held, "path": (), "by_deadline": None})

    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        tally, plan = self.tally(subjects, as_of), self._planned_rates
        size = self.protocol.plan.subjects or len(tally.rows)
        return backtest_of(
            tally.information_days,
            tally.entry_days,
            lambda day, targets: forecast_outcomes(subjects, day, targets, size, plan=plan).targets,
        )

    def summaries(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> Summaries:
        known = (subjects["outcome_on"] <= pd.Timestamp(cutoff)).to_numpy()
        outcomes, count = subjects["outcome"].to_numpy()[known], len(self.protocol.arms)
        return Summaries.of_outcomes(self.protocol.endpoint.kind, outcomes, arms[known], count)

    def as_analyzed(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        known = subjects["outcome_on"] <= pd.Timestamp(cutoff)
        left = left_without_outcome(subjects, cutoff)
        return subjects[["outcome", "outcome_on"]].where(known).assign(dropout=left)

    def pending(self, subjects: pd.DataFrame, cutoff: date) -> Flags:
        return np.zeros(len(subjects), dtype=bool)

    def curves(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> tuple[()]:
        return ()

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> None:
        return None

    def planned_course(self) -> Course | None:
        return OutcomeCourse.of(self.protocol)

    def _as_counted(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        if not self.protocol.design.in_order:
            return subjects
        return as_counted(with_dropouts_counted(self.protocol, subjects, cutoff), cutoff)

    def _cells(self, pair: ArmAndControl) -> StratumSummaries:
        known = (pair.subjects["outcome_on"] <= pd.Timestamp(pair.cutoff)).to_numpy()
        outcome, stratum = (pair.subjects[c].to_numpy()[known] for c in ("outcome", "stratum"))
        return StratumSummaries.of(outcome, pair.treated[known], stratum)

    def _variance(self, variances: ArrayLike) -> float:
        """Of the estimate, for a count of 1."""
        return float((np.asarray(variances) / self.protocol.pair_shares).sum())

    def _needed(self, **pooled: Any) -> float:
        given = {"endpoint": self.protocol.endpoint.kind, "difference": self.design_estimate}
        test = planned_test(self.protocol)
        return blinded_reestimation(interim_subjects=1, **given | pooled | test).required_subjects

    def _named(self, plain: str, stratified: str) -> str:
        strata = ", ".join(self.protocol.endpoint.strata)
        if strata:
            return f"{stratified} stratified by {strata}"
        return stratified if self.protocol.by_stages else plain

    @property
    @abstractmethod
    def design_estimate(self) -> float | None: ...

    def _stratified(self, pair: ArmAndControl) -> bool:
        return bool(self.protocol.endpoint.strata) or pair.by_period

    @property
    def _sign(self) -> int:
        return 1 if self.protocol.endpoint.higher_is_better else -1

    @property
    def _margin(self) -> float:
        return self.protocol.endpoint.margin or 0.0

    @property
    def _planned_rates(self) -> PlannedRates:
        return planned_rates(self.protocol.plan, outcome_days=self.protocol.endpoint.outcome_days)


class Binary(_Outcome):
    measure = "difference in rates"
    estimate_range = (-1.0, 1.0)

    @property
    def test(self) -> str:
        return self._named("score test", "Mantel-Haenszel score test")

    @property
    def design_estimate(self) -> float | None:
        plan = self.protocol.plan
        if plan.control_rate is None or plan.treatment_rate is None:
            return None
        return round(plan.treatment_rate - plan.control_rate, 12)

    def planned_drift(self, count: float) -> float | None:
        """The score test's variance under the null is allowed for, as in `sample-size-rates`."""
        plan, design = self.protocol.plan, self.protocol.sequential
        if plan.control_rate is None or plan.treatment_rate is None:
            return None
        control, treated = self.protocol.pair_shares
        rates, null = np.array([plan.control_rate, plan.treatment_rate]), -self._sign * self._margin
        fitted = np.array(restricted_mle(rates[1], rates[0], treated / control, null))[::-1]
        spread, under_null = (math.sqrt(self._variance(p * (1 - p))) for p in (rates, fitted))
        penalty = float(ndtri(design.alpha / design.sides)) * (spread - under_null)
        return float(self.effect_of(rates[1] - rates[0]) * math.sqrt(count) - penalty) / spread

    def nuisance(self, tally: EndpointTally) -> tuple[str, float]:
        return "rate", float(tally.failed.sum() / tally.counted.sum())

    def needed(self, pooled: float, dropout_hazard: float, inflation: float) -> float:
        return inflation * self._needed(pooled_rate=pooled)

    def compare(self, pair: ArmAndControl) -> Contrast:
        cells = self._cells(pair)
        return compare_rates(cells, self._sign, self._margin, stratified=self._stratified(pair))

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        cells = self._cells(pair)
        if cells.sizes.size == 0:
            return None
        return ScoreTest(cells, self._sign, self._margin, self._stratified(pair))


class Continuous(_Outcome):
    measure = "difference in means"
    estimate_range = (-math.inf, math.inf)

    @property
    def test(self) -> str:
        return self._named("t test of Welch", "t test")

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.difference

    def planned_drift(self, count: float) -> float | None:
        """Estimating the variance costs about half the squared critical value in subjects."""
        plan, design = self.protocol.plan, self.protocol.sequential
        if plan.difference is None or plan.sd is None:
            return None
        count = max(count - float(ndtri(design.alpha / design.sides)) ** 2 / 2, count / 4)
        return self.effect_of(plan.difference) * math.sqrt(count / self._variance(plan.sd**2))

    def nuisance(self, tally: EndpointTally) -> tuple[str, float]:
        """That of all arms lumped: beside one within arms, it would give the effect away."""
        assert tally.outcomes is not None
        return "standard deviation", float(tally.outcomes[tally.counted].std(ddof=1))

    def needed(self, pooled: float, dropout_hazard: float, inflation: float) -> float:
        """The calculator is asked in standard deviations, so the outcome may have any unit."""
        if pooled == 0:
            raise InputError("The outcomes so far are all the same.")
        standardized = (self.design_estimate or 0) / pooled
        return inflation * self._needed(pooled_sd=1, difference=standardized)

    def compare(self, pair: ArmAndControl) -> Contrast:
        cells = self._cells(pair)
        return compare_means(cells, self._sign, self._margin, stratified=self._stratified(pair))

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        cells = self._cells(pair)
        return TTest.of(cells, self._sign, self._margin, stratified=self._stratified(pair))
