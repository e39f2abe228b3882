"""The inverse normal combination test (Lehmacher and Wassmer 1999)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.adaptive.zones import pooled_z
from trialstats.compare.summaries import shares
from trialstats.procedures.group_sequential import GroupSequentialTest, timings_of
from trialstats.procedures.looks import BoundaryDecision, LookStatistics, LookTiming, RemainingLooks
from trialstats.results import Floats, Integers


@dataclass(frozen=True)
class InverseNormalTest(GroupSequentialTest):
    """Combines the stages' own statistics with the weights of the planned looks.

    Under the null, the result is distributed as a group sequential z at the planned counts,
    whatever was adapted.
    """

    uses_stage_z = True

    def boundary_counts(self, timings: Sequence[LookTiming]) -> tuple[int, ...]:
        """The planned counts. The final stage has all the weight left, however large it is."""
        return (*(timing.target for timing in timings[:-1]), self.planned_count)

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        counts = self.boundary_counts(timings_of(taken, ahead))[: len(taken)]
        return replace(super().decide(taken, ahead), z=inverse_normal_z(taken, counts))

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        """The looks ahead, with each bound on the combined z restated for the z of all the data.

        The two forms of a bound ask the same of the data that are still to come.
        """
        remaining = super().remaining_looks(taken, now, ahead)
        assert remaining
        counts = self.boundary_counts(timings_of(taken, ahead))
        past_counts: tuple[float, ...] = counts[: len(taken)]
        later_counts = np.array(counts[len(taken) :])
        if not taken or now is not taken[-1]:
            # Between looks, a part of the next stage has that part of the stage's weight.
            stage_start = taken[-1].timing.count if taken else 0
            planned_start = past_counts[-1] if taken else 0
            part = (now.timing.count - stage_start) / (ahead[0].count - stage_start)
            past_counts = (*past_counts, planned_start + part * (later_counts[0] - planned_start))
            taken = [*taken, now]
        weight_so_far = past_counts[-1]
        size_to_come = now.timing.count * (remaining.information_ratio - 1)

        def restated(bounds: Floats, combined_z: Floats) -> Floats:
            shortfall = bounds * np.sqrt(later_counts) - combined_z.T * np.sqrt(weight_so_far)
            required_z = shortfall / np.sqrt(later_counts - weight_so_far)
            return np.asarray(pooled_z(now.z.T, required_z, now.timing.count, size_to_come))

        return RemainingLooks(
            information_ratio=remaining.information_ratio,
            efficacy=restated(remaining.efficacy, self._efficacy_statistic(taken, past_counts)),
            futility=restated(remaining.futility, inverse_normal_z(taken, past_counts)),
        )

    def has_standard_inference(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        return False

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        return self._stagewise_p_value(taken, ahead, self.decide(taken, ahead).z.item())

    def _efficacy_statistic(
        self, taken: Sequence[LookStatistics], counts: Sequence[float]
    ) -> Floats:
        """The statistic that is compared with the efficacy bound."""
        return inverse_normal_z(taken, counts)


def stagewise_z(taken: Sequence[LookStatistics]) -> Floats:
    """Each stage's own z, by trial, stage and arm.

    It is 0 for a stage without information, and NaN for an arm that was dropped before the stage.
    """
    stages = []
    for look in taken:
        in_stage = look.tested | look.dropped_this_stage
        stages.append(np.where(in_stage, np.nan_to_num(look.stage_z), np.nan))
    return np.stack(stages, axis=1)


def inverse_normal_z(taken: Sequence[LookStatistics], counts: Sequence[float]) -> Floats:
    """The stages' statistics combined, with weights from the cumulative `counts`."""
    weights = np.sqrt(np.diff(counts, prepend=0) / counts[-1])
    return np.asarray((stagewise_z(taken) * weights[:, None]).sum(axis=1))


def combine_periods(z: Floats, sizes: Floats | Integers) -> Floats:
    """One z from those of the allocation periods, which are on the last axis.

    A period is weighted by its subjects of all arms together, a number that no outcome moves.
    """
    return np.asarray((np.nan_to_num(z) * np.sqrt(shares(sizes))).sum(axis=-1))
