"""Tests by stages of several arms, which hold the family-wise error whichever arms are dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.special import ndtri

from trialstats.adaptive.arms.closure import Intersection, closed_fisher_p_values, closed_test
from trialstats.adaptive.arms.dunnett import correlation
from trialstats.procedures.group_sequential import timings_of
from trialstats.procedures.inverse_normal import InverseNormalTest, stagewise_z
from trialstats.procedures.looks import (
    BoundaryDecision,
    LookStatistics,
    LookTiming,
    RemainingLooks,
)
from trialstats.results import Floats


@dataclass(frozen=True)
class ClosedInverseNormalTest(InverseNormalTest):
    """An arm's outlook has the handicap so far, and none for the other arms in later stages."""

    intersection: Intersection
    allocation_ratio: float

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        places = timings_of(taken, ahead)
        found = closed_test(
            stagewise_z(taken),
            self.boundary_counts(places),
            self.bounds(places).efficacy,
            intersection=self.intersection,
            allocation_ratio=self.allocation_ratio,
        )
        adjusted, rejected = found.adjusted_z[:, -1], found.rejected_at > 0
        return replace(super().decide(taken, ahead), adjusted_z=adjusted, rejected=rejected)

    def power(self, places: Sequence[LookTiming], drift: float) -> float | None:
        return None

    def _upward(self, taken: Sequence[LookStatistics], counts: Sequence[float]) -> Floats:
        stages, test = stagewise_z(taken), self.intersection
        found = closed_test(
            stages, counts, intersection=test, allocation_ratio=self.allocation_ratio
        )
        return found.adjusted_z[:, -1].clip(min=-30)


@dataclass(frozen=True)
class ClosedFisherTest(ClosedInverseNormalTest):
    """Its adjusted p-value is shown as a z. There is no early rejection, and no outlook."""

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        p = closed_fisher_p_values(
            stagewise_z(taken), self.intersection, correlation(self.allocation_ratio)
        )
        return replace(super().decide(taken, ahead), adjusted_z=-ndtri(p), rejected=None)

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        return None
