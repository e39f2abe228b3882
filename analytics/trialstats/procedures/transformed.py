"""A test whose z stands for another statistic, and is not normal."""

from collections.abc import Sequence
from dataclasses import dataclass

from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.looks import LookStatistics, LookTiming


@dataclass(frozen=True)
class TransformedTest(GroupSequentialTest):
    """z and its bounds are normal quantiles of an exact p-value, or of a posterior probability.

    They decide as any z does, and no formula for a normal z applies to them.
    """

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> None:
        return None

    def has_standard_inference(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        return False

    def power(self, timings: Sequence[LookTiming], drift: float) -> None:
        return None
