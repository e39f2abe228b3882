"""Closed combination tests, which control the family-wise error whichever arms are dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.special import ndtri

from trialstats.adaptive.arms.closure import Intersection, closed_fisher_p_values, closed_test
from trialstats.adaptive.arms.dunnett import correlation
from trialstats.procedures.group_sequential import timings_of
from trialstats.procedures.inverse_normal import InverseNormalTest, stagewise_z
from trialstats.procedures.looks import BoundaryDecision, LookStatistics, LookTiming, RemainingLooks
from trialstats.results import Floats


@dataclass(frozen=True)
class ClosedInverseNormalTest(InverseNormalTest):
    """The closed test of several arms, with the stages combined by the inverse normal method.

    An arm's remaining looks carry the multiplicity adjustment of the stages so far, and none for
    the other arms in later stages.
    """

    intersection: Intersection
    allocation_ratio: float

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        timings = timings_of(taken, ahead)
        closed = closed_test(
            stagewise_z(taken),
            self.boundary_counts(timings),
            self.bounds(timings).efficacy,
            intersection=self.intersection,
            allocation_ratio=self.allocation_ratio,
        )
        return replace(
            super().decide(taken, ahead),
            adjusted_z=closed.adjusted_z[:, -1],
            rejected=closed.rejected_at > 0,
        )

    def power(self, timings: Sequence[LookTiming], drift: float) -> float | None:
        return None

    def _efficacy_statistic(
        self, taken: Sequence[LookStatistics], counts: Sequence[float]
    ) -> Floats:
        closed = closed_test(
            stagewise_z(taken),
            counts,
            intersection=self.intersection,
            allocation_ratio=self.allocation_ratio,
        )
        return closed.adjusted_z[:, -1].clip(min=-30)


@dataclass(frozen=True)
class ClosedFisherTest(ClosedInverseNormalTest):
    """The closed test of several arms, with the stages combined by Fisher's product.

    Its adjusted p-value is shown as a z. There is no early rejection, and no conditional power.
    """

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        rho = correlation(self.allocation_ratio)
        adjusted_p = closed_fisher_p_values(stagewise_z(taken), self.intersection, rho)
        return replace(super().decide(taken, ahead), adjusted_z=-ndtri(adjusted_p), rejected=None)

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        return None
