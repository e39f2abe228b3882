"""A design's bounds, solved at whatever counts its looks have."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialstats.adaptive.arms.design import MultiArmDesign
from trialstats.errors import InputError
from trialstats.procedures.looks import LookBounds, LookSchedule
from trialstats.results import Floats
from trialstats.sequential import Boundary
from trialstats.sequential.by_information import bounds_by_information, growing_information
from trialstats.sequential.design import SequentialDesign
from trialstats.sequential.futility_threshold import z_at_conditional_power
from trialstats.sequential.observed import (
    ObservedBoundaries,
    observed_boundaries_of,
    observed_rules,
)
from trialstats.sequential.repeated import repeated_p_value
from trialstats.sequential.schedule import Bounds, increasing
from trialstats.sequential.spending import Rule
from trialwatch.designs.group_sequential.table import GroupSequentialTable, Multiplicity


@dataclass(frozen=True)
class DesignBounds:
    """The bounds of a [design] table, whose alpha is shared among `experimental_arms`."""

    table: GroupSequentialTable
    experimental_arms: int = 1
    allocation_ratio: float = 1.0  # the smallest arm's subjects, to a control
    multiplicity: Multiplicity = "dunnett"
    safe_rule: bool = False  # nothing is known of how the looks correlate

    def __call__(self, schedule: LookSchedule) -> LookBounds:
        return _all_bounds(self, schedule)

    def futility(self, schedule: LookSchedule) -> Boundary | None:
        """Return the futility boundary, with a rule on conditional power as bounds on z."""
        table = self.table
        if not table.futility_power:
            return table.futility.on_z(len(table.looks) - 1) if table.futility else None
        if schedule.spending_times:
            raise InputError(
                "futility_power: needs the bounds of later analyses to follow from their counts, "
                "and cannot follow a spending time. State the futility bounds outright."
            )
        z: list[float | None] = [None] * (len(table.looks) - 1)
        for taken, number in enumerate(schedule.numbers[:-1], start=1):
            bound = _futility_z(self, schedule.up_to(taken))
            if table.binding and bound is not None:
                # Earlier binding stops lower this look's efficacy bound, at a late look below that.
                so_far = self.without_harm(schedule, Boundary(family="fixed", z=tuple(z)))
                bound = min(bound, float(so_far.efficacy[taken - 1]))
            z[number - 1] = bound
        return Boundary(family="fixed", z=tuple(z))

    def without_harm(self, schedule: LookSchedule, futility: Boundary | None) -> LookBounds:
        """Return the efficacy and futility bounds, and the alpha spent."""
        two_sided = self.table.sides == 2
        design = self._design(None if two_sided else futility)
        solved = self.correlated(design, schedule, skips=True)
        interim_z = solved.futility_z
        if two_sided and futility:  # it does not bind, and is that of the test's upper side
            interim_z = self.solved(self._upper_side(design, futility), schedule).futility_z
        no_bounds = np.full(len(schedule.counts), -np.inf)
        futility_z = _as_array((*interim_z, None), -np.inf) if interim_z else no_bounds
        return LookBounds(
            efficacy=_as_array(solved.efficacy_z, np.inf),
            futility=futility_z,
            harm=no_bounds,
            cumulative_alpha=np.array(solved.cumulative_alpha) * (self.table.alpha / design.alpha),
        )

    def solved(self, design: SequentialDesign, schedule: LookSchedule) -> ObservedBoundaries:
        table = self.table
        return observed_boundaries_of(
            design,
            increasing("timing", schedule.counts) / table.looks[-1],
            planned=np.array(table.timing),
            final=True,
            look_numbers=None if table.flexible else schedule.numbers,
            spending_times=schedule.spending_times,
        )

    def rules(self, schedule: LookSchedule, *, for_harm: bool = False) -> Sequence[Rule]:
        """Return what each look may spend for efficacy or for harm, or the bound that it keeps."""
        table = self.table
        return observed_rules(
            self.harm_design() if for_harm else self._design(None),
            increasing("timing", schedule.counts) / table.looks[-1],
            planned=np.array(table.timing),
            final=True,
            look_numbers=None if table.flexible else schedule.numbers,
            spending_times=schedule.spending_times,
        ).efficacy

    def harm_design(self) -> SequentialDesign:
        """Return the test for harm. Sharing its level among arms would make harm harder to see."""
        harm = self.table.harm
        assert harm is not None
        return SequentialDesign(
            harm.on_z(len(self.table.looks)),
            harm.alpha,
            sides=1,
            futility=None,
            binding=False,
            power=None,
            efficacy_skips=harm.skip,
        )

    def correlated(
        self, design: SequentialDesign, schedule: LookSchedule, *, skips: bool
    ) -> ObservedBoundaries:
        """Return the bounds at the test's own correlation, which may not be that of the counts.

        With `skips`, an interim look whose information has not grown has no bound.
        """
        by_count = self.solved(design, schedule)
        if self.safe_rule:
            information = np.full(len(schedule.counts), np.nan)
        elif schedule.information:
            information = growing_information(schedule.counts, schedule.information)
        else:
            return by_count
        arms = design.treatment_arms if isinstance(design, MultiArmDesign) else 1
        skips = skips and not self.safe_rule
        return bounds_by_information(design, by_count, information, skips=skips, arms=arms)

    def repeated_p_value(self, schedule: LookSchedule, taken: int, z: float) -> float | None:
        """Return the alpha at which the bound of the last of the looks taken would equal z."""
        table = self.table
        so_far = schedule.up_to(taken)
        if so_far.information:
            return self._repeated_p_value_by_information(schedule, taken, z)
        return repeated_p_value(
            self._design(self.futility(schedule) if table.binding else None),
            z,
            np.array(so_far.counts) / table.looks[-1],
            planned=np.array(table.timing),
            final=taken == len(schedule.counts),
            look_numbers=None if table.flexible else so_far.numbers,
            spending_times=so_far.spending_times,
        )

    def _repeated_p_value_by_information(
        self, schedule: LookSchedule, taken: int, z: float
    ) -> float | None:
        """Return the same from the looks that were tested, if their alpha follows a function."""
        table = self.table
        so_far = schedule.up_to(taken)
        assert so_far.information
        information = growing_information(so_far.counts, so_far.information)
        tested = np.flatnonzero(np.isfinite(information))
        binds = table.binding and table.has_futility
        if binds or not table.efficacy.spends or math.isnan(information[-1]):
            return None
        times = np.array(so_far.spending_times or np.array(so_far.counts) / table.looks[-1])
        return repeated_p_value(
            self._design(None),
            z,
            information[tested] / information[-1],
            planned=np.array(table.timing),
            final=taken == len(schedule.counts),
            look_numbers=None if table.flexible else [so_far.numbers[k] for k in tested],
            spending_times=times[tested].clip(max=1).tolist(),
        )

    def _design(self, futility: Boundary | None) -> SequentialDesign:
        """Return the test that each arm faces."""
        table = self.table
        efficacy = table.efficacy.on_z(len(table.looks), table.sides)
        design: SequentialDesign
        if self.experimental_arms > 1 and self.multiplicity == "dunnett":
            design = MultiArmDesign.of(  # two sides each have half of alpha
                self.experimental_arms,
                efficacy.scaled(1 / table.sides),
                alpha=table.alpha / table.sides,
                allocation_ratio=self.allocation_ratio,
                futility=futility,
                binding=table.binding,
            )
        else:
            level = self._level_of_each_arm()
            design = SequentialDesign(
                efficacy=efficacy.scaled(level / table.alpha),
                alpha=level,
                sides=table.sides,
                futility=futility,
                binding=table.binding,
                power=table.power if futility else None,
            )
        return replace(
            design,
            efficacy_skips=table.efficacy.skip,
            futility_skips=table.futility.skip if table.futility else (),
            final_spends_rest=table.final_spends_rest,
        )

    def _upper_side(self, design: SequentialDesign, futility: Boundary) -> SequentialDesign:
        """Return the one-sided test for benefit within a design, with a futility boundary."""
        return replace(
            design,
            efficacy=design.efficacy.scaled(1 / design.sides),
            alpha=design.side_alpha,
            sides=1,
            futility=futility,
            power=self.table.power if futility.spends else None,
        )

    def design_drift(self) -> float:
        """Return the mean of the last z at which one arm alone has the stated power."""
        design = replace(DesignBounds(self.table)._design(None), power=self.table.power)
        return design.plan(np.array(self.table.timing)).drift

    def _level_of_each_arm(self) -> float:
        if self.multiplicity == "none":
            return self.table.alpha
        if self.experimental_arms > 1 and self.multiplicity == "sidak":
            return float(1 - (1 - self.table.alpha) ** (1 / self.experimental_arms))
        return self.table.alpha / self.experimental_arms


@functools.lru_cache(maxsize=4096)
def _all_bounds(solver: DesignBounds, schedule: LookSchedule) -> LookBounds:
    table = solver.table
    bounds = solver.without_harm(schedule, solver.futility(schedule))
    if table.harm is None:
        return replace(bounds, harm=-bounds.efficacy) if table.sides == 2 else bounds
    try:
        harm = solver.correlated(solver.harm_design(), schedule, skips=False)
    except InputError as error:
        raise InputError(str(error).replace("efficacy", "harm")) from None
    return replace(bounds, harm=-_as_array(harm.efficacy_z, np.inf))


@functools.lru_cache(maxsize=1024)
def _futility_z(solver: DesignBounds, so_far: LookSchedule) -> float | None:
    """Return the z of the last of these looks at which conditional power is at its threshold.

    That power is over the planned looks left, so later looks cannot move a bound.
    """
    table = solver.table
    assert table.futility_power
    later_counts = table.looks[so_far.numbers[-1] :]
    later_numbers = range(so_far.numbers[-1] + 1, len(table.looks) + 1)
    schedule = LookSchedule((*so_far.counts, *later_counts), (*so_far.numbers, *later_numbers))
    bounds = solver.without_harm(schedule, None)
    drift = solver.design_drift() if table.futility_power_under == "design" else None
    timing = np.array([so_far.counts[-1], *later_counts]) / table.looks[-1]
    efficacy_from_here = bounds.efficacy[len(so_far.counts) - 1 :]
    return z_at_conditional_power(timing, efficacy_from_here, table.futility_power, drift)


def _as_array(bounds: Bounds, absent: float) -> Floats:
    return np.array([absent if z is None else z for z in bounds])
