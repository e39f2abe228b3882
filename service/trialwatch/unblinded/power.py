"""Conditional power, over all the looks left. Futility bounds are obeyed, as in the design's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from trialstats.procedures.looks import Outlook
from trialstats.results import Floats, or_none
from trialstats.sequential import conditional, conditional_power, predictive_power
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.kind import Contrast
from trialwatch.protocol import Protocol
from trialwatch.views.closed import ConditionalPower, PowerCurve

_CURVE_POINTS = 25


@dataclass(frozen=True)
class Prospect:
    """One arm's statistic, and the looks ahead. `growth` is that of the information."""

    protocol: Protocol
    z: float
    information: float
    growth: Floats
    efficacy: Floats
    futility: Floats

    @classmethod
    def of(
        cls, protocol: Protocol, contrast: Contrast, outlook: Outlook | None, arm: int
    ) -> "Prospect | None":
        if contrast.z is None or not contrast.information or outlook is None:
            return None
        bounds = outlook.efficacy[arm], outlook.futility[arm]
        return cls(protocol, contrast.z, contrast.information, outlook.growth[arm], *bounds)

    def power(self) -> ConditionalPower:
        found = self._under(None)
        return ConditionalPower(**found.model_dump(include=set(ConditionalPower.model_fields)))

    def predictive(self) -> float:
        """With a flat prior."""
        return predictive_power(**self._course()).predictive_power

    def curve(self) -> PowerCurve:
        """From a little harm to a little more than the larger of the trend and the design."""
        endpoint = endpoint_of(self.protocol)
        trend = self._under(None).trend_effect
        anchors = [0, trend, self._design_effect() or 0]
        margin = 1.5 / math.sqrt(self.information * self.growth[-1])
        effects = np.linspace(min(anchors) - margin, max(anchors) + margin, _CURVE_POINTS)
        return PowerCurve(
            estimates=tuple(endpoint.estimate_of(effect) for effect in effects),
            powers=tuple(self._under(effect).under_effect or 0.0 for effect in effects),
            trend=endpoint.estimate_of(trend),
        )

    def _design_effect(self) -> float | None:
        endpoint = endpoint_of(self.protocol)
        planned = endpoint.design_estimate
        return None if planned is None else endpoint.effect_of(planned)

    def _under(self, effect: float | None) -> conditional.ConditionalPower:
        return conditional_power(
            **self._course(), design_effect=self._design_effect(), effect=effect
        )

    def _course(self) -> dict[str, Any]:
        """A rule on conditional power is not applied within conditional power itself."""
        design = self.protocol.sequential
        return {
            "z": self.z,
            "information": self.information,
            "future_information": self.information * self.growth,
            "efficacy_z": or_none(self.efficacy),
            "futility_z": or_none(self.futility[:-1]) if design.futility else None,
            "sides": design.sides,
        }


def judged(protocol: Protocol, power: ConditionalPower) -> float:
    """The figure that the protocol's threshold applies to."""
    by_design = protocol.monitoring.low_power_under == "design"
    return power.under_design if by_design and power.under_design is not None else power.under_trend


def is_low(protocol: Protocol, power: ConditionalPower | None) -> bool:
    threshold = protocol.monitoring.low_power
    return power is not None and threshold is not None and judged(protocol, power) < threshold
