"""Conditional power, over all the looks left. Futility bounds are obeyed, as in the design's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from trialstats.arguments import unchecked
from trialstats.procedures.looks import RemainingLooks
from trialstats.results import Floats, or_none
from trialstats.sequential import conditional, conditional_power, predictive_power
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.kind import Contrast
from trialwatch.protocol import Protocol
from trialwatch.views.conditional_power import ConditionalPowerFigures, PowerCurve

_CURVE_POINTS = 25


@dataclass(frozen=True)
class Prospect:
    """One arm's statistic, and the looks ahead. `growth` is that of the information.

    The calculators are asked with the information now as 1, so the outcome may have any unit.
    """

    protocol: Protocol
    contrast: Contrast
    growth: Floats
    efficacy: Floats
    futility: Floats

    @classmethod
    def of(
        cls, protocol: Protocol, contrast: Contrast, outlook: RemainingLooks | None, arm: int
    ) -> "Prospect | None":
        if contrast.z is None or outlook is None:
            return None
        bounds = outlook.efficacy[arm], outlook.futility[arm]
        return cls(protocol, contrast, outlook.information_ratio[arm], *bounds)

    def power(self) -> ConditionalPowerFigures:
        found = self._under(self._design_effect())
        return ConditionalPowerFigures(
            under_trend=found.under_trend,
            under_design=found.under_effect,
            under_null=found.under_null,
        )

    def predictive(self) -> float:
        """With a flat prior."""
        return unchecked(predictive_power)(**self._course()).predictive_power

    def curve(self) -> PowerCurve | None:
        """From a little harm to a little more than the larger of the estimate and the design."""
        endpoint = endpoint_of(self.protocol)
        estimate, information = self.contrast.estimate, self.contrast.information
        if estimate is None or not information:
            return None
        anchors = [0, endpoint.effect_of(estimate), self._design_effect() or 0]
        margin = 1.5 / math.sqrt(information * self.growth[-1])
        ends = [
            endpoint.estimate_of(min(anchors) - margin),
            endpoint.estimate_of(max(anchors) + margin),
        ]
        first, last = map(endpoint.effect_of, np.clip(ends, *endpoint.estimate_range))
        effects = np.linspace(first, last, _CURVE_POINTS)
        return PowerCurve(
            estimates=tuple(endpoint.estimate_of(effect) for effect in effects),
            powers=tuple(self._under(effect).under_effect or 0.0 for effect in effects),
            trend=estimate,
        )

    def _design_effect(self) -> float | None:
        endpoint = endpoint_of(self.protocol)
        planned = endpoint.design_estimate
        return None if planned is None else endpoint.effect_of(planned)

    def _under(self, effect: float | None) -> conditional.ConditionalPower:
        """Data that show no variance give no scale for an effect, and so no power under one."""
        information = self.contrast.information
        drift = effect * math.sqrt(information) if effect is not None and information else None
        return unchecked(conditional_power)(**self._course(), effect=drift)

    def _course(self) -> dict[str, Any]:
        """A rule on conditional power is not applied within conditional power itself."""
        design = self.protocol.sequential
        futility = np.minimum(self.futility, self.efficacy)[:-1]
        return {
            "z": self.contrast.z,
            "information": 1.0,
            "future_information": self.growth.tolist(),
            "efficacy_z": or_none(self.efficacy),
            "futility_z": or_none(futility) if design.futility else None,
            "sides": design.sides,
        }


def judged(protocol: Protocol, power: ConditionalPowerFigures) -> float:
    """The figure that the protocol's threshold applies to."""
    by_design = protocol.monitoring.low_power_under == "design"
    return power.under_design if by_design and power.under_design is not None else power.under_trend


def is_low(protocol: Protocol, power: ConditionalPowerFigures | None) -> bool:
    threshold = protocol.monitoring.low_power
    return power is not None and threshold is not None and judged(protocol, power) < threshold
