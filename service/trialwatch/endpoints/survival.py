"""Time to an event."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from trialstats.compare.cox import hazard_ratio_of
from trialstats.compare.logrank import log_rank_of
from trialstats.compare.product_limit import curve_of
from trialstats.compare.risk_sets import risk_sets
from trialstats.follow_up import follow_up
from trialstats.forecast import Enrollment, PlannedRates, backtest, forecast_events
from trialstats.forecast.backtesting import Backtest
from trialstats.results import Flags, Integers
from trialwatch.endpoints.kind import Contrast, Tally
from trialwatch.protocol import Protocol
from trialwatch.protocol.model import Plan
from trialwatch.views.curves import Curve
from trialwatch.views.forecast import Forecast, Scenario
from trialwatch.views.outlooks import explained

_SPACINGS = (1, 7, 14, 30, 60, 90, 180, 365, 730, 1825)  # in days, between numbers at risk
_STEPS = 250  # the most that a curve is drawn with


@dataclass(frozen=True)
class Survival:
    protocol: Protocol
    measure: str = "hazard ratio"

    @property
    def test(self) -> str:
        strata = self.protocol.endpoint.strata
        return f"log-rank test stratified by {', '.join(strata)}" if strata else "log-rank test"

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.hazard_ratio

    def effect_of(self, estimate: float) -> float:
        return -math.log(estimate)

    def estimate_of(self, effect: float) -> float:
        return math.exp(-effect)

    def information(self, count: int) -> float:
        """Schoenfeld's (1981) approximation, at the planned allocation."""
        control, experimental = self.protocol.ratio
        return count * control * experimental / (control + experimental) ** 2

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> Tally:
        cap = self.protocol.endpoint.max_follow_up_days
        seen = follow_up(subjects, cutoff, cap, censor_at_last_seen=False)
        on_study = ~seen.event & ~seen.dropout & (seen.time < (cap or math.inf))
        return Tally(
            rows=seen.rows,
            entry_days=seen.entry,
            information_days=seen.event_days,
            counted=seen.event,
            dropped_out=seen.dropout,
            on_study=on_study,
            failed=seen.event,
            days=seen.time,
        )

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
        seen = follow_up(subjects, cutoff, self.protocol.endpoint.max_follow_up_days)
        strata = subjects["stratum"].to_numpy()[seen.rows]
        sets = risk_sets(seen.time, seen.event, treated[seen.rows], strata)
        ratio = hazard_ratio_of(sets)
        if ratio is None:
            return Contrast(log_rank_of(sets).z, None, None)
        return Contrast(log_rank_of(sets).z, ratio.estimate, ratio.interval)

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
        event_hazard = enrollment = None
        if plan.control_median_days:
            relative = np.average([1, plan.hazard_ratio or 1], weights=self.protocol.ratio)
            event_hazard = math.log(2) / plan.control_median_days * float(relative)
        if plan.subjects and plan.enrollment_days:
            enrollment = plan.subjects / plan.enrollment_days
        return PlannedRates(
            event_hazard=event_hazard,
            dropout_hazard=-math.log1p(-plan.dropout_per_year) / 365.25,
            enrollment=enrollment,
        )


def enrollment_of(
    plan: Plan, scenario: Scenario, subjects: pd.DataFrame, as_of: date
) -> Enrollment:
    randomized = subjects["randomized_on"].count()
    resumes_on = scenario.resumes_on or plan.enrollment_resumes_on
    if randomized == 0:
        resumes_on = resumes_on or plan.starts_on
    elif scenario.subjects and randomized >= (plan.subjects or 0):  # it is closed, and would reopen
        resumes_on = max(resumes_on or as_of, as_of)
    return Enrollment(speed=scenario.speed, resumes_on=resumes_on, sites=plan.sites)
