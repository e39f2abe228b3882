"""The test of a seamless design, in which the best arm goes on after the first stage."""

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
    """How the second stage's size is re-estimated."""

    max_size: int  # the largest final count, over all arms
    power: float  # the conditional power aimed at
    futility_power: float  # below this conditional power at the planned size, it does not grow
    never_lower: bool  # the planned bound is kept if the new one is lower


@dataclass(frozen=True)
class BestArmTest(ConditionalErrorTest):
    """The selected arm's pooled test (Liu 2015), at the conditional error of the planned stages.

    Counts are over all arms, and `design` has the subjects of one experimental arm.
    """

    design: SelectionDesign
    resizing: SecondStageRule | None

    uses_stage_z = True

    def bounds(self, timings: Sequence[LookTiming]) -> LookBounds:
        """The bounds, with the design's critical z at the final look.

        With no interim look there is no selection, and that bound is Dunnett's.
        """
        bounds = super().bounds(timings)
        design = self.design if len(timings) > 1 else replace(self.design, second_size=0)
        return replace(bounds, efficacy=np.append(bounds.efficacy[:-1], design.critical_z))

    def required_z(
        self, interims: Sequence[LookStatistics], final: LookStatistics | LookTiming
    ) -> Floats:
        first_z = np.nan_to_num(interims[0].z)
        required = self.design.required_z(first_z)
        if not (self.resizing and self.resizing.never_lower):
            return required
        first_size, second_size = self._stage_sizes(interims[0], final)
        shortfall = self.design.critical_z - pooled_z(first_z, 0, first_size, second_size)
        to_reach_planned_bound = shortfall * np.sqrt(1 + first_size / second_size)
        return np.asarray(np.maximum(required, to_reach_planned_bound))

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        """The final look of each arm, were it the one to go on; None before the first look."""
        if not taken:
            return None
        remaining = super().remaining_looks(taken, now, ahead)
        assert remaining
        size_so_far, size_to_come = self._stage_sizes(now, ahead[0])
        return replace(remaining, information_ratio=(1 + size_to_come / size_so_far).T)

    def advice(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> AdaptationAdvice | None:
        selection = super().advice(taken, ahead)
        rule = self.resizing
        if selection is None or rule is None:
            return selection
        first_count = taken[0].timing.count
        best_z = np.take_along_axis(taken[0].z, selection.arm[:, None], axis=1)[:, 0]
        room_in_arm = (rule.max_size - first_count) * self._arm_share
        stage = second_stage(
            self.design,
            np.nan_to_num(best_z),
            max_subjects=math.ceil(max(room_in_arm, self.design.second_size)),
            power=rule.power,
            futility_power=rule.futility_power,
            never_lower=rule.never_lower,
        )
        grows = stage.subjects > math.ceil(self.design.second_size)
        wanted_count = first_count + np.ceil(stage.subjects / self._arm_share)
        target = np.clip(wanted_count, self.planned_count, rule.max_size)
        return replace(
            selection,
            target=np.where(grows, target, self.planned_count).astype(np.int64),
            zone=np.select([stage.futile, grows], ["unfavorable", "promising"], "favorable"),
            planned_power=stage.planned_conditional_power,
            new_power=stage.conditional_power,
        )

    def power(self, timings: Sequence[LookTiming], drift: float) -> float | None:
        return None

    @property
    def _arm_share(self) -> float:
        """The selected arm's share of the second stage: ratio / (1 + ratio), as rho is."""
        return correlation(self.design.allocation_ratio)

    def _stage_sizes(
        self, interim: LookStatistics, final: LookStatistics | LookTiming
    ) -> tuple[Floats, Floats]:
        """Each arm's effective size up to the interim look, and after it."""
        first = interim.effective_sizes
        if isinstance(final, LookStatistics):
            second = final.effective_sizes - first
        else:
            subjects = final.count - interim.timing.count
            second = np.full_like(first, subjects * self._arm_share * (1 - self._arm_share))
        return first.clip(min=1e-9), second.clip(min=1e-9)
