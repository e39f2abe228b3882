"""Time to an event."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from trialstats.compare.product_limit import curve_of
from trialstats.follow_up import follow_up
from trialstats.forecast import PlannedRates, backtest, forecast_events
from trialstats.forecast.backtesting import Backtest
from trialstats.results import Flags, Integers
from trialwatch.endpoints.assumptions import enrollment_of, planned_rates
from trialwatch.endpoints.hazards import Hazards
from trialwatch.endpoints.kind import Contrast, Tally
from trialwatch.protocol import Protocol
from trialwatch.views.curves import Curve
from trialwatch.views.detail import SurvivalDetail
from trialwatch.views.forecast import Forecast, Scenario, Unit
from trialwatch.views.outlooks import explained

_SPACINGS = (1, 7, 14, 30, 60, 90, 180, 365, 730, 1825)  # in days, between numbers at risk
_STEPS = 250  # the most that a curve is drawn with


@dataclass(frozen=True)
class Survival:
    protocol: Protocol
    unit: Unit = "event"
    measure: str = "hazard ratio"
    no_difference: float = 1.0

    @property
    def test(self) -> str:
        strata = self.protocol.endpoint.strata
        return f"log-rank test stratified by {', '.join(strata)}" if strata else "log-rank test"

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.hazard_ratio

    def effect_of(self, estimate: float) -> float:
        return self._log_margin + self._sign * math.log(estimate)

    def estimate_of(self, effect: float) -> float:
        return math.exp(min(self._sign * (effect - self._log_margin), 700))

    def planned_information(self, count: int) -> float:
        """Schoenfeld's (1981) approximation, at the planned allocation."""
        control, experimental = self.protocol.ratio
        return count * control * experimental / (control + experimental) ** 2

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> Tally:
        cap = self.protocol.endpoint.max_follow_up_days
        seen = follow_up(subjects, cutoff, cap, censor_at_last_seen=False)
        return Tally.of(seen, cap or math.inf, seen.event)

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        scenario: Scenario,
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

    def compare(self, subjects: pd.DataFrame, treated: Flags, cutoff: date) -> Contrast:
        hazards = Hazards.of(self.protocol, subjects, treated, cutoff)
        z, effect = hazards.tested(hazards.sample)
        information = self.planned_information(int(hazards.sample.event.sum()))
        return Contrast(**dict(effect), z=z, information=information)

    def detail(
        self, subjects: pd.DataFrame, treated: Flags, cutoff: date, crossed_at: float | None
    ) -> SurvivalDetail | None:
        return Hazards.of(self.protocol, subjects, treated, cutoff).described(crossed_at)

    def curves(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> tuple[Curve, ...]:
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
                Curve(
                    arm=self.protocol.arms[arm],
                    days=tuple(days),
                    event_free=tuple(
                        round(s or 0, 5) for s in curve_of(time, event, days).survival
                    ),
                    marks=tuple(marks),
                    at_risk=curve_of(time, event, marks).at_risk,
                )
            )
        return tuple(curves)

    def _planned_rates(self) -> PlannedRates:
        plan = self.protocol.plan
        if not plan.control_median_days:
            return planned_rates(plan)
        relative = float(np.average([1, plan.hazard_ratio or 1], weights=self.protocol.ratio))
        return planned_rates(plan, event_hazard=math.log(2) / plan.control_median_days * relative)

    @property
    def _sign(self) -> int:
        """With longer times the better, a lower hazard is."""
        return -1 if self.protocol.endpoint.higher_is_better else 1

    @property
    def _log_margin(self) -> float:
        return math.log(self.protocol.endpoint.margin or 1)
