"""A design's bounds, solved at whatever counts its looks have."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from trialstats.adaptive.arms.design import MultiArmDesign
from trialstats.errors import InputError
from trialstats.procedures.looks import LookBounds
from trialstats.results import Floats
from trialstats.sequential import Boundary, boundaries, observed_boundaries
from trialstats.sequential.futility_threshold import z_at_conditional_power
from trialstats.sequential.observed import ObservedBoundaries, observed_boundaries_of
from trialstats.sequential.schedule import Bounds
from trialwatch.designs.group_sequential.table import GroupSequentialTable, Multiplicity

Counts = tuple[int, ...]


@dataclass(frozen=True)
class DesignBounds:
    """The bounds of a [design] table, whose alpha is shared among `experimental_arms`."""

    table: GroupSequentialTable
    experimental_arms: int = 1
    allocation_ratio: float = 1.0  # the smallest arm's subjects, to a control
    multiplicity: Multiplicity = "dunnett"

    def __call__(self, counts: Counts, numbers: Counts) -> LookBounds:
        """Return the bounds of the looks `numbers` at `counts`. The last is the final look."""
        return _all_bounds(self, counts, numbers)

    def futility(self, counts: Counts, numbers: Counts) -> Boundary | None:
        """Return the futility boundary, with a rule on conditional power as bounds on z."""
        if not self.table.futility_power:
            return self.table.futility
        z: list[float | None] = [None] * (len(self.table.looks) - 1)
        for k in range(1, len(counts)):
            z[numbers[k - 1] - 1] = _futility_z(self, counts[:k], numbers[:k])
        return Boundary(family="fixed", z=tuple(z))

    def without_harm(
        self, counts: Counts, numbers: Counts, futility: Boundary | None
    ) -> LookBounds:
        """Return the efficacy and futility bounds, and the family-wise alpha spent."""
        table = self.table
        if self.experimental_arms > 1 and self.multiplicity == "dunnett":
            level = table.alpha / table.sides
            solved = self._with_shared_control(counts, numbers, futility)
        else:
            level = self._level_of_each_arm()
            efficacy = table.efficacy.scaled(level / table.alpha)
            solved = self.for_one_arm(counts, numbers, efficacy, level, futility)
        no_bounds = np.full(len(counts), -np.inf)
        futility_z = no_bounds
        if solved.futility_z:
            futility_z = _as_array((*solved.futility_z, None), -np.inf)
        return LookBounds(
            efficacy=_as_array(solved.efficacy_z, np.inf),
            futility=futility_z,
            harm=no_bounds,
            cumulative_alpha=np.array(solved.cumulative_alpha) * (table.alpha / level),
        )

    def for_one_arm(
        self,
        counts: Counts,
        numbers: Counts,
        efficacy: Boundary,
        alpha: float,
        futility: Boundary | None,
    ) -> ObservedBoundaries:
        table = self.table
        return observed_boundaries(
            information=counts,
            look_numbers=None if table.flexible else numbers,
            final=True,
            max_information=table.looks[-1],
            timing=table.timing,
            efficacy=efficacy,
            alpha=alpha,
            sides=table.sides,
            futility=futility,
            binding=table.binding,
            power=table.power if futility else None,
        )

    def _level_of_each_arm(self) -> float:
        if self.experimental_arms > 1 and self.multiplicity == "sidak":
            return float(1 - (1 - self.table.alpha) ** (1 / self.experimental_arms))
        return self.table.alpha / self.experimental_arms

    def _with_shared_control(
        self, counts: Counts, numbers: Counts, futility: Boundary | None
    ) -> ObservedBoundaries:
        """Return Dunnett's bounds. Two sides each have half of alpha."""
        table = self.table
        design = MultiArmDesign.of(
            self.experimental_arms,
            table.efficacy.scaled(1 / table.sides),
            alpha=table.alpha / table.sides,
            allocation_ratio=self.allocation_ratio,
            futility=futility,
            binding=table.binding,
        )
        return observed_boundaries_of(
            design,
            np.array(counts) / table.looks[-1],
            planned=np.array(table.timing),
            final=True,
            look_numbers=None if table.flexible else numbers,
        )


@functools.lru_cache(maxsize=4096)
def _all_bounds(solver: DesignBounds, counts: Counts, numbers: Counts) -> LookBounds:
    table = solver.table
    bounds = solver.without_harm(counts, numbers, solver.futility(counts, numbers))
    if table.harm is None:
        return replace(bounds, harm=-bounds.efficacy) if table.sides == 2 else bounds
    try:  # each arm has the whole level, since sharing it would make harm harder to see
        harm = solver.for_one_arm(counts, numbers, table.harm, table.harm.alpha, None)
    except InputError as error:
        raise InputError(str(error).replace("efficacy", "harm")) from None
    return replace(bounds, harm=-_as_array(harm.efficacy_z, np.inf))


@functools.lru_cache(maxsize=1024)
def _futility_z(solver: DesignBounds, counts: Counts, numbers: Counts) -> float | None:
    """Return the z of the last of these looks at which conditional power is at its threshold.

    That power is over the planned looks left, so later looks cannot move a bound.
    """
    table = solver.table
    assert table.futility_power
    later_counts = table.looks[numbers[-1] :]
    later_numbers = range(numbers[-1] + 1, len(table.looks) + 1)
    bounds = solver.without_harm((*counts, *later_counts), (*numbers, *later_numbers), None)
    drift = None
    if table.futility_power_under == "design":
        drift = boundaries(
            efficacy=table.efficacy, timing=table.timing, alpha=table.alpha, power=table.power
        ).drift
    timing = np.array([counts[-1], *later_counts]) / table.looks[-1]
    efficacy_from_here = bounds.efficacy[len(counts) - 1 :]
    return z_at_conditional_power(timing, efficacy_from_here, table.futility_power, drift)


def _as_array(bounds: Bounds, absent: float) -> Floats:
    return np.array([absent if z is None else z for z in bounds])
