"""Deciding many trials whose bounds each depend on the information of their own test.

A bound lies within limits that hold at any correlation. Most z are clear of those. Most of the
rest are clear of the bounds at neighboring points of a grid, which trials share. A trial's own
bounds are solved only if neither decides.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.looks import (
    BoundarySolver,
    LookBounds,
    LookSchedule,
    LookStatistics,
    LookTiming,
)
from trialstats.results import Floats, Integers
from trialstats.sequential.by_information import has_grown, shared_information
from trialstats.sequential.recursion import Paths, exit_probabilities

_CLEAR = 1e-4  # a difference in z that no error of integration explains
_GRID = 0.1  # the step in the log of a look's growth in information
_OFF_GRID = 0.015  # the most that a bound is taken to stray from those of its two neighbors


def crossed_by_information(
    procedure: GroupSequentialTest,
    taken: Sequence[LookStatistics],
    ahead: Sequence[LookTiming],
    information: Floats,
) -> Integers:
    """The boundary that each arm crosses at the last look taken, by trial.

    `information` is by trial, look taken and arm. The timings of the looks state none.
    """
    arms = taken[-1].z.shape[1]

    def crossed_at_limit(*, strict: bool) -> Integers:
        solver = _Limits(procedure.solver, procedure.sides, procedure.binding, arms, strict)
        return replace(procedure, solver=solver).decide(taken, ahead).crossed

    crossed = crossed_at_limit(strict=True)
    is_unsure = (crossed != crossed_at_limit(strict=False)).any(axis=1)
    for trial, own in enumerate(map(_information_by_look, information)):
        if is_unsure[trial] or not has_grown(own[-1], max(own[:-1], default=0.0)):
            crossed[trial] = _crossed_in_trial(procedure, taken, ahead, trial, own)
    return crossed


def _crossed_in_trial(
    procedure: GroupSequentialTest,
    taken: Sequence[LookStatistics],
    ahead: Sequence[LookTiming],
    trial: int,
    information: Sequence[float],
) -> Integers:
    def crossed_at(by_look: Sequence[float], shift: float) -> Integers:
        alone = [*map(partial(_of_trial, trial), taken, by_look)]
        shifted = replace(procedure, solver=partial(_shifted, procedure.solver, shift))
        return np.asarray(shifted.decide(alone, ahead).crossed[0])

    if all(has_grown(now, before) for before, now in pairwise((0.0, *information))):
        first, *others = (
            crossed_at(on_grid, shift)
            for on_grid in _neighbors_on_grid(information)
            for shift in (_OFF_GRID, -_OFF_GRID)
        )
        if all((first == each).all() for each in others):
            return first
    return crossed_at(information, 0.0)


def _neighbors_on_grid(information: Sequence[float]) -> list[list[float]]:
    """The information with every look's growth rounded down, and with it rounded up."""
    steps = np.log(np.diff(information) / information[:-1]) / _GRID
    growths = (np.exp(rounded(steps) * _GRID) for rounded in (np.floor, np.ceil))
    return [np.cumprod([1.0, *(1 + each)]).tolist() for each in growths]


def _shifted(solver: BoundarySolver, shift: float, schedule: LookSchedule) -> LookBounds:
    bounds = solver(schedule)
    return replace(bounds, efficacy=bounds.efficacy + shift, harm=bounds.harm - shift)


def _information_by_look(by_look_and_arm: Floats) -> list[float]:
    """The information of each of a trial's looks. That of an arm with no test is NaN."""
    looks: list[tuple[float, list[float]]] = []
    for by_arm in np.nan_to_num(by_look_and_arm).tolist():
        tested = {arm: each for arm, each in enumerate(by_arm) if each}
        looks.append((shared_information(tested, looks), by_arm))
    return [shared for shared, _ in looks]


def _of_trial(trial: int, look: LookStatistics, information: float) -> LookStatistics:
    values = {each.name: getattr(look, each.name) for each in fields(look)}
    rows = {name: each[[trial]] for name, each in values.items() if isinstance(each, np.ndarray)}
    return replace(look, **rows, timing=replace(look.timing, information=information))


@dataclass(frozen=True)
class _Limits:
    """The bounds that are hardest to cross at any information, or else those that are easiest."""

    by_count: BoundarySolver
    sides: int
    binding: bool
    arms: int
    strict: bool

    def __call__(self, schedule: LookSchedule) -> LookBounds:
        return _limits(self, schedule)

    def of(self, bounds: Floats, spent: Floats, arms: int, going_on: Floats | float) -> Floats:
        """The limits of an upper boundary, which has spent that much on one side by each look.

        A look's nominal p-value is at least what the earlier ones leave of that, by Bonferroni's
        inequality. It is at most all of it, over the chance of `going_on` past binding futility.
        """
        if self.strict:
            nominal = arms * ndtr(-bounds)
            left = spent - (np.cumsum(nominal) - nominal)
            return np.asarray(np.maximum(bounds, -ndtri(left.clip(0, 1) / arms)) + _CLEAR)
        most = (spent / np.maximum(going_on, 1e-300)).clip(0, 1)
        easiest = np.minimum(bounds, -ndtri(most)) - _CLEAR
        return np.append(np.where(np.isinf(bounds), bounds, easiest)[:-1], easiest[-1])


@lru_cache(maxsize=4096)
def _limits(limits: _Limits, schedule: LookSchedule) -> LookBounds:
    bounds = limits.by_count(schedule)
    going_on: Floats | float = 1.0
    if limits.binding:  # the looks correlate positively (Slepian 1962)
        going_on = np.cumprod([1.0, *ndtr(-bounds.futility[:-1])])
    spent = bounds.cumulative_alpha / limits.sides
    efficacy = limits.of(bounds.efficacy, spent, limits.arms, going_on)
    harm = bounds.harm
    if np.array_equal(harm, -bounds.efficacy):
        harm = -efficacy
    elif np.isfinite(harm).any():
        fractions = np.array(schedule.counts) / schedule.counts[-1]
        no_bounds = np.full(len(harm), -np.inf)
        by_look, _ = exit_probabilities(Paths.start(0.0), fractions, no_bounds, -harm)
        harm = -limits.of(-harm, np.cumsum(by_look), 1, 1.0)
    return replace(bounds, efficacy=efficacy, harm=harm)
