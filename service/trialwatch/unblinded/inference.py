"""A look's intervals and p-values, allowing for the other looks.

Each limit is the effect at which the look's own test would just reject, so it agrees with that
test in small samples and at large effects.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from trialstats.compare.inversion import InvertibleTest
from trialstats.compare.significance import p_value_of
from trialstats.procedures.looks import LookTiming
from trialstats.sequential.design import SequentialDesign
from trialstats.sequential.repeated import repeated_p_value
from trialstats.sequential.stagewise import StagewiseOrdering
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.kind import Contrast
from trialwatch.protocol.bounds import Boundaries
from trialwatch.unblinded.cut import DataCut
from trialwatch.views.estimates import Interval, TestedEffect
from trialwatch.views.looks import ReachedLook
from trialwatch.views.results import ClosedLook, FinalInference, RepeatedInference

_HOPELESS = -40.0  # a z that no level rejects


@dataclass(frozen=True)
class Estimator:
    """One arm's test at a look. Earlier looks' information is in proportion to their counts."""

    cut: DataCut
    arm: int
    earlier: Sequence[ClosedLook]
    look: ReachedLook
    contrast: Contrast
    test: InvertibleTest
    past_futility: bool  # a binding futility bound was crossed at an earlier look

    @property
    def z(self) -> float:
        return self.contrast.z or 0.0

    def on_bound(self, bound: float | None) -> float | None:
        """The estimate at which z would equal a bound."""
        return None if bound is None else self._estimate(self.test.estimate_on(bound))

    def simultaneous(self, bound: float | None) -> RepeatedInference:
        """The effects that this look's efficacy bound would not reject, in either direction."""
        if bound is None:
            return RepeatedInference(interval=None, p_value=None, confidence=self._confidence)
        least, most = self.test.effect_at(bound), self.test.effect_at(-bound)
        # A bound that relies on futility stops rejects only what got past them.
        for test, futility in self._binding_looks():
            least = min(least, test.effect_at(futility))
            most = max(most, test.effect_at(-futility))
        interval = self._interval(least, most)
        return RepeatedInference(interval=interval, p_value=None, confidence=self._confidence)

    def repeated(self, bound: float | None, places: Sequence[LookTiming]) -> RepeatedInference:
        """The same with its p-value, for two arms. `places` are all the looks, to the final one."""
        design, taken = self.cut.protocol.sequential, len(self.earlier) + 1
        counts = tuple(place.count for place in places)
        numbers = tuple(place.number for place in places)
        futility = Boundaries(design).futility(counts, numbers) if design.binding else None
        power = design.power if futility else None
        p_value = repeated_p_value(
            SequentialDesign(
                design.efficacy, design.alpha, design.sides, futility, design.binding, power
            ),
            _HOPELESS if self.past_futility else self.z,
            np.array(counts[:taken]) / design.looks[-1],
            planned=np.array(design.timing),
            final=self.look.final,
            look_numbers=None if design.flexible else numbers[:taken],
        )
        return self.simultaneous(bound).model_copy(update={"p_value": p_value})

    def with_p_value(self, p_value: float | None) -> FinalInference | None:
        """After an adaptation there is a p-value, and no adjusted estimate."""
        return None if p_value is None else self._beside_naive(TestedEffect(p_value=p_value))

    def stopped(self) -> FinalInference:
        """The inference if the trial ends here. Binding futility bounds count if they were obeyed.

        Overrunning data take the place of the look at which the trial stopped (Whitehead 1992).
        """
        design = self.cut.protocol.sequential
        earlier = self.earlier[:-1] if self.look.overrun else self.earlier
        obeyed = design.binding and design.has_futility and not self.past_futility
        ordering = StagewiseOrdering.of(
            np.array([look.events for look in (*earlier, self.look)], dtype=float),
            [look.efficacy_z for look in earlier],
            [look.futility_z for look in earlier] if obeyed else None,
            design.sides,
        )
        slopes = np.array([self._slope(look) for look in earlier])

        def effect_at(chance: float) -> float:
            def gap(effect: float) -> float:
                score = ordering.normal_score(self.test.z_at(effect), effect * slopes)
                return score - float(ndtri(chance))

            return self.test.effect_where(gap)

        tail = (1 - self._confidence) / 2
        had_bounds = np.isfinite([ordering.lower, ordering.upper]).any()
        adjusted = TestedEffect(
            estimate=self._estimate(effect_at(0.5)) if had_bounds else self.contrast.estimate,
            interval=self._interval(effect_at(tail), effect_at(1 - tail)),
            p_value=ordering.p_value(self.z),
        )
        return self._beside_naive(adjusted)

    def _slope(self, look: ClosedLook) -> float:
        """The mean of an earlier look's z for each unit of effect.

        It is such that an effect equal to the estimate on the bound crosses it half the time.
        """
        share = look.events / self.look.events
        bound = look.efficacy_z or look.futility_z
        on_bound = self.test.estimate_on(bound, share) if bound else None
        if bound and on_bound and bound / on_bound > 0:
            return bound / on_bound
        return math.sqrt((self.contrast.information or 0) * share)

    def _binding_looks(self) -> list[tuple[InvertibleTest, float]]:
        """Each earlier look's test on its corrected data, with its binding futility bound."""
        protocol, found = self.cut.protocol, []
        for look in self.earlier if protocol.sequential.binding else ():
            then = self.cut.earlier.get(look.number)
            test = then and endpoint_of(protocol).inverted(then.pair(self.arm))
            if test and look.futility_z is not None:
                found.append((test, look.futility_z))
        return found

    def _beside_naive(self, adjusted: TestedEffect) -> FinalInference:
        sides = self.cut.protocol.sequential.sides
        return FinalInference(
            look=self.look.number,
            sides=sides,
            confidence=self._confidence,
            naive=TestedEffect(**vars(self.contrast), p_value=p_value_of(self.z, sides)),
            adjusted=adjusted,
        )

    @property
    def _confidence(self) -> float:
        """The level at which an interval agrees with the test."""
        design = self.cut.protocol.sequential
        return min(max(1 - 2 * design.alpha / design.sides, 0.01), 1 - 1e-9)

    def _estimate(self, effect: float | None) -> float | None:
        """An effect on the endpoint's scale. None if it is unbounded."""
        if effect is None:
            return None
        endpoint = endpoint_of(self.cut.protocol)
        estimate = float(np.clip(endpoint.estimate_of(effect), *endpoint.estimate_range))
        return estimate if math.isfinite(estimate) else None

    def _interval(self, least: float, most: float) -> Interval:
        low, high = sorted((least, most), key=endpoint_of(self.cut.protocol).estimate_of)
        return self._estimate(low), self._estimate(high)
