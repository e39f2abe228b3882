"""What a procedure is told of a look, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from trialstats.results import Flags, Floats, Integers


@dataclass(frozen=True)
class LookTiming:
    """A look in the schedule. The count of one still ahead is its target."""

    number: int
    target: int
    count: int


@dataclass(frozen=True)
class LookStatistics:
    """Each arm against the control. A statistic that the data cannot give is NaN."""

    timing: LookTiming
    z: Floats  # of all the data so far
    stage_z: Floats  # of the subjects who are counted for the first time
    effective_sizes: Floats  # 1 / (1 / n0 + 1 / n), of the subjects counted
    tested: Flags  # the arm has not been dropped
    dropped_this_stage: Flags | bool = (
        False  # it was dropped on this stage's data, so it counts in its sets
    )
    relative_information_rate: Floats | float = (
        1.0  # of its information from now on, by count, over that so far
    )
    first_stage_z: Floats | None = (
        None  # of the first stage as it stands now, if it was still followed
    )
    no_margin_z: Floats | None = None  # of all the data against no difference, if there is a margin


@dataclass(frozen=True)
class LookBounds:
    """A value for each look. Where a look has no bound, it is infinite."""

    efficacy: Floats
    futility: Floats
    harm: Floats
    cumulative_alpha: Floats


# From the counts and the numbers of a trial's looks, of which the last is the final one.
BoundarySolver = Callable[[tuple[int, ...], tuple[int, ...]], LookBounds]


class Crossed(IntEnum):
    NONE = 0
    EFFICACY = 1
    HARM = 2
    FUTILITY = 3


@dataclass(frozen=True)
class BoundaryDecision:
    """`adjusted` is what a closed test holds against the efficacy bound, in place of `z`."""

    z: Floats
    tested: Flags
    efficacy: Floats
    futility: float
    harm: float
    cumulative_alpha: float
    adjusted_z: Floats | None = None
    rejected: Flags | None = None  # where that depends on earlier looks too
    no_margin_z: Floats | None = None  # what meets the harm bound, if `z` is against a margin

    @property
    def crossings(self) -> dict[Crossed, Flags]:
        """Whether each boundary is crossed, the weightiest first. Two can be at once."""
        upward = self.z if self.adjusted_z is None else self.adjusted_z
        rejected = upward >= self.efficacy if self.rejected is None else self.rejected
        efficacy = rejected & (self.efficacy < np.inf)
        downward = self.z if self.no_margin_z is None else self.no_margin_z
        return {
            Crossed.EFFICACY: self.tested & efficacy,
            Crossed.HARM: self.tested & (downward <= self.harm),
            Crossed.FUTILITY: self.tested & ~efficacy & (self.z <= self.futility),
        }

    @property
    def crossed(self) -> Integers:
        """The weightiest boundary that is crossed."""
        crossings = self.crossings
        return np.asarray(np.select([*crossings.values()], [*crossings]))


@dataclass(frozen=True)
class RemainingLooks:
    """The looks ahead of one trial, as a test on the z of all its data. Rows are arms."""

    information_ratio: Floats  # the information at each look, over that now
    efficacy: Floats
    futility: Floats


@dataclass(frozen=True)
class AdaptationAdvice:
    """What the design's rule makes of its last interim look, for each trial."""

    arm: Integers  # the best of the experimental arms, from 0
    target: Integers | None = None  # of the final look; absent without re-estimation
    zone: NDArray[np.str_] | None = None
    planned_power: Floats | None = None  # conditional, if the trend holds
    new_power: Floats | None = None
