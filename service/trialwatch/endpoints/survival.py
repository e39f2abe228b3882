"""Time to an event."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from trialstats.adaptive import blinded_reestimation
from trialstats.compare.inversion import InvertibleTest
from trialstats.compare.product_limit import kaplan_meier_of
from trialstats.compare.summaries import Summaries
from trialstats.follow_up import follow_up
from trialstats.forecast import PlannedRates, backtest, forecast_events
from trialstats.forecast.backtesting import Backtest
from trialstats.results import Flags, Integers
from trialwatch.endpoints.assumptions import (
    enrollment_of,
    planned_rates,
    planned_test,
)
from trialwatch.endpoints.course import Course, EventCourse
from trialwatch.endpoints.forecast_notes import explained
from trialwatch.endpoints.hazards import Hazards
from trialwatch.endpoints.kind import ArmAndControl, Contrast, EndpointTally
from trialwatch.protocol import Protocol
from trialwatch.views.estimates import SurvivalCurve, SurvivalDetail
from trialwatch.views.forecast import Forecast, Unit, WhatIfChanges

_SPACINGS = (1, 7, 14, 30, 60, 90, 180, 365, 730, 1825)  # in days, between numbers at risk
_STEPS = 250  # the most that a curve is drawn with


@dataclass(frozen=True)
class Survival:
    protocol: Protocol
    unit: Unit = "event"
    measure: str = "hazard ratio"
    no_difference: float = 1.0
    estimate_range: tuple[float, float] = (0.0, math.inf)

    @property
    def test(self) -> str:
        strata = self.protocol.endpoint.strata
        name = f"log-rank test stratified by {', '.join(strata)}" if strata else "log-rank test"
        if self.protocol.fixed_period_weights:
            return f"{name}, with period weights that the allocation cannot move"
        return name

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.hazard_ratio

    def effect_of(self, estimate: float) -> float:
        return self._log_margin + self._sign * math.log(estimate)

    def estimate_of(self, effect: float) -> float:
        log_ratio = self._sign * (effect - self._log_margin)
        return math.exp(log_ratio) if log_ratio < 700 else math.inf

    def planned_drift(self, count: float) -> float | None:
        if self.design_estimate is None:
            return None
        control, treated = self.protocol.pair_shares
        information = count * control * treated / (control + treated)
        return self.effect_of(self.design_estimate) * math.sqrt(information)

    def planned_course(self) -> Course | None:
        return EventCourse.of(self.protocol)

    def nuisance(self, tally: EndpointTally) -> tuple[str, float]:
        return "rate of events a subject-year", float(tally.counted.sum() / tally.days.sum())

    def needed(self, pooled: float, dropout_hazard: float, inflation: float) -> float:
        """The target of events stands. The subjects that yield it by the planned end may not."""
        plan = self.protocol.plan
        span = (plan.ends_on - plan.starts_on).days if plan.starts_on and plan.ends_on else 0
        enrolling = min(plan.enrollment_days or span, span)
        found = blinded_reestimation(
            endpoint="survival",
            hazard_ratio=plan.hazard_ratio,
            pooled_hazard=pooled,
            dropout_hazard=dropout_hazard,
            accrual_duration=enrolling,
            follow_up=span - enrolling,
            max_follow_up=self.protocol.endpoint.max_follow_up_days,
            interim_subjects=1,
            **planned_test(self.protocol),
        )
        return found.required_subjects * self.protocol.design.looks[-1] / (found.events or 1)

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        cap = self.protocol.endpoint.max_follow_up_days
        seen = follow_up(subjects, cutoff, cap, censor_at_last_seen=False)
        return EndpointTally.of(seen, cap or math.inf, seen.event)

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        scenario: WhatIfChanges,
    ) -> Forecast:
        endpoint, plan = self.protocol.endpoint, self.protocol.plan
        size = scenario.subjects or plan.subjects
        result = forecast_events(
            subjects,
            as_of=as_of,
            targets=targets,
            max_subjects=size,
            max_follow_up_days=endpoint.max_follow_up_days,
            seed=seed,
            found_at_visits=endpoint.found_at_visits,
            plan=self._planned_rates(),
            enrollment=enrollment_of(plan, scenario, subjects, as_of),
            deadline=scenario.by or plan.ends_on,
            probability=scenario.probability,
        )
        return explained(result, size, scenario.speed)

    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        size, cap = self.protocol.plan.subjects, self.protocol.endpoint.max_follow_up_days
        return backtest(subjects, as_of, size, cap, plan=self._planned_rates())

    def compare(self, pair: ArmAndControl) -> Contrast:
        """Information is Schoenfeld's (1981) at the planned ratio or, by period, the test's."""
        hazards = Hazards.of(self.protocol, pair)
        z, effect = hazards.tested(hazards.sample)
        control, treated = self.protocol.ratio[0], self.protocol.ratio[pair.arm]
        information = int(hazards.sample.event.sum()) * control * treated / (control + treated) ** 2
        if pair.by_period:
            information = hazards.log_rank(hazards.sample).information
        return Contrast(**dict(effect), z=z, information=information)

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        hazards = Hazards.of(self.protocol, pair)
        test = hazards.log_rank(hazards.sample)
        return None if test.z is None else test.for_hazard_ratios()

    def as_analyzed(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        seen = follow_up(subjects, cutoff, self.protocol.endpoint.max_follow_up_days)
        reasons = subjects["dropout_reason"].to_numpy()[seen.rows]
        columns = {"time": seen.time, "event": seen.event, "dropout": seen.dropout}
        table = pd.DataFrame(columns, index=subjects.index[seen.rows])
        return table.assign(dropout_reason=np.where(seen.dropout, reasons, ""))

    def pending(self, subjects: pd.DataFrame, cutoff: date) -> Flags:
        tally = self.tally(subjects.assign(event_on=subjects["pending_on"]), cutoff)
        return np.isin(np.arange(len(subjects)), tally.rows[tally.counted])

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> SurvivalDetail | None:
        return Hazards.of(self.protocol, pair).described(crossed_at)

    def summaries(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> Summaries:
        seen = follow_up(subjects, cutoff, self.protocol.endpoint.max_follow_up_days)
        weights, count = (None, seen.event, seen.time), len(self.protocol.arms)
        return Summaries.survival(*(np.bincount(arms[seen.rows], w, count) for w in weights))

    def curves(
        self, subjects: pd.DataFrame, arms: Integers, cutoff: date
    ) -> tuple[SurvivalCurve, ...]:
        seen = follow_up(subjects, cutoff, self.protocol.endpoint.max_follow_up_days)
        longest = int(seen.time.max())
        spacing = next((days for days in _SPACINGS if longest < 8 * days), longest)
        marks = np.arange(0.0, longest + 1, spacing)
        curves = []
        for arm in np.unique(arms[seen.rows]):
            inside = arms[seen.rows] == arm
            time, event = seen.time[inside].astype(float), seen.event[inside]
            days = np.unique([0, *time[event], time.max()])
            days = days[np.linspace(0, len(days) - 1, min(len(days), _STEPS)).round().astype(int)]
            curves.append(
                SurvivalCurve(
                    arm=self.protocol.arms[arm],
                    days=tuple(days),
                    event_free=tuple(
                        round(s or 0, 5) for s in kaplan_meier_of(time, event, days).survival
                    ),
                    marks=tuple(marks),
                    at_risk=kaplan_meier_of(time, event, marks).at_risk,
                )
            )
        return tuple(curves)

    def _planned_rates(self) -> PlannedRates:
        plan = self.protocol.plan
        if not plan.control_median_days:
            return planned_rates(plan)
        control, _ = self.protocol.pair_shares
        relative = control + (1 - control) * (plan.hazard_ratio or 1)
        return planned_rates(plan, event_hazard=math.log(2) / plan.control_median_days * relative)

    @property
    def _sign(self) -> int:
        """With longer times the better, a lower hazard is."""
        return -1 if self.protocol.endpoint.higher_is_better else 1

    @property
    def _log_margin(self) -> float:
        return math.log(self.protocol.endpoint.margin or 1)
