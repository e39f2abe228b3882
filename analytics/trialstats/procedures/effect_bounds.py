"""Futility and harm bounds that are stated on the estimate, and not on z."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.procedures.looks import BoundaryDecision, LookBounds, LookTiming
from trialstats.results import Flags, Floats

# An estimate on the bound crosses it, whatever floating point makes of the two.
_RELATIVE_ROUNDING = 1e-9
_ABSOLUTE_ROUNDING = 1e-13


@dataclass(frozen=True)
class EffectBounds:
    """The effects at or below which an arm crosses, with one value for each planned look.

    An effect is the benefit beyond the null hypothesis. Where a look has no bound, it is minus
    infinity. A boundary that is not stated on the estimate is None.
    """

    futility: tuple[float, ...] | None
    harm: tuple[float, ...] | None
    margin: float  # the effect of no difference, against which the z for harm is taken
    information_per_count: float | None  # as far as it is known

    def futility_at(self, timings: Sequence[LookTiming]) -> Floats | None:
        """The futility bounds of these looks, of which the last is final."""
        return _at(self.futility, timings)

    def with_z(self, bounds: LookBounds, timings: Sequence[LookTiming]) -> LookBounds:
        """`bounds`, with the z that each of these stands for at the information expected."""
        if not self.information_per_count:
            return bounds
        roots = np.sqrt([self.information_per_count * timing.count for timing in timings])
        futility = _at(self.futility, timings)
        if futility is not None:
            bounds = replace(bounds, futility=np.minimum(futility * roots, bounds.efficacy))
        harm = _at(self.harm, timings)
        if harm is not None:
            bounds = replace(bounds, harm=(harm - self.margin) * roots)
        return bounds

    def applied_to(
        self, decision: BoundaryDecision, effects: Floats, timings: Sequence[LookTiming], look: int
    ) -> BoundaryDecision:
        """The decision at one of these looks, from 0, with each arm's own estimate deciding."""

        def crossed(stated: tuple[float, ...] | None) -> Flags | None:
            bounds = _at(stated, timings)
            if bounds is None:
                return None
            bound = bounds[look]
            on_bound = np.isclose(effects, bound, rtol=_RELATIVE_ROUNDING, atol=_ABSOLUTE_ROUNDING)
            return np.asarray(np.isfinite(bound) & ((effects <= bound) | on_bound))

        return replace(decision, futile=crossed(self.futility), harmful=crossed(self.harm))


def with_unbounded(effects: Floats, z: Floats) -> Floats:
    """The estimated effects, of which one that has no finite value is infinite on the side of z.

    That is so of a log hazard ratio when one arm has all the events. Without a z there is none.
    """
    unbounded = np.select([z > 0, z < 0], [np.inf, -np.inf], np.nan)
    return np.where(np.isnan(effects) | np.isnan(z), unbounded, effects)


def _at(stated: tuple[float, ...] | None, timings: Sequence[LookTiming]) -> Floats | None:
    """The values for these looks. The final one has the last value, whenever it is taken."""
    if stated is None:
        return None
    return np.array([*(stated[timing.number - 1] for timing in timings[:-1]), stated[-1]])
