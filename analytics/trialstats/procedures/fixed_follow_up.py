"""A combination test for survival, whose first stage is followed for a time fixed in advance.

The stages are the subjects randomized before and after the interim look. The first stage's
statistic is taken only at the end, so nothing that was seen of its subjects reaches the second's
(Garcia 2015).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.looks import (
    BoundaryDecision,
    LookBounds,
    LookStatistics,
    LookTiming,
    RemainingLooks,
)


@dataclass(frozen=True)
class FixedFollowUpTest(GroupSequentialTest):
    """`first_stage_count` is the count that stands for the first stage, out of `planned`."""

    combination: GroupSequentialTest
    first_stage_count: int

    uses_stage_z = True

    def bounds(self, places: Sequence[LookTiming]) -> LookBounds:
        return self.combination.bounds(self._weighed(places))

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        return (
            super().decide(taken, ahead)
            if ahead
            else self.combination.decide(self._completed(taken), ())
        )

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        return None

    def has_standard_inference(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        return False

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        return None if ahead else self.combination.p_value(self._completed(taken), ())

    def power(self, places: Sequence[LookTiming], drift: float) -> float | None:
        return None

    def _weighed(self, places: Sequence[LookTiming]) -> list[LookTiming]:
        first = [LookTiming(1, self.first_stage_count, self.first_stage_count)] * (len(places) - 1)
        return [*first, LookTiming(places[-1].number, self.planned_count, self.planned_count)]

    def _completed(self, taken: Sequence[LookStatistics]) -> list[LookStatistics]:
        *first, last = taken
        places = self._weighed([look.timing for look in taken])
        if first and last.first_stage_z is not None:
            first = [replace(first[0], z=last.first_stage_z, stage_z=last.first_stage_z)]
        return [replace(look, timing=p) for look, p in zip([*first, last], places, strict=True)]
