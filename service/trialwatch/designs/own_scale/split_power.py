"""Exact conditional power from a split of the cases. Futility bounds are obeyed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from trialstats.quadrature import rule_over
from trialstats.vaccines.bounds import SplitLook, SplitPaths, success_probability
from trialwatch.endpoints.survival.case_split import CaseSplitTest
from trialwatch.views.conditional_power import ConditionalPowerFigures, PowerCurve

_CURVE_POINTS = 41
_CURVE_MARGIN = 0.2  # of efficacy, below the least that the curve marks


@dataclass(frozen=True)
class SplitPower:
    """The split now, and the bounds of the looks ahead."""

    endpoint: CaseSplitTest
    vaccine_cases: int
    cases: int
    ahead: Sequence[SplitLook]

    def figures(self) -> ConditionalPowerFigures:
        planned = self.endpoint.design_estimate
        return ConditionalPowerFigures(
            under_trend=self._at(self.vaccine_cases / self.cases),
            under_design=None if planned is None else self._at(self.endpoint.share_at(planned)),
            under_null=self._at(self.endpoint.null_share),
        )

    def predictive(self) -> float:
        """Return the mean over the posterior of the vaccine arm's share, from a flat prior."""
        levels, weights = rule_over(np.linspace(0, 1, 17), 8)
        shares = betaincinv(1 + self.vaccine_cases, 1 + self.cases - self.vaccine_cases, levels)
        return min(float(weights @ [*map(self._at, shares)]), 1.0)

    def curve(self, estimate: float | None) -> PowerCurve | None:
        """Return the power from a little below the null and the estimate, up to full efficacy."""
        if estimate is None:
            return None
        least = min(self.endpoint.estimate_of(0), estimate) - _CURVE_MARGIN
        efficacies = np.linspace(least, 1, _CURVE_POINTS).tolist()
        powers = [self._at(self.endpoint.share_at(each)) for each in efficacies]
        return PowerCurve(estimates=tuple(efficacies), powers=tuple(powers), trend=estimate)

    def _at(self, share: float) -> float:
        paths = SplitPaths.start(share, self.cases, self.vaccine_cases)
        return success_probability(paths, self.ahead)
