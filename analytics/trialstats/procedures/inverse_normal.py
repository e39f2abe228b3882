"""Stages combined with the weights of the planned looks (Lehmacher and Wassmer 1999)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.adaptive.zones import pooled_z
from trialstats.compare.summaries import shares
from trialstats.procedures.group_sequential import GroupSequentialTest, timings_of
from trialstats.procedures.looks import (
    BoundaryDecision,
    LookStatistics,
    LookTiming,
    RemainingLooks,
)
from trialstats.results import Floats, Integers


@dataclass(frozen=True)
class InverseNormalTest(GroupSequentialTest):
    """It has the null law of a group sequential z at the planned counts, whatever was adapted."""

    uses_stage_z = True

    def boundary_counts(self, places: Sequence[LookTiming]) -> tuple[int, ...]:
        """The final stage has all the weight that is left, however large it turns out."""
        return (*(place.target for place in places[:-1]), self.planned_count)

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        counts = self.boundary_counts(timings_of(taken, ahead))[: len(taken)]
        return replace(super().decide(taken, ahead), z=combined(taken, counts))

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        """A bound is restated by what the data still to come must show."""
        plain = super().remaining_looks(taken, now, ahead)
        assert plain
        counts = self.boundary_counts(timings_of(taken, ahead))
        past, later = counts[: len(taken)], np.array(counts[len(taken) :])
        if not taken or now is not taken[-1]:  # a part of the next stage has a part of its weight
            began, weight = (taken[-1].timing.count, past[-1]) if taken else (0, 0)
            share = (now.timing.count - began) / (ahead[0].count - began)
            taken, past = [*taken, now], (*past, weight + share * (later[0] - weight))
        count, more = now.timing.count, now.timing.count * (plain.information_ratio - 1)

        def restated(bounds: Floats, z: Floats) -> Floats:
            needed = (bounds * np.sqrt(later) - z.T * np.sqrt(past[-1])) / np.sqrt(later - past[-1])
            return np.asarray(pooled_z(now.z.T, needed, count, more))

        return RemainingLooks(
            plain.information_ratio,
            restated(plain.efficacy, self._upward(taken, past)),
            restated(plain.futility, combined(taken, past)),
        )

    def has_standard_inference(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        return False

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        return self._stagewise_p(taken, ahead, self.decide(taken, ahead).z.item())

    def _upward(self, taken: Sequence[LookStatistics], counts: Sequence[float]) -> Floats:
        return combined(taken, counts)


def stagewise_z(taken: Sequence[LookStatistics]) -> Floats:
    """By trial, stage and arm. A stage without information has z = 0, and a dropped arm none."""
    stages = (
        np.where(s.tested | s.dropped_this_stage, np.nan_to_num(s.stage_z), np.nan) for s in taken
    )
    return np.stack([*stages], axis=1)


def combined(taken: Sequence[LookStatistics], counts: Sequence[float]) -> Floats:
    weights = np.sqrt(np.diff(counts, prepend=0) / counts[-1])
    return np.asarray((stagewise_z(taken) * weights[:, None]).sum(axis=1))


def combine_periods(z: Floats, sizes: Floats | Integers) -> Floats:
    """Periods, on the last axis, weighed by their subjects of all arms, which no outcome moves."""
    return np.asarray((np.nan_to_num(z) * np.sqrt(shares(sizes))).sum(axis=-1))
