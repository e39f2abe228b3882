"""The scale of an endpoint whose estimate is a ratio, experimental over control."""

import math
from abc import ABC, abstractmethod

from trialwatch.endpoints.endpoint import Endpoint


class RatioScale(Endpoint, ABC):
    """An effect is a log ratio, and the margin is the ratio under the null hypothesis."""

    no_difference = 1.0
    estimate_range = (0.0, math.inf)

    def effect_of(self, estimate: float) -> float:
        return self.margin_effect + self._benefit_sign * math.log(estimate)

    def estimate_of(self, effect: float) -> float:
        log_ratio = self._benefit_sign * (effect - self.margin_effect)
        return math.exp(log_ratio) if log_ratio < 700 else math.inf

    @property
    def margin_effect(self) -> float:
        return 0.0 - self._benefit_sign * math.log(self.table.margin or 1)

    @property
    @abstractmethod
    def _benefit_sign(self) -> int:
        """1 if a ratio above 1 favors the experimental arm, and otherwise -1."""
