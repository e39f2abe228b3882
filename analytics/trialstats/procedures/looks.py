"""The statistics that a test takes at a look, and the bounds, decisions and advice it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from trialstats.results import Flags, Floats, Integers


@dataclass(frozen=True)
class LookTiming:
    """When a look is taken, as a count of events or of subjects with an outcome."""

    number: int  # from 1
    target: int  # the count that was planned
    count: int  # the count that was reached; for a look still ahead, its target
    # The time, from 0 to 1, at which the spending functions are read. By default it is the count
    # over the planned maximum. The final look spends all that is left, whatever its time.
    spending_time: float | None = None
    # The test's own information, in any unit, if that does not follow the count. It is 0 where the
    # data give no test, and None where it is not known, as at a look still ahead.
    information: float | None = None


@dataclass(frozen=True)
class LookStatistics:
    """The statistics of each experimental arm against the control at one look.

    A statistic that the data cannot give is NaN.
    """

    timing: LookTiming
    z: Floats  # of all the data so far
    stage_z: Floats  # of the subjects who are counted for the first time
    effective_sizes: Floats  # 1 / (1 / n0 + 1 / n), of the subjects counted
    tested: Flags  # the arm has not been dropped
    # An arm that was dropped on this stage's data still counts in the closed test's intersections.
    dropped_this_stage: Flags | bool = False
    # The information that an arm gains per count from now on, over what it has gained so far.
    relative_information_rate: Floats | float = 1.0
    # The first stage's z as it stands now, if its subjects were still followed after their look.
    first_stage_z: Floats | None = None
    no_margin_z: Floats | None = None  # of all the data against no difference, if there is a margin
    effects: Floats | None = None  # the estimated effects, if a bound is stated on them


@dataclass(frozen=True)
class LookBounds:
    """The bounds on z, and the alpha spent, with a value for each look.

    Where a look has no bound, it is infinite.
    """

    efficacy: Floats
    futility: Floats
    harm: Floats
    cumulative_alpha: Floats


@dataclass(frozen=True)
class LookSchedule:
    """All of a trial's looks, as their bounds are solved. The last is the final look."""

    counts: tuple[int, ...]
    numbers: tuple[int, ...]
    spending_times: tuple[float, ...] | None = None  # by default, spending follows the counts
    information: tuple[float | None, ...] | None = None  # by default, so does the correlation

    def up_to(self, looks: int) -> "LookSchedule":
        """The first so many looks."""
        times = self.spending_times and self.spending_times[:looks]
        information = self.information and self.information[:looks]
        return LookSchedule(self.counts[:looks], self.numbers[:looks], times, information)


BoundarySolver = Callable[[LookSchedule], LookBounds]


class Crossed(IntEnum):
    """The boundary that an arm has crossed. If it crosses two, the lower value takes precedence."""

    NONE = 0
    EFFICACY = 1
    HARM = 2
    FUTILITY = 3


@dataclass(frozen=True)
class BoundaryDecision:
    """Each arm's statistic at one look, the bounds that it faces, and which of them it crosses."""

    z: Floats
    tested: Flags
    efficacy: Floats
    futility: float
    harm: float
    cumulative_alpha: float
    adjusted_z: Floats | None = None  # what a closed test compares with the efficacy bound
    rejected: Flags | None = None  # given where rejection depends on earlier looks too
    no_margin_z: Floats | None = None  # compared with the harm bound, if `z` is against a margin
    # Given where the bound is on the estimate, so that `futility` or `harm` only approximates it.
    futile: Flags | None = None
    harmful: Flags | None = None

    @property
    def crossings(self) -> dict[Crossed, Flags]:
        """Whether each boundary is crossed, in order of precedence. Two can be crossed at once."""
        efficacy_statistic = self.z if self.adjusted_z is None else self.adjusted_z
        harm_statistic = self.z if self.no_margin_z is None else self.no_margin_z
        rejected = efficacy_statistic >= self.efficacy if self.rejected is None else self.rejected
        efficacy = rejected & (self.efficacy < np.inf)
        harmful = harm_statistic <= self.harm if self.harmful is None else self.harmful
        futile = self.z <= self.futility if self.futile is None else self.futile
        return {
            Crossed.EFFICACY: self.tested & efficacy,
            Crossed.HARM: self.tested & harmful,
            Crossed.FUTILITY: self.tested & ~efficacy & futile,
        }

    @property
    def crossed(self) -> Integers:
        """The crossed boundary that takes precedence, as values of `Crossed`."""
        crossings = self.crossings
        return np.asarray(np.select(list(crossings.values()), list(crossings)))


@dataclass(frozen=True)
class RemainingLooks:
    """The looks ahead of one trial, as conditional power needs them.

    The bounds are on the z of all the trial's data. Rows are arms, and columns are looks.
    """

    information_ratio: Floats  # the information at each look, over that now
    efficacy: Floats
    futility: Floats
    futility_effects: Floats | None = None  # by look, if the bound is stated on the estimate


@dataclass(frozen=True)
class AdaptationAdvice:
    """The arm and the size that the design advises at its last interim look, for each trial."""

    arm: Integers  # the best of the experimental arms, from 0
    target: Integers | None = None  # of the final look; absent without re-estimation
    zone: NDArray[np.str_] | None = None
    planned_power: Floats | None = None  # conditional power at the planned size, under the trend
    new_power: Floats | None = None  # the same at the new target
