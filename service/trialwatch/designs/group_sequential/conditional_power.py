"""Conditional power, over all the looks left. Futility bounds are obeyed, as in the design's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from trialstats.arguments import Sides, unchecked
from trialstats.procedures.group_sequential import lower_stops
from trialstats.procedures.looks import LookTiming, RemainingLooks
from trialstats.results import or_none
from trialstats.sequential import conditional_power, predictive_power
from trialstats.sequential.conditional import ConditionalPower
from trialstats.sequential.schedule import Bounds
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.low_power import arm_power
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.views.conditional_power import ConditionalPowerFigures, PowerCheck, PowerCurve
from trialwatch.views.looks import Look
from trialwatch.views.results import ClosedLook

_CURVE_POINTS = 25


def between_looks(
    plan: AnalysisPlan, cut: DataCut, done: Sequence[ClosedLook], ahead: Sequence[Look]
) -> PowerCheck:
    """Return each open arm's conditional power. z is neither kept nor held against a bound."""
    contrasts = [hypothesis.compare(cut) for hypothesis in plan.hypotheses]
    timing = LookTiming(number=0, target=cut.count, count=cut.count)
    now = plan.statistics.of_cut(cut, timing, [contrast.z for contrast in contrasts])
    taken = plan.statistics.of_earlier_looks(cut, done)
    remaining = plan.procedure.remaining_looks(taken, now, plan.timings_ahead(ahead, cut.count))
    arms = []
    for k, hypothesis in enumerate(plan.hypotheses):
        if hypothesis.is_tested_in(cut):
            model = ConditionalPowerModel.of(plan, k, contrasts[k], remaining)
            power = model.power() if model else None
            arms.append(arm_power(plan.protocol.monitoring, hypothesis.arm_name, power))
    return PowerCheck(as_of=cut.cutoff, events=cut.count, arms=tuple(arms))


@dataclass(frozen=True)
class ConditionalPowerModel:
    """One hypothesis's statistic now, and the bounds of the looks ahead.

    The calculators are asked with the information now as 1, so the outcome may have any unit.
    """

    endpoint: Endpoint
    contrast: Contrast
    z: float
    information_ratios: Sequence[float]  # of each look ahead, to now
    efficacy_z: Bounds
    futility_z: Bounds | None
    sides: Sides

    @classmethod
    def of(
        cls, plan: AnalysisPlan, k: int, contrast: Contrast, remaining: RemainingLooks | None
    ) -> Self | None:
        """Return the model of the plan's hypothesis `k`, if it has a z and looks ahead."""
        if contrast.z is None or remaining is None or plan.endpoint.why_no_conditional_power:
            return None
        efficacy = remaining.efficacy[k]
        futility = remaining.futility[k]
        if remaining.futility_effects is not None and contrast.information:
            information = contrast.information * remaining.information_ratio[k]
            futility = remaining.futility_effects * np.sqrt(information)
        futility_z = None
        sides = plan.table.sides
        # A rule on conditional power is not applied within conditional power itself.
        if plan.table.futility:
            futility_z, sides = lower_stops(futility, efficacy, sides)
        return cls(
            endpoint=plan.hypotheses[k].endpoint,
            contrast=contrast,
            z=contrast.z,
            information_ratios=remaining.information_ratio[k].tolist(),
            efficacy_z=or_none(efficacy),
            futility_z=futility_z,
            sides=sides,
        )

    def power(self) -> ConditionalPowerFigures:
        found = self._under(self._design_effect())
        return ConditionalPowerFigures(
            under_trend=found.under_trend,
            under_design=found.under_effect,
            under_null=found.under_null,
        )

    def predictive_power(self) -> float:
        """Return the mean of conditional power over the effect's posterior, from a flat prior."""
        return unchecked(predictive_power)(
            z=self.z,
            information=1.0,
            future_information=self.information_ratios,
            efficacy_z=self.efficacy_z,
            futility_z=self.futility_z,
            sides=self.sides,
        ).predictive_power

    def curve(self) -> PowerCurve | None:
        """Return the power from a little harm to a little beyond the estimate and the design."""
        endpoint = self.endpoint
        estimate = self.contrast.estimate
        information = self.contrast.information
        if estimate is None or not information:
            return None
        anchors = [0, endpoint.effect_of(estimate), self._design_effect() or 0]
        beyond = 1.5 / math.sqrt(information * self.information_ratios[-1])
        ends = [
            endpoint.estimate_of(min(anchors) - beyond),
            endpoint.estimate_of(max(anchors) + beyond),
        ]
        first, last = map(endpoint.effect_of, np.clip(ends, *endpoint.estimate_range))
        effects = np.linspace(first, last, _CURVE_POINTS)
        return PowerCurve(
            estimates=tuple(endpoint.estimate_of(effect) for effect in effects),
            powers=tuple(self._under(effect).under_effect or 0.0 for effect in effects),
            trend=estimate,
        )

    def _design_effect(self) -> float | None:
        planned = self.endpoint.design_estimate
        return None if planned is None else self.endpoint.effect_of(planned)

    def _under(self, effect: float | None) -> ConditionalPower:
        # Data that show no variance give no scale for an effect, and so no power under one.
        information = self.contrast.information
        drift = effect * math.sqrt(information) if effect is not None and information else None
        return unchecked(conditional_power)(
            z=self.z,
            information=1.0,
            future_information=self.information_ratios,
            efficacy_z=self.efficacy_z,
            futility_z=self.futility_z,
            sides=self.sides,
            effect=drift,
        )
