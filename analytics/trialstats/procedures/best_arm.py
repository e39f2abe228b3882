"""The seamless design that selects the best arm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.adaptive.arms.dunnett import correlation
from trialstats.adaptive.arms.resizing import second_stage
from trialstats.adaptive.arms.selection import SelectionDesign
from trialstats.adaptive.zones import pooled_z
from trialstats.procedures.conditional_error import ConditionalErrorTest
from trialstats.procedures.looks import (
    AdaptationAdvice,
    LookBounds,
    LookStatistics,
    LookTiming,
    RemainingLooks,
)
from trialstats.results import Floats


@dataclass(frozen=True)
class SecondStageRule:
    max_size: int
    power: float
    futility_power: float
    never_lower: bool


@dataclass(frozen=True)
class BestArmTest(ConditionalErrorTest):
    """One arm goes on, to the pooled test of Liu (2015) at the planned stages' conditional error.

    Counts are over all arms, and `design` has the subjects of one experimental arm.
    """

    design: SelectionDesign
    resizing: SecondStageRule | None

    uses_stage_z = True

    def bounds(self, places: Sequence[LookTiming]) -> LookBounds:
        """With no first look there is no selection, and the bound is Dunnett's."""
        limits = super().bounds(places)
        design = self.design if len(places) > 1 else replace(self.design, second=0)
        return replace(limits, efficacy=np.append(limits.efficacy[:-1], design.critical_z))

    def required(
        self, before: Sequence[LookStatistics], final: LookStatistics | LookTiming
    ) -> Floats:
        first = np.nan_to_num(before[0].z)
        needed = self.design.required(first)
        if not (self.resizing and self.resizing.never_lower):
            return needed
        early, late = self._sizes(before[0], final)
        planned = self.design.critical_z - pooled_z(first, 0, early, late)
        return np.asarray(np.maximum(needed, planned * np.sqrt(1 + early / late)))

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        """Of each arm, were it the one to go on. There is none before the first look."""
        if not taken:
            return None
        plain = super().remaining_looks(taken, now, ahead)
        assert plain
        early, late = self._sizes(now, ahead[0])
        return replace(plain, information_ratio=(1 + late / early).T)

    def advice(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> AdaptationAdvice | None:
        best, rule = super().advice(taken, ahead), self.resizing
        if best is None or rule is None:
            return best
        count, share = taken[0].timing.count, correlation(self.design.allocation_ratio)
        stage = second_stage(
            self.design,
            np.nan_to_num(np.take_along_axis(taken[0].z, best.arm[:, None], axis=1)[:, 0]),
            max_subjects=math.ceil(max((rule.max_size - count) * share, self.design.second)),
            power=rule.power,
            futility_power=rule.futility_power,
            never_lower=rule.never_lower,
        )
        grows = stage.subjects > math.ceil(self.design.second)
        target = np.clip(count + np.ceil(stage.subjects / share), self.planned_count, rule.max_size)
        return replace(
            best,
            target=np.where(grows, target, self.planned_count).astype(np.int64),
            zone=np.select([stage.futile, grows], ["unfavorable", "promising"], "favorable"),
            planned_power=stage.planned_conditional_power,
            new_power=stage.conditional_power,
        )

    def power(self, places: Sequence[LookTiming], drift: float) -> float | None:
        return None

    def _sizes(
        self, first: LookStatistics, final: LookStatistics | LookTiming
    ) -> tuple[Floats, Floats]:
        share = correlation(self.design.allocation_ratio)
        if isinstance(final, LookStatistics):
            late = final.effective_sizes - first.effective_sizes
        else:
            late = np.full_like(
                first.effective_sizes, (final.count - first.timing.count) * share * (1 - share)
            )
        return first.effective_sizes.clip(min=1e-9), late.clip(min=1e-9)
