"""A look's intervals and p-values, allowing for the other looks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from trialstats.compare.hypotheses import p_value_of
from trialstats.sequential import repeated_intervals, stagewise_inference
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.kind import Contrast
from trialwatch.protocol import Protocol
from trialwatch.views.closed import ClosedLook, Repeated, Stopped
from trialwatch.views.detail import Inference, Interval
from trialwatch.views.open import ReachedLook


@dataclass(frozen=True)
class Evidence:
    """A look's z and information. That of earlier looks is in proportion to their counts."""

    protocol: Protocol
    earlier: Sequence[ClosedLook]
    look: ReachedLook
    contrast: Contrast

    @property
    def z(self) -> float:
        return self.contrast.z or 0.0

    @property
    def information(self) -> float:
        return self.contrast.information or math.nan

    def at_bound(self, bound: float | None) -> float | None:
        """The estimate at which z would equal a bound."""
        return self._estimate(None if bound is None else bound / math.sqrt(self.information))

    def repeated(self) -> Repeated:
        looks, design = [*self.earlier, self.look], self.protocol.sequential
        counts = [look.events for look in looks]
        found = repeated_intervals(
            efficacy=design.efficacy,
            z=[*[0.0] * len(self.earlier), self.z],
            information=counts,
            max_information=design.looks[-1],
            final=self.look.final,
            timing=design.timing,
            alpha=design.alpha,
            sides=design.sides,
            look_numbers=None if design.flexible else [look.number for look in looks],
        )
        limits, per_count = found.intervals[-1], math.sqrt(counts[-1] / self.information)
        return Repeated(
            interval=limits and self._interval((limits[0] * per_count, limits[1] * per_count)),
            p_value=found.repeated_p_values[-1],
            confidence=self._confidence,
        )

    def simultaneous(self, bound: float | None) -> Repeated:
        """For one of several arms: the effects that this look's bound would not reject."""
        error, reach = 1 / math.sqrt(self.information), bound or 0
        interval = self._interval(((self.z - reach) * error, (self.z + reach) * error))
        return Repeated(
            interval=interval if bound else None, p_value=None, confidence=self._confidence
        )

    def with_p_value(self, p_value: float | None) -> Stopped | None:
        """After an adaptation there is a p-value, and no adjusted estimate."""
        return None if p_value is None else self._beside_naive(Inference(p_value=p_value))

    def stopped(self) -> Stopped:
        """If the trial ends here. Binding futility bounds count only if they were obeyed."""
        design, earlier = self.protocol.sequential, self.earlier
        obeyed = design.binding and design.has_futility and not any(e.crossed for e in earlier)
        found = stagewise_inference(
            z=self.z,
            information=[
                self.information * e.events / self.look.events for e in (*earlier, self.look)
            ],
            efficacy_z=[look.efficacy_z for look in earlier],
            futility_z=[look.futility_z for look in earlier] if obeyed else None,
            sides=design.sides,
            confidence=self._confidence,
        )
        estimate, interval = self._estimate(found.estimate), self._interval(found.interval)
        return self._beside_naive(
            Inference(estimate=estimate, interval=interval, p_value=found.p_value)
        )

    def _beside_naive(self, adjusted: Inference) -> Stopped:
        sides = self.protocol.sequential.sides
        return Stopped(
            look=self.look.number,
            sides=sides,
            confidence=self._confidence,
            naive=Inference(**vars(self.contrast), p_value=p_value_of(self.z, sides)),
            adjusted=adjusted,
        )

    @property
    def _confidence(self) -> float:
        """The level at which an interval agrees with the test."""
        design = self.protocol.sequential
        return min(max(1 - 2 * design.alpha / design.sides, 0.01), 1 - 1e-9)

    def _estimate(self, effect: float | None) -> float | None:
        return None if effect is None else endpoint_of(self.protocol).estimate_of(effect)

    def _interval(self, effects: Interval) -> Interval:
        low, high = map(self._estimate, effects)
        endpoint = endpoint_of(self.protocol)
        falls = endpoint.estimate_of(1) < endpoint.estimate_of(0)
        return (high, low) if falls else (low, high)
