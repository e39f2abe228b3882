"""The group sequential test, which is also the base class of the adaptive tests."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from trialstats.procedures.effect_bounds import EffectBounds
from trialstats.procedures.looks import (
    AdaptationAdvice,
    BoundaryDecision,
    BoundarySolver,
    LookBounds,
    LookSchedule,
    LookStatistics,
    LookTiming,
    RemainingLooks,
)
from trialstats.results import Floats, or_none
from trialstats.sequential import crossing_probabilities
from trialstats.sequential.schedule import Bounds
from trialstats.sequential.stagewise import StagewiseOrdering


@dataclass(frozen=True)
class GroupSequentialTest:
    """Compares the z of all the data so far with bounds solved at the counts that were reached.

    In every method, `taken` has the looks so far and `ahead` those still planned, so `ahead` is
    empty at the final look. `timings` has both, and ends with the final look.
    """

    solver: BoundarySolver
    planned_count: int  # the final look's target, as the protocol has it
    sides: Literal[1, 2]
    binding: bool
    selects_best_arm: bool  # the best arm is to go on alone after the first look
    effect_bounds: EffectBounds | None = field(default=None, kw_only=True)

    uses_stage_z: ClassVar[bool] = False  # the test needs each stage's own z

    def boundary_counts(self, timings: Sequence[LookTiming]) -> tuple[int, ...]:
        """The counts at which the bounds are solved."""
        return tuple(timing.count for timing in timings)

    def schedule(self, timings: Sequence[LookTiming]) -> LookSchedule:
        """The counts, numbers and spending times at which the bounds are solved."""
        counts = self.boundary_counts(timings)
        numbers = tuple(timing.number for timing in timings)
        information = None
        if any(timing.information is not None for timing in timings):
            information = tuple(timing.information for timing in timings)
        if all(timing.spending_time is None for timing in timings):
            return LookSchedule(counts, numbers, information=information)
        interim_times = (
            count / self.planned_count if timing.spending_time is None else timing.spending_time
            for timing, count in zip(timings[:-1], counts[:-1], strict=True)
        )
        return LookSchedule(counts, numbers, (*interim_times, 1.0), information)

    def bounds(self, timings: Sequence[LookTiming]) -> LookBounds:
        """The bounds of every look, as far as they do not depend on results."""
        bounds = self.solver(self.schedule(timings))
        return self.effect_bounds.with_z(bounds, timings) if self.effect_bounds else bounds

    def decide(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> BoundaryDecision:
        """Compare the last of the looks taken with its bounds."""
        timings = timings_of(taken, ahead)
        bounds = self.bounds(timings)
        look = len(taken) - 1
        now = taken[look]
        decision = BoundaryDecision(
            z=now.z,
            tested=now.tested,
            efficacy=np.full_like(now.z, bounds.efficacy[look]),
            futility=bounds.futility[look],
            harm=bounds.harm[look],
            cumulative_alpha=bounds.cumulative_alpha[look],
            no_margin_z=now.no_margin_z,
        )
        if self.effect_bounds is None or now.effects is None:
            return decision
        return self.effect_bounds.applied_to(decision, now.effects, timings, look)

    def projected_efficacy(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> Floats:
        """The efficacy bounds of the looks ahead of one trial.

        There is a row for each arm, or a single row if all arms have the same bounds.
        """
        return self.bounds(timings_of(taken, ahead)).efficacy[None, len(taken) :]

    def remaining_looks(
        self, taken: Sequence[LookStatistics], now: LookStatistics, ahead: Sequence[LookTiming]
    ) -> RemainingLooks | None:
        """The looks ahead as conditional power needs them, or None if the test gives no such power.

        `now` is the last look taken, or the data since.
        """
        futility = self.bounds(timings_of(taken, ahead)).futility[len(taken) :]
        count_growth = np.array([timing.count / now.timing.count - 1 for timing in ahead])
        information_rate = np.broadcast_to(now.relative_information_rate, now.z.shape).T
        arms_by_looks = (now.z.shape[1], len(ahead))
        return RemainingLooks(
            information_ratio=1 + count_growth * information_rate,
            efficacy=np.broadcast_to(self.projected_efficacy(taken, ahead), arms_by_looks),
            futility=np.broadcast_to(futility, arms_by_looks),
            futility_effects=self.effect_bounds.futility_at(ahead) if self.effect_bounds else None,
        )

    def advice(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> AdaptationAdvice | None:
        """The adaptation that the design advises at the last look taken, if any."""
        if not (self.selects_best_arm and len(taken) == 1 and ahead):
            return None
        first = taken[0]
        eligible = first.tested & ~np.isnan(first.z)
        return AdaptationAdvice(arm=np.where(eligible, first.z, -np.inf).argmax(axis=1))

    def has_standard_inference(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]
    ) -> bool:
        """Whether the estimates and intervals of a two-arm group sequential test apply."""
        experimental_arms = len(taken[-1].z[0])
        return experimental_arms == 1

    def p_value(self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming]) -> float | None:
        """The overall p-value of one two-arm trial that ends here without standard inference."""
        return None

    def power(self, timings: Sequence[LookTiming], drift: float) -> float | None:
        """The power for one arm if nothing is adapted, or None if the test has no formula for it.

        `drift` is the mean of z at the final look.
        """
        bounds = self.bounds(timings)
        counts = self.boundary_counts(timings)
        futility_z, sides = lower_stops(bounds.futility, bounds.efficacy, self.sides)
        return crossing_probabilities(
            timing=[count / counts[-1] for count in counts],
            efficacy_z=or_none(bounds.efficacy),
            futility_z=futility_z,
            sides=sides,
            drift=drift,
        ).total_upper

    def _stagewise_p_value(
        self, taken: Sequence[LookStatistics], ahead: Sequence[LookTiming], z: float
    ) -> float:
        """The p-value of `z` at the last look taken, in the stagewise ordering.

        `z` must be distributed as a group sequential statistic is at `boundary_counts`.
        """
        timings = timings_of(taken, ahead)
        earlier = len(taken) - 1
        bounds = self.bounds(timings)
        futility_binds = self.binding and np.isfinite(bounds.futility[:earlier]).any()
        ordering = StagewiseOrdering.of(
            np.array(self.boundary_counts(timings)[: earlier + 1], dtype=float),
            or_none(bounds.efficacy[:earlier]),
            or_none(bounds.futility[:earlier]) if futility_binds else None,
            self.sides,
        )
        return ordering.p_value(z)


def lower_stops(
    futility: Floats, efficacy: Floats, sides: Literal[1, 2]
) -> tuple[Bounds | None, Literal[1, 2]]:
    """The `futility_z` and `sides` that tell a calculator of power where a trial stops below.

    With two sides and a futility bound, that is at the higher of the two lower bounds.
    """
    if not np.isfinite(futility[:-1]).any():
        return None, sides
    lower = np.maximum(futility, -efficacy) if sides == 2 else futility
    return or_none(np.minimum(lower, efficacy)[:-1]), 1


def timings_of(
    taken: Sequence[LookStatistics], ahead: Sequence[LookTiming] = ()
) -> list[LookTiming]:
    """The timings of the looks taken, followed by those of the looks ahead."""
    return [*(look.timing for look in taken), *ahead]
