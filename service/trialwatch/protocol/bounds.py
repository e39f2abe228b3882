"""A design's bounds at any counts."""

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
from trialwatch.protocol.design import GroupSequentialTable, Multiplicity

Counts = tuple[int, ...]


@dataclass(frozen=True)
class Boundaries:
    """Alpha is shared among `arms`. Each has `ratio` subjects to a control, or more."""

    design: GroupSequentialTable
    arms: int = 1
    ratio: float = 1.0
    multiplicity: Multiplicity = "dunnett"

    def __call__(self, counts: Counts, numbers: Counts) -> LookBounds:
        """Of the looks `numbers` at `counts`. The last of them is the final one."""
        return _limits(self, counts, numbers)

    def futility(self, counts: Counts, numbers: Counts) -> Boundary | None:
        """The futility boundary, with a rule on conditional power turned into bounds on z."""
        if not self.design.futility_power:
            return self.design.futility
        z: list[float | None] = [None] * (len(self.design.looks) - 1)
        for k in range(1, len(counts)):
            z[numbers[k - 1] - 1] = _futility_z(self, counts[:k], numbers[:k])
        return Boundary(family="fixed", z=tuple(z))

    def efficacy(self, counts: Counts, numbers: Counts, futility: Boundary | None) -> LookBounds:
        design, none = self.design, np.full(len(counts), -np.inf)
        if self.arms > 1 and self.multiplicity == "dunnett":
            found, level = (
                self._shared_control(counts, numbers, futility),
                design.alpha / design.sides,
            )
        else:
            level = design.alpha / self.arms
            if self.arms > 1 and self.multiplicity == "sidak":
                level = 1 - (1 - design.alpha) ** (1 / self.arms)
            efficacy = design.efficacy.scaled(level / design.alpha)
            found = self.solved(counts, numbers, efficacy, level, futility)
        return LookBounds(
            _numbers(found.efficacy_z, np.inf),
            _numbers((*found.futility_z, None), -np.inf) if found.futility_z else none,
            none,
            np.array(found.cumulative_alpha) * (design.alpha / level),
        )

    def solved(
        self,
        counts: Counts,
        numbers: Counts,
        efficacy: Boundary,
        alpha: float,
        futility: Boundary | None,
    ) -> ObservedBoundaries:
        design = self.design
        return observed_boundaries(
            information=counts,
            look_numbers=None if design.flexible else numbers,
            final=True,
            max_information=design.looks[-1],
            timing=design.timing,
            efficacy=efficacy,
            alpha=alpha,
            sides=design.sides,
            futility=futility,
            binding=design.binding,
            power=design.power if futility else None,
        )

    def _shared_control(
        self, counts: Counts, numbers: Counts, futility: Boundary | None
    ) -> ObservedBoundaries:
        """Two sides each have half of alpha."""
        design = self.design
        shared = MultiArmDesign.of(
            self.arms,
            design.efficacy.scaled(1 / design.sides),
            alpha=design.alpha / design.sides,
            allocation_ratio=self.ratio,
            futility=futility,
            binding=design.binding,
        )
        return observed_boundaries_of(
            shared,
            np.array(counts) / design.looks[-1],
            planned=np.array(design.timing),
            final=True,
            look_numbers=None if design.flexible else numbers,
        )


@functools.lru_cache(maxsize=4096)
def _limits(family: Boundaries, counts: Counts, numbers: Counts) -> LookBounds:
    design = family.design
    limits = family.efficacy(counts, numbers, family.futility(counts, numbers))
    if design.harm is None:
        return replace(limits, harm=-limits.efficacy) if design.sides == 2 else limits
    try:  # each arm has the whole level, since sharing it would make harm harder to see
        harm = family.solved(counts, numbers, design.harm, design.harm.alpha, None)
    except InputError as error:
        raise InputError(str(error).replace("efficacy", "harm")) from None
    return replace(limits, harm=-_numbers(harm.efficacy_z, np.inf))


@functools.lru_cache(maxsize=1024)
def _futility_z(family: Boundaries, counts: Counts, numbers: Counts) -> float | None:
    """Conditional power is over the planned looks left, so later looks cannot move a bound."""
    design = family.design
    assert design.futility_power
    later = design.looks[numbers[-1] :]
    every = (*numbers, *range(numbers[-1] + 1, len(design.looks) + 1))
    upper = family.efficacy((*counts, *later), every, None).efficacy[len(counts) - 1 :]
    drift = None
    if design.futility_power_under == "design":
        planned = {"timing": design.timing, "alpha": design.alpha, "power": design.power}
        drift = boundaries(efficacy=design.efficacy, **planned).drift  # type: ignore[arg-type]
    timing = np.array([counts[-1], *later]) / design.looks[-1]
    return z_at_conditional_power(timing, upper, design.futility_power, drift)


def _numbers(bounds: Bounds, absent: float) -> Floats:
    return np.array([absent if z is None else z for z in bounds])
