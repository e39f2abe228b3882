"""An outcome that is measured once on each subject: binary, or continuous."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from trialstats.compare.strata import Cells, compare_means, compare_rates
from trialstats.follow_up import follow_up
from trialstats.forecast import PlannedRates, forecast_outcomes
from trialstats.forecast.backtesting import Backtest, scored
from trialstats.forecast.outcomes import as_events
from trialstats.results import Flags, Integers
from trialwatch.endpoints.assumptions import enrollment_of, planned_rates
from trialwatch.endpoints.kind import Contrast, Tally
from trialwatch.protocol import Protocol
from trialwatch.views.forecast import Forecast, Scenario, Unit
from trialwatch.views.outlooks import explained


@dataclass(frozen=True)
class _Outcome:
    protocol: Protocol
    unit: Unit = "outcome"
    no_difference: float = 0.0

    def effect_of(self, estimate: float) -> float:
        return self._sign * estimate + self._margin

    def estimate_of(self, effect: float) -> float:
        return self._sign * (effect - self._margin)

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> Tally:
        seen = follow_up(as_events(subjects), cutoff, censor_at_last_seen=False)
        outcomes = subjects["outcome"].to_numpy()[seen.rows]
        binary = self.protocol.endpoint.kind == "binary"
        return Tally.of(seen, math.inf, seen.event & (outcomes == 1) & binary, outcomes)

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        scenario: Scenario,
    ) -> Forecast:
        plan = self.protocol.plan
        size = scenario.subjects or plan.subjects
        result = forecast_outcomes(
            subjects,
            as_of,
            targets,
            size,
            seed,
            plan=self._planned_rates,
            enrollment=enrollment_of(plan, scenario, subjects, as_of),
            deadline=scenario.by or plan.ends_on,
            probability=scenario.probability,
        )
        return explained(result, size, scenario.speed, self.unit)

    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        tally, plan = self.tally(subjects, as_of), self._planned_rates
        size = self.protocol.plan.subjects or len(tally.rows)
        return scored(
            tally.information_days,
            tally.entry_days,
            lambda day, targets: forecast_outcomes(subjects, day, targets, size, plan=plan).targets,
        )

    def curves(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> tuple[()]:
        return ()

    def detail(
        self, subjects: pd.DataFrame, treated: Flags, cutoff: date, crossed_at: float | None
    ) -> None:
        return None

    def _cells(self, subjects: pd.DataFrame, treated: Flags, cutoff: date) -> Cells:
        known = (subjects["outcome_on"] <= pd.Timestamp(cutoff)).to_numpy()
        outcome, stratum = (subjects[name].to_numpy()[known] for name in ("outcome", "stratum"))
        return Cells.of(outcome, treated[known], stratum)

    def _information(self, count: int, variances: Sequence[float]) -> float:
        shares = np.array(self.protocol.ratio) / sum(self.protocol.ratio)
        return count / float((variances / shares).sum())

    def _named(self, plain: str, stratified: str) -> str:
        strata = ", ".join(self.protocol.endpoint.strata)
        return f"{stratified} stratified by {strata}" if strata else plain

    @property
    def _stratified(self) -> bool:
        return bool(self.protocol.endpoint.strata)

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

    @property
    def test(self) -> str:
        return self._named("score test", "Mantel-Haenszel score test")

    @property
    def design_estimate(self) -> float | None:
        plan = self.protocol.plan
        if plan.control_rate is None or plan.treatment_rate is None:
            return None
        return round(plan.treatment_rate - plan.control_rate, 12)

    def planned_information(self, count: int) -> float | None:
        control, treated = self.protocol.plan.control_rate, self.protocol.plan.treatment_rate
        if control is None or treated is None:
            return None
        return self._information(count, [rate * (1 - rate) for rate in (control, treated)])

    def compare(self, subjects: pd.DataFrame, treated: Flags, cutoff: date) -> Contrast:
        cells = self._cells(subjects, treated, cutoff)
        return compare_rates(cells, self._sign, self._margin, stratified=self._stratified)


class Continuous(_Outcome):
    measure = "difference in means"

    @property
    def test(self) -> str:
        return self._named("t test of Welch", "t test")

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.difference

    def planned_information(self, count: int) -> float | None:
        sd = self.protocol.plan.sd
        return self._information(count, [sd**2, sd**2]) if sd else None

    def compare(self, subjects: pd.DataFrame, treated: Flags, cutoff: date) -> Contrast:
        cells = self._cells(subjects, treated, cutoff)
        return compare_means(cells, self._sign, self._margin, stratified=self._stratified)
