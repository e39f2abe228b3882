"""The survival endpoint: how it is counted, forecast, compared and planned."""

import math
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from trialstats.adaptive import blinded_reestimation
from trialstats.compare.inversion import InvertibleTest
from trialstats.compare.summaries import Summaries
from trialstats.distributions import SurvivalDistribution
from trialstats.follow_up import FollowUp, follow_up
from trialstats.forecast import PlannedRates, backtest, forecast_events
from trialstats.forecast.backtesting import Backtest
from trialstats.forecast.series import EventSeries
from trialstats.planning.event_model import EventModel
from trialstats.results import Flags, Floats, Integers
from trialwatch.endpoints.accrual import EventAccrual
from trialwatch.endpoints.data import ArmAndControl, EndpointTally
from trialwatch.endpoints.endpoint import Contrast, SizedTest
from trialwatch.endpoints.forecast_inputs import (
    final_size,
    forecast_as_planned,
    planned_rates,
)
from trialwatch.endpoints.ratio_scale import RatioScale
from trialwatch.endpoints.survival.comparison import HazardComparison
from trialwatch.endpoints.survival.curves import curves_by_arm
from trialwatch.endpoints.survival.further_analyses import further_analyses
from trialwatch.errors import InputError
from trialwatch.protocol.endpoint import EndpointTable, Measure
from trialwatch.views.estimates import SurvivalCurve, SurvivalDetail
from trialwatch.views.forecast import Forecast, WhatIfChanges


class SurvivalTable(EndpointTable):
    """The [endpoint] table of a time-to-event endpoint."""

    recorded_as = "event"
    plan_keys = ("hazard_ratio", "control_median_days")
    test_family = "log-rank"
    measures: ClassVar[tuple[Measure, ...]] = ("ratio",)
    covariates_adjust: ClassVar[Literal["test", "estimate"] | None] = "estimate"

    def check_margin(self, margin: float) -> None:
        if margin == 1:
            raise ValueError("margin = 1 is the ordinary test of superiority: leave it out")
        if not 0.01 <= margin <= 100:
            raise ValueError(
                "margin must be a hazard ratio from 0.01 to 100: above 1 for non-inferiority, "
                "or below 1 for superiority by a margin"
            )


class Survival(RatioScale):
    """The time from randomization to an event."""

    table_model: ClassVar[type[EndpointTable]] = SurvivalTable
    distribution = "survival"
    unit = "event"
    result_column = "event_on"
    measure = "hazard ratio"
    simulation_needs = ("control_median_days",)
    reestimation_needs = ("hazard_ratio", "enrollment_days", "starts_on", "ends_on")

    @property
    def margin_effect(self) -> float:
        # For a good event too, a margin above 1 is one of non-inferiority.
        return math.log(self.table.margin or 1)

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        max_follow_up = self.table.max_follow_up_days
        followed = follow_up(subjects, cutoff, max_follow_up, censor_at_last_seen=False)
        return EndpointTally.of(followed, max_follow_up or math.inf, followed.event)

    def as_analyzed(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        followed = self._followed(subjects, cutoff)
        reasons = subjects["dropout_reason"].to_numpy()[followed.rows]
        columns = {"time": followed.time, "event": followed.event, "dropout": followed.dropout}
        if followed.competing.any():  # the stored digests of other trials must not change
            columns["competing"] = followed.competing
        table = pd.DataFrame(columns, index=subjects.index[followed.rows])
        return table.assign(dropout_reason=np.where(followed.dropout, reasons, ""))

    def pending(self, subjects: pd.DataFrame, cutoff: date) -> Flags:
        if_confirmed = self.tally(subjects.assign(event_on=subjects["pending_on"]), cutoff)
        return np.isin(np.arange(len(subjects)), if_confirmed.rows[if_confirmed.counted])

    def had_bad_outcome(self, subjects: pd.DataFrame, as_of: date) -> "pd.Series[bool]":
        tally = self.tally(subjects, as_of)
        return pd.Series(tally.had_event, index=subjects.index[tally.rows])

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        changes: WhatIfChanges,
    ) -> Forecast:
        forecast = partial(
            forecast_events,
            subjects,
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
            subjects,
            self._planned_rates(),
            max_follow_up_days=self.table.max_follow_up_days,
            found_at_visits=self.table.found_at_visits,
        )

    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        size = final_size(self.protocol.plan, as_of)
        max_follow_up = self.table.max_follow_up_days
        return backtest(subjects, as_of, size, max_follow_up, plan=self._planned_rates())

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        name = "log-rank test"
        if self.table.strata:
            name += f" stratified by {', '.join(self.table.strata)}"
        if fixed_period_weights:
            name += ", with period weights that the allocation cannot move"
        return name

    def compare(self, pair: ArmAndControl) -> Contrast:
        comparison = HazardComparison.of(self.table, pair)
        z, hazard_ratio = comparison.z_and_hazard_ratio(comparison.sample)
        if pair.by_period:
            information = comparison.log_rank(comparison.sample).information
        else:  # Schoenfeld's (1981), at the planned ratio
            events = int(comparison.sample.event.sum())
            control = self.protocol.ratio[0]
            treated = self.protocol.ratio[pair.arm]
            information = events * control * treated / (control + treated) ** 2
        return Contrast(
            estimate=hazard_ratio.estimate if hazard_ratio else None,
            interval=hazard_ratio.interval if hazard_ratio else None,
            z=z,
            information=information,
            notes=self._notes_on_competing(comparison.followed),
        )

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        comparison = HazardComparison.of(self.table, pair)
        test = comparison.log_rank(comparison.sample)
        return None if test.z is None else test.for_hazard_ratios()

    def summaries(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> Summaries:
        followed = self._followed(subjects, cutoff)
        arms = arms[followed.rows]
        arm_count = len(self.protocol.arms)
        return Summaries.survival(
            np.bincount(arms, minlength=arm_count),
            np.bincount(arms, followed.event, arm_count),
            np.bincount(arms, followed.time, arm_count),
        )

    def curves(
        self, subjects: pd.DataFrame, arms: Integers, cutoff: date
    ) -> tuple[SurvivalCurve, ...]:
        followed = self._followed(subjects, cutoff)
        as_incidence = self.table.has_competing_risks or bool(followed.competing.any())
        return curves_by_arm(
            followed, arms[followed.rows], self.protocol.arms, as_incidence=as_incidence
        )

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> SurvivalDetail | None:
        names = (self.protocol.arms[0], self.protocol.arms[pair.arm])
        return further_analyses(HazardComparison.of(self.table, pair), names, crossed_at)

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.hazard_ratio

    def planned_drift(self, count: float, one_sided_alpha: float) -> float | None:
        if self.design_estimate is None or self.protocol.plan.effect_delay_days:
            return None
        control, treated = self.protocol.pair_shares
        information = count * self._information_an_event
        if self.margin_effect < 0:
            # Both hypotheses are then far from a ratio of 1, where Schoenfeld's formula holds.
            # Events divide between the arms as they would halfway from one to the other.
            halfway = math.sqrt(self.estimate_of(0) * self.design_estimate)
            share = treated * halfway / (control + treated * halfway)
            information = count * (control + treated) * share * (1 - share)
        return self.effect_of(self.design_estimate) * math.sqrt(information)

    def planned_information(self) -> float | None:
        return self._information_an_event

    @property
    def _information_an_event(self) -> float:
        control, treated = self.protocol.pair_shares
        return control * treated / (control + treated)  # Schoenfeld's (1981)

    def planned_accrual(self) -> EventAccrual | None:
        plan = self.protocol.plan
        if not (plan.subjects and plan.enrollment_days and plan.control_median_days):
            return None
        control_share, _ = self.protocol.pair_shares
        model = EventModel(
            SurvivalDistribution.exponential(math.log(2) / plan.control_median_days),
            plan.hazard_ratio or 1,
            (1 - control_share) / control_share,
            plan.dropout_hazard + plan.competing_hazard,
            self.table.max_follow_up_days or math.inf,
            plan.effect_delay_days or 0.0,
        )
        return EventAccrual(plan.subjects, plan.enrollment_days, model)

    def nuisance_parameter(self, tally: EndpointTally) -> tuple[str, float]:
        daily_hazard = float(tally.counted.sum() / tally.days_on_study.sum())
        return "rate of events a subject-year", daily_hazard

    def subjects_needed(
        self, pooled: float, dropout_hazard: float, test: SizedTest, inflation: float
    ) -> float:
        """Return the subjects who yield the target of events, which stands, by the planned end."""
        plan = self.protocol.plan
        trial_days = (plan.ends_on - plan.starts_on).days if plan.starts_on and plan.ends_on else 0
        enrollment_days = min(plan.enrollment_days or trial_days, trial_days)
        single_test = blinded_reestimation(
            endpoint="survival",
            hazard_ratio=plan.hazard_ratio,
            pooled_hazard=pooled,
            dropout_hazard=dropout_hazard,
            accrual_duration=enrollment_days,
            follow_up=trial_days - enrollment_days,
            max_follow_up=self.table.max_follow_up_days,
            interim_subjects=1,
            power=test.power,
            alpha=test.alpha,
            sides=test.sides,
            allocation_ratio=test.allocation_ratio,
        )
        target = self.protocol.design.looks[-1]
        return single_test.required_subjects * target / (single_test.events or 1)

    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        if not ((estimates >= 1e-3) & (estimates <= 1e3)).all() or not abs(trend) <= 10:
            raise InputError("A hazard ratio must be from 0.001 to 1000, and a trend within 10.")
        control_hazard = math.log(2) / (self.protocol.plan.control_median_days or 1)
        return control_hazard * np.array([1.0, *estimates])

    def nuisance_values(self, true_parameters: Sequence[float]) -> Floats:
        return np.geomspace(0.1, 10, 200) * float(np.mean(true_parameters))

    def _followed(self, subjects: pd.DataFrame, cutoff: date) -> FollowUp:
        return follow_up(subjects, cutoff, self.table.max_follow_up_days)

    def _notes_on_competing(self, followed: FollowUp) -> tuple[str, ...]:
        if self.table.has_competing_risks or not followed.competing.any():
            return ()
        return (
            "The test and all estimates but the curves take competing events as censorings. They "
            "describe the event's rate among those still at risk, and not the chance of having it.",
        )

    def _planned_rates(self) -> PlannedRates:
        plan = self.protocol.plan
        if not plan.control_median_days:
            return planned_rates(plan)
        control_share, _ = self.protocol.pair_shares
        mean_ratio = control_share + (1 - control_share) * (plan.hazard_ratio or 1)
        return planned_rates(plan, event_hazard=math.log(2) / plan.control_median_days * mean_ratio)

    @property
    def _benefit_sign(self) -> int:
        # With longer times the better, a lower hazard is.
        return -1 if self.table.higher_is_better else 1
