"""Procedures whose final bound depends on the last interim look.

Each fixes what the z of the data after that look must be, so the type I error holds at any size
(Proschan and Hunsberger 1995). That is then shown as a bound on the z of both parts pooled.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.adaptive.zones import pooled_z
from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.inverse_normal import stagewise_z
from trialstats.procedures.looks import BoundaryDecision, LookStatistics, LookTiming
from trialstats.results import Floats


@dataclass(frozen=True)
class ConditionalErrorTest(GroupSequentialTest, ABC):
    """A final look with none before it is an ordinary test."""

    @abstractmethod
    def required(
        self, before: Sequence[LookStatistics], final: LookStatistics | LookTiming
    ) -> Floats: ...

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        ruling = super().decide(taken, ahead)
        if not self._adapted(taken, ahead):
            return ruling
        *before, now = taken
        first, sizes = np.nan_to_num(before[-1].z), self._sizes(before[-1], now)
        z = pooled_z(first, stagewise_z([now])[:, 0], *sizes) if self.uses_stage_z else now.z
        bound = pooled_z(first, self.required(before, now), *sizes)
        return replace(ruling, z=np.asarray(z), efficacy=np.asarray(bound))

    def projected_efficacy(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> Floats:
        if not taken or len(ahead) != 1:
            return super().projected_efficacy(taken, ahead)
        first, sizes = np.nan_to_num(taken[-1].z), self._sizes(taken[-1], ahead[0])
        return np.asarray(pooled_z(first, self.required(taken, ahead[0]), *sizes)).T

    def has_standard_inference(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        return not self.uses_stage_z and not self._adapted(taken, ahead)

    def _adapted(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> bool:
        return len(taken) > 1 and not ahead

    def _sizes(
        self, first: LookStatistics, final: LookStatistics | LookTiming
    ) -> tuple[Floats | float, Floats | float]:
        return first.timing.count, timing_of(final).count - first.timing.count


def timing_of(look: LookStatistics | LookTiming) -> LookTiming:
    return look.timing if isinstance(look, LookStatistics) else look
