"""The group sequential test, from which the other procedures differ in some part."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from trialstats.procedures.looks import (
    AdaptationAdvice,
    BoundaryDecision,
    BoundarySolver,
    LookBounds,
    LookStatistics,
    LookTiming,
    RemainingLooks,
)
from trialstats.results import Floats, or_none
from trialstats.sequential import crossing_probabilities
from trialstats.sequential.stagewise import StagewiseOrdering


@dataclass(frozen=True)
class GroupSequentialTest:
    """The z of all the data so far, against bounds at the counts that were reached."""

    solver: BoundarySolver
    planned_count: int  # the final look's target, as the protocol has it
    sides: Literal[1, 2]
    binding: bool
    selects_best_arm: bool  # the best arm is to go on alone after the first look

    uses_stage_z: ClassVar[bool] = False  # it needs each stage's own z

    def boundary_counts(self, places: Sequence[LookTiming]) -> tuple[int, ...]:
        """Where the bounds are solved. `places` end with the final look."""
        return tuple(place.count for place in places)

    def bounds(self, places: Sequence[LookTiming]) -> LookBounds:
        """The bounds, as far as they do not depend on results."""
        return self.solver(self.boundary_counts(places), tuple(place.number for place in places))

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        """Judge the last of the looks taken."""
        limits, now, k = self.bounds(timings_of(taken, ahead)), taken[-1], len(taken) - 1
        efficacy = np.full_like(now.z, limits.efficacy[k])
        return BoundaryDecision(
            z=now.z,
            tested=now.tested,
            efficacy=efficacy,
            futility=limits.futility[k],
            harm=limits.harm[k],
            cumulative_alpha=limits.cumulative_alpha[k],
            no_margin_z=now.no_margin_z,
        )

    def projected_efficacy(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> Floats:
        """The efficacy bounds of the looks ahead of one trial, with a row for each arm or all."""
        return self.bounds(timings_of(taken, ahead)).efficacy[None, len(taken) :]

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        """`now` is the last look taken, or the data since."""
        futility = self.bounds(timings_of(taken, ahead)).futility[len(taken) :]
        shape = (now.z.shape[1], len(ahead))
        more = np.array([place.count / now.timing.count - 1 for place in ahead])
        return RemainingLooks(
            1 + more * np.broadcast_to(now.relative_information_rate, now.z.shape).T,
            np.broadcast_to(self.projected_efficacy(taken, ahead), shape),
            np.broadcast_to(futility, shape),
        )

    def advice(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> AdaptationAdvice | None:
        if not (self.selects_best_arm and len(taken) == 1 and ahead):
            return None
        now = taken[0]
        return AdaptationAdvice(
            np.where(now.tested & ~np.isnan(now.z), now.z, -np.inf).argmax(axis=1)
        )

    def has_standard_inference(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        """Whether the estimates and intervals of a two-arm group sequential test apply."""
        return len(taken[-1].z[0]) == 1

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        """Of one two-arm trial that ends here and is not ordinary."""
        return None

    def power(self, places: Sequence[LookTiming], drift: float) -> float | None:
        """That of one arm, if nothing is adapted. `drift` is the mean of the last z."""
        limits, counts = self.bounds(places), self.boundary_counts(places)
        futile = np.isfinite(limits.futility).any()
        found = crossing_probabilities(
            timing=[count / counts[-1] for count in counts],
            efficacy_z=or_none(limits.efficacy),
            futility_z=or_none(limits.futility[:-1]) if futile else None,
            sides=self.sides,
            drift=drift,
        )
        return found.total_upper

    def _stagewise_p(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming], z: float
    ) -> float:
        """For a statistic that has the law of the group sequential one at `counts`."""
        places, before = timings_of(taken, ahead), len(taken) - 1
        limits = self.bounds(places)
        obeyed = self.binding and np.isfinite(limits.futility[:before]).any()
        ordering = StagewiseOrdering.of(
            np.array(self.boundary_counts(places)[: before + 1], dtype=float),
            or_none(limits.efficacy[:before]),
            or_none(limits.futility[:before]) if obeyed else None,
            self.sides,
        )
        return ordering.p_value(z)


def timings_of(taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> list[LookTiming]:
    return [*(look.timing for look in taken), *ahead]
