"""Time to an event."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from trialstats.compare.cox import hazard_ratio_of
from trialstats.compare.logrank import log_rank_of
from trialstats.compare.risk_sets import risk_sets
from trialstats.follow_up import follow_up
from trialstats.forecast import PlannedRates, forecast_events
from trialstats.forecast.events import EventForecast
from trialstats.results import Flags
from trialwatch.endpoints.kind import Contrast, Tally
from trialwatch.protocol import Protocol
from trialwatch.views.open import Forecast
from trialwatch.views.phrases import counted, percent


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

    @property
    def design_effect(self) -> float | None:
        return None if self.design_estimate is None else -math.log(self.design_estimate)

    def information(self, count: int) -> float:
        """Schoenfeld's (1981) approximation, at the planned allocation."""
        control, experimental = self.protocol.ratio
        return count * control * experimental / (control + experimental) ** 2

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> Tally:
        seen = follow_up(subjects, cutoff, self.protocol.endpoint.max_follow_up_days)
        return Tally(np.sort(seen.entry), seen.event_days, int(seen.dropout.sum()))

    def forecast(
        self, subjects: pd.DataFrame, as_of: date, targets: Sequence[int], seed: int
    ) -> Forecast:
        endpoint, planned_subjects = self.protocol.endpoint, self.protocol.plan.subjects
        result = forecast_events(
            subjects,
            as_of=as_of,
            targets=targets,
            max_subjects=planned_subjects,
            max_follow_up_days=endpoint.max_follow_up_days,
            seed=seed,
            found_at_visits=endpoint.found_at_visits,
            plan=self._planned_rates(),
        )
        return explained(result, planned_subjects)

    def compare(self, subjects: pd.DataFrame, treated: Flags, cutoff: date) -> Contrast:
        seen = follow_up(subjects, cutoff, self.protocol.endpoint.max_follow_up_days)
        strata = subjects["stratum"].to_numpy()[seen.rows]
        sets = risk_sets(seen.time, seen.event, treated[seen.rows], strata)
        ratio = hazard_ratio_of(sets)
        if ratio is None:
            return Contrast(log_rank_of(sets).z, None, None)
        return Contrast(log_rank_of(sets).z, ratio.estimate, ratio.interval)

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


def explained(result: EventForecast, planned_subjects: int | None) -> Forecast:
    """A forecast of events, with what it assumes in words."""
    assumptions = []
    if any(target.median is None or target.reason is None for target in result.targets):
        if planned_subjects is None:
            assumptions.append("No planned size is given, so nobody else is assumed to enroll.")
        elif result.still_to_enroll:
            more = counted(result.still_to_enroll, "more subject")
            assumptions.append(f"Enrollment goes on near its recent pace, for {more}.")
        if result.plan_share >= 0.05:
            share = percent(result.plan_share)
            assumptions.append(f"The event rate rests {share} on the plan, the rest on the data.")
    return Forecast.model_validate(result.model_dump() | {"assumptions": assumptions})
