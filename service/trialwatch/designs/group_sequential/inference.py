"""A look's intervals and p-values, allowing for the other looks.

Each limit is the effect at which the look's own test would just reject, so it agrees with that
test in small samples and at large effects.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from trialstats.compare.inversion import InvertibleTest
from trialstats.compare.significance import p_value_of
from trialstats.procedures.looks import LookSchedule
from trialstats.results import Floats
from trialstats.sequential.by_information import growing_information, has_grown
from trialstats.sequential.stagewise import StagewiseOrdering
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential.bounds import DesignBounds
from trialwatch.designs.group_sequential.table import GroupSequentialTable
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.views.estimates import Interval, TestedEffect
from trialwatch.views.looks import ReachedLook
from trialwatch.views.results import ClosedLook, FinalInference, RepeatedInference

_HOPELESS = -40.0  # a z that no level rejects


@dataclass(frozen=True)
class AdjustedInference:
    """One hypothesis's test at a look, inverted to give its limits.

    Earlier looks' information is in proportion to their counts, unless the test has its own.
    """

    table: GroupSequentialTable
    hypothesis: Hypothesis
    cut: DataCut
    earlier: Sequence[ClosedLook]
    look: ReachedLook
    information: float | None  # what its bounds correlate by, if not by the count
    contrast: Contrast
    test: InvertibleTest
    past_futility: bool  # a binding futility bound was crossed at an earlier look

    @property
    def z(self) -> float:
        return self.contrast.z or 0.0

    def without_margin(self) -> Self:
        hypothesis = self.hypothesis.without_margin()
        return replace(self, hypothesis=hypothesis, test=hypothesis.inverted(self.cut) or self.test)

    def on_bound(self, bound: float | None) -> float | None:
        """Return the estimate at which z would equal a bound."""
        return None if bound is None else self._estimate(self.test.estimate_on(bound))

    def z_on(self, estimate: float) -> float | None:
        """Return the z at which the estimate would equal a value."""
        return self.test.z_on(self.hypothesis.endpoint.effect_of(estimate))

    def simultaneous(self, bound: float | None) -> RepeatedInference:
        """Return the effects that this look's efficacy bound would not reject, on either side."""
        if bound is None:
            return RepeatedInference(interval=None, p_value=None, confidence=self._confidence)
        least = self.test.effect_at(bound)
        most = self.test.effect_at(-bound)
        # A bound that relies on futility stops rejects only what got past them.
        for test, futility in self._binding_looks():
            least = min(least, test.effect_at(futility))
            most = max(most, test.effect_at(-futility))
        interval = self._interval(least, most)
        return RepeatedInference(interval=interval, p_value=None, confidence=self._confidence)

    def repeated(self, bound: float | None, schedule: LookSchedule) -> RepeatedInference:
        """Return the same with its p-value, for two arms."""
        z = _HOPELESS if self.past_futility else self.z
        p_value = DesignBounds(self.table).repeated_p_value(schedule, len(self.earlier) + 1, z)
        return self.simultaneous(bound).model_copy(update={"p_value": p_value})

    def with_p_value(self, p_value: float | None) -> FinalInference | None:
        """Return the inference after an adaptation: a p-value, and no adjusted estimate."""
        return None if p_value is None else self._beside_naive(TestedEffect(p_value=p_value))

    def on_ending(self) -> FinalInference:
        """Return the inference if the trial ends here, from the stage-wise ordering.

        Binding futility bounds count if they were obeyed. Overrunning data take the place of the
        look at which the trial stopped (Whitehead 1992).
        """
        table = self.table
        earlier = self.earlier[:-1] if self.look.overrun else self.earlier
        amounts = self._information_at(earlier)
        most_before = float(np.nanmax(amounts[:-1], initial=0))
        if self.information is not None and not has_grown(self.information, most_before):
            return self._by_safe_rule(earlier)
        # A look that was skipped had no bound.
        kept = np.flatnonzero(amounts[:-1] < amounts[-1]).tolist()
        earlier = [earlier[k] for k in kept]
        amounts = amounts[[*kept, -1]]
        obeyed = table.binding and table.has_futility and not self.past_futility
        ordering = StagewiseOrdering.of(
            amounts,
            [look.efficacy_z for look in earlier],
            [look.futility_z for look in earlier] if obeyed else None,
            table.sides,
        )
        slopes = np.array([*map(self._slope, earlier, amounts / amounts[-1])])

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

    def _by_safe_rule(self, earlier: Sequence[ClosedLook]) -> FinalInference:
        """Return the p-value of a look whose correlation with the earlier ones is not known.

        By Bonferroni's inequality it is at most the alpha spent before, plus the look's own.
        """
        spent = max((look.cumulative_alpha or 0 for look in earlier), default=0)
        own = p_value_of(self.z, self.table.sides)
        return self._beside_naive(TestedEffect(p_value=min(spent + own, 1.0)))

    def _information_at(self, earlier: Sequence[ClosedLook]) -> Floats:
        """Return that of some earlier looks, NaN where it had not grown, and then this one's."""
        counts = [look.events for look in (*earlier, self.look)]
        if self.information is None:
            return np.array(counts, dtype=float)
        recorded = [*(look.bounds_information for look in earlier), self.information]
        return np.append(growing_information(counts, recorded)[:-1], self.information)

    def _slope(self, look: ClosedLook, share: float) -> float:
        """Return the mean of z for each unit of effect, at a look with a share of the information.

        It is such that an effect equal to the estimate on the bound crosses it half the time.
        """
        bound = look.efficacy_z or look.futility_z
        on_bound = self.test.estimate_on(bound, share) if bound else None
        if bound and on_bound and bound / on_bound > 0:
            return bound / on_bound
        return math.sqrt((self.contrast.information or 0) * share)

    def _binding_looks(self) -> list[tuple[InvertibleTest, float]]:
        """Return each earlier look's test on corrected data, with its binding futility bound."""
        if not self.table.binding:
            return []
        found = []
        for look in self.earlier:
            corrected = self.cut.earlier.get(look.number)
            test = self.hypothesis.inverted(corrected) if corrected else None
            if test and look.futility_z is not None:
                found.append((test, look.futility_z))
        return found

    def _beside_naive(self, adjusted: TestedEffect) -> FinalInference:
        sides = self.table.sides
        return FinalInference(
            look=self.look.number,
            sides=sides,
            confidence=self._confidence,
            naive=TestedEffect(
                estimate=self.contrast.estimate,
                interval=self.contrast.interval,
                p_value=p_value_of(self.z, sides),
            ),
            adjusted=adjusted,
        )

    @property
    def _confidence(self) -> float:
        """The level at which an interval agrees with the test."""
        table = self.table
        return min(max(1 - 2 * table.alpha / table.sides, 0.01), 1 - 1e-9)

    def _estimate(self, effect: float | None) -> float | None:
        return self.hypothesis.endpoint.finite_estimate_of(effect)

    def _interval(self, least: float, most: float) -> Interval:
        low, high = sorted((least, most), key=self.hypothesis.endpoint.estimate_of)
        return self._estimate(low), self._estimate(high)
