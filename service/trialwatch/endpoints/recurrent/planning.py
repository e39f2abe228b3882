"""What a protocol's plan expects of recurrent events: their count, and the information in them."""

import math
from abc import ABC
from dataclasses import dataclass, replace
from typing import ClassVar, NoReturn

import numpy as np

from trialstats.compare.recurrent.rate_ratio import RateModel
from trialstats.planning.recurrent_model import RecurrentModel
from trialstats.results import Floats
from trialwatch.endpoints.accrual import CENTURY, PlannedAccrual
from trialwatch.endpoints.endpoint import Endpoint
from trialwatch.errors import InputError


@dataclass(frozen=True)
class RecurrentAccrual(PlannedAccrual):
    """The accrual of events that recur. Without a cap on follow-up, only dropout limits them."""

    model: RecurrentModel

    @property
    def limit(self) -> float:
        return self.count(CENTURY)

    def count(self, day: float) -> float:
        return self.subjects * self.model.events(day)

    @property
    def variance_of_limit(self) -> float:
        return self.subjects * self.model.variance_of_events(CENTURY)


class RecurrentPlanning(Endpoint, ABC):
    """A further event of the same subject brings less information than the one before.

    So the information in a count depends on how many subjects yield it, and over how long.
    """

    model: ClassVar[RateModel]
    simulation_needs = ("control_events_per_year", "dispersion")
    reestimation_needs = ()

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.rate_ratio

    def planned_accrual(self) -> RecurrentAccrual | None:
        plan = self.protocol.plan
        model = self._planned_model()
        if not (model and plan.subjects and plan.enrollment_days):
            return None
        return RecurrentAccrual(plan.subjects, plan.enrollment_days, model)

    def planned_drift(self, count: float, one_sided_alpha: float) -> float | None:
        if self._plans_prognostic_covariates:
            return None
        return self._drift(count, self._day_of(count) or self._planned_end)

    def drift_if_sized_for(self, count: float, one_sided_alpha: float) -> float | None:
        """Return the drift if the trial has just the subjects to reach a count by its end."""
        return self._drift(count, self._planned_end)

    def planned_information(self) -> float | None:
        return self._information_an_event(self._planned_end)

    def planned_information_at(self, count: float) -> float | None:
        an_event = self._information_an_event(self._day_of(count) or self._planned_end)
        return an_event and an_event * count

    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        if not ((estimates >= 1e-3) & (estimates <= 1e3)).all() or not abs(trend) <= 10:
            raise InputError("A rate ratio must be from 0.001 to 1000, and a trend within 10.")
        return (self.protocol.plan.control_event_rate or 1) * np.array([1.0, *estimates])

    def _refuse_adaptation(self, *_: object, **__: object) -> NoReturn:
        raise InputError("A trial of recurrent events cannot be resized, or change its ratio.")

    summaries = nuisance_parameter = subjects_needed = nuisance_values = _refuse_adaptation

    @property
    def _planned_end(self) -> float | None:
        """The day of the final analysis: by the plan's dates, its target, or its last subject."""
        plan = self.protocol.plan
        if plan.starts_on and plan.ends_on and plan.ends_on > plan.starts_on:
            return (plan.ends_on - plan.starts_on).days
        looks = self.protocol.design.looks
        if looks and (day := self._day_of(looks[-1])):
            return day
        cap = self.table.max_follow_up_days
        return cap and cap + (plan.enrollment_days or 0)

    def _day_of(self, count: float) -> float | None:
        """Return the day on which the plan's subjects reach a count, or else a day far off."""
        accrual = self.planned_accrual()
        return (accrual.day_of(count) or CENTURY) if accrual else None

    def _drift(self, count: float, day: float | None) -> float | None:
        an_event = self._information_an_event(day)
        if self.design_estimate is None or an_event is None:
            return None
        return self.effect_of(self.design_estimate) * math.sqrt(an_event * count)

    def _information_an_event(self, day: float | None) -> float | None:
        """Return one arm's information on a day, for each event in all arms together."""
        model = self._planned_model()
        if model is None or day is None or self.protocol.plan.dispersion is None:
            return None
        if not model.accrual_duration and day < model.cap:  # the follow-up is not known
            return None
        control, treated = self.protocol.pair_shares
        pair = replace(model, allocation_ratio=treated / control)
        return (control + treated) * pair.information(day, self.model) / model.events(day)

    def _planned_model(self) -> RecurrentModel | None:
        plan = self.protocol.plan
        if not plan.control_event_rate:
            return None
        control_share, _ = self.protocol.pair_shares
        return RecurrentModel(
            control_rate=plan.control_event_rate,
            rate_ratio=plan.rate_ratio or 1,
            dispersion=plan.dispersion or 0,
            allocation_ratio=(1 - control_share) / control_share,
            dropout_hazard=plan.dropout_hazard,
            cap=self.table.max_follow_up_days or math.inf,
            accrual_duration=plan.enrollment_days or 0,
        )
