"""One hypothesis's efficacy bounds, when nothing is known of how its looks correlate."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from trialstats.multiplicity.spending import (
    LARGEST_P,
    SMALLEST_P,
    FixedInterimBounds,
    SpendingBounds,
)
from trialstats.results import Floats
from trialstats.sequential.spending import z_of_tail

_HALVINGS = 60


@dataclass(frozen=True)
class SafeRuleBounds:
    """A look rejects if its p-value is at most the alpha that `spending` newly spends there.

    A stated bound costs its whole nominal p-value. With `only_last`, the looks before the last keep
    the bounds of `spending`.
    """

    spending: SpendingBounds | FixedInterimBounds
    only_last: bool = False

    def at(self, alpha: float) -> Floats:
        """The bound on z at each look, for a one-sided level. Infinite where nothing is spent."""
        bounds = self._at_every_look(alpha)
        if self.only_last:
            bounds[:-1] = self.spending.at(alpha)[:-1]
        return bounds

    def _at_every_look(self, alpha: float) -> Floats:
        spending = self.spending
        if alpha <= 0:
            return np.full(len(spending.information), math.inf)
        if isinstance(spending, SpendingBounds):
            return np.array([*map(z_of_tail, np.diff(spending.spent(alpha), prepend=0))])
        bounds = []
        left = alpha
        for z in spending.stated:
            bounds.append(max(z, z_of_tail(left)))
            left -= float(ndtr(-z))
        if spending.final:
            bounds.append(z_of_tail(left))
        return np.array(bounds)

    def limits(self, alpha: float) -> list[tuple[float, float]]:
        """The safe rule's bounds take no integration, so they are their own limits."""
        limits = [(z, z) for z in self._at_every_look(alpha).tolist()]
        return [*self.spending.limits(alpha)[:-1], limits[-1]] if self.only_last else limits

    def repeated_p_value(self, look: int, z: float) -> float:
        """The least level at which z crosses at a look, by bisection: a bound may jump or stall."""
        if self.only_last and look < len(self.spending.information) - 1:
            return self.spending.repeated_p_value(look, z)
        if z < self._at_every_look(LARGEST_P)[look]:
            return LARGEST_P
        low = SMALLEST_P
        high = LARGEST_P
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            if z >= self._at_every_look(middle)[look]:
                high = middle
            else:
                low = middle
        return high
