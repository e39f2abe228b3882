"""A combination test for survival, whose first stage is followed for a time fixed in advance.

The stages are the subjects randomized before and after the interim look. The first stage's
statistic is taken only at the end, so nothing that was seen of its subjects reaches the second's
(Garcia 2015).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from trialstats.procedures.group_sequential import GroupSequentialTest, timings_of
from trialstats.procedures.looks import (
    BoundaryDecision,
    LookBounds,
    LookStatistics,
    LookTiming,
    RemainingLooks,
)


@dataclass(frozen=True)
class FixedFollowUpTest(GroupSequentialTest):
    """Applies a combination test at the final look, once the first stage's follow-up is over."""

    combination: GroupSequentialTest
    first_stage_count: int  # the first stage's weight, as a count out of `planned_count`

    uses_stage_z = True

    def bounds(self, timings: Sequence[LookTiming]) -> LookBounds:
        return self.combination.bounds(self._at_stage_weights(timings))

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        if ahead:
            return super().decide(taken, ahead)
        return self.combination.decide(self._completed_stages(taken), ())

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        return None

    def has_standard_inference(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        return False

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        if ahead:
            return None
        return self.combination.p_value(self._completed_stages(taken), ())

    def power(self, timings: Sequence[LookTiming], drift: float) -> float | None:
        return None

    def _at_stage_weights(self, timings: Sequence[LookTiming]) -> list[LookTiming]:
        """The looks, moved to the counts that stand for the stages' fixed weights."""
        interim = LookTiming(1, self.first_stage_count, self.first_stage_count)
        final = LookTiming(timings[-1].number, self.planned_count, self.planned_count)
        return [*(interim for _ in timings[:-1]), final]

    def _completed_stages(self, taken: Sequence[LookStatistics]) -> list[LookStatistics]:
        """The looks as the combination test takes them, with the first stage's z at the end."""
        *interims, final = taken
        if interims and final.first_stage_z is not None:
            interims = [replace(interims[0], z=final.first_stage_z, stage_z=final.first_stage_z)]
        timings = self._at_stage_weights(timings_of(taken))
        return [
            replace(look, timing=timing)
            for look, timing in zip([*interims, final], timings, strict=True)
        ]
