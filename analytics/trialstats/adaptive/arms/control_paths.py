"""Numerical integration over the shared control's paths, given which the arms are independent.

Every path branches at each look into the nodes of one rule. While there are few, all branches
are kept. After that the weighty ones are, and a systematic sample of the rest (Fearnhead and
Clifford 2003). Nothing is random, and the paths do not depend on the bounds.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from trialstats.errors import InputError
from trialstats.results import Floats, Integers

PANEL_WIDTH = 3.0  # of an arm's grid, in standard deviations of its own noise over a step
PANEL_NODES = 8
_MAX_PATHS = 12_000
_MAX_CELLS = 6e6  # paths times grid points, held at once
_MAX_WORK = 2.5e10  # multiplications in one pass over the looks


@dataclass(frozen=True)
class Branches:
    """The paths that go on from a look: each is a path that reached it, and one of the nodes."""

    parents: Integers
    nodes: Integers
    weights: Floats


@dataclass(frozen=True)
class ControlPaths:
    """The tree of the control's noise. A positive node favors the experimental arms."""

    nodes: Floats
    node_weights: Floats
    kept: tuple[Branches, ...]  # at each look but the last


@functools.lru_cache(maxsize=8)
def control_paths(
    timing: tuple[float, ...], arms: int, ratio: float, *, rare: bool
) -> ControlPaths:
    """The paths for looks at `timing`.

    With `rare`, more of them lie where an arm with no effect would cross.
    """
    spacing = min(0.8, 1.15 / math.sqrt(1 + ratio * (1 + 2 * math.log(arms))))
    nodes = np.arange(-6.5, 8.5, spacing)
    density = np.exp(-(nodes**2) / 2)
    node_weights = density / density.sum()
    steps = np.diff(timing, prepend=0)

    scores = np.zeros(1)
    weights = np.ones(1)
    history = np.zeros(1)  # grows with how high a path has been, so that like paths sort together
    kept = []
    for look, budget in enumerate(_path_budgets(timing, ratio, len(nodes))):
        branch_scores = (scores[:, None] + math.sqrt(steps[look]) * nodes).ravel()
        branch_z = branch_scores / math.sqrt(timing[look])
        branch_weights = np.outer(weights, node_weights).ravel()
        branch_history = np.repeat(history, len(nodes))
        tilt = np.exp(0.4 * branch_z.clip(0, 8) ** 2) if rare else np.ones(1)
        chosen, inclusion = _sample(branch_weights * tilt, budget, branch_z, branch_history)

        scores = branch_scores[chosen]
        history = branch_history[chosen] + np.exp(branch_z[chosen] + scores)
        weights = branch_weights[chosen] / inclusion
        weights = weights / weights.sum()
        kept.append(
            Branches(parents=chosen // len(nodes), nodes=chosen % len(nodes), weights=weights)
        )
    return ControlPaths(nodes, node_weights, tuple(kept))


def _path_budgets(timing: tuple[float, ...], ratio: float, nodes: int) -> list[int]:
    """How many paths may go on from each interim look, given the grid that each of them carries."""
    steps = np.diff(timing, prepend=0)
    finest_variance = np.minimum(steps[:-1], steps[1:]) / (1 + ratio)
    grid_points = 9 * np.sqrt(np.array(timing[:-1]) / finest_variance) * PANEL_NODES / PANEL_WIDTH
    budgets = np.minimum(_MAX_PATHS, _MAX_CELLS / grid_points)
    paths = np.minimum(budgets, float(nodes) ** np.arange(1, len(timing)))
    work = (grid_points[:-1] * grid_points[1:] * (paths[1:] + 150 * nodes)).sum()
    too_large = (grid_points * nodes > _MAX_CELLS).any()
    too_few_paths = (budgets < paths.clip(max=500)).any()
    if work > _MAX_WORK or too_large or too_few_paths:
        raise InputError(
            "timing: with several arms, these looks are too many or too close together to "
            "integrate. Merge the closest ones, or lower allocation_ratio."
        )
    return [int(budget) for budget in budgets]


def _sample(priority: Floats, budget: int, z: Floats, history: Floats) -> tuple[Integers, Floats]:
    """The indices of about `budget` branches, and the probability that each had of being taken."""
    priority = np.maximum(priority, 1e-200)
    if len(priority) <= budget:
        return np.arange(len(priority)), np.ones(len(priority))
    # A branch above the threshold is always taken, and the others in proportion to their priority.
    total_without_largest = np.cumsum(np.sort(priority))[::-1][:budget]
    threshold = (total_without_largest / (budget - np.arange(budget))).min()
    inclusion = np.minimum(priority / threshold, 1)

    # Neighbors in this order are alike: by bands of z, and to and fro by their history within each.
    by_z = np.argsort(z, kind="stable")
    band = (np.cumsum(inclusion[by_z]) / math.sqrt(budget / 2)).astype(np.int64)
    direction = 1 - 2 * (band % 2)
    order = by_z[np.lexsort((history[by_z] * direction, band))]

    # Systematic sampling takes a branch wherever the running total rounds to a new whole number.
    uncertain = order[inclusion[order] < 1]
    rounded_total = np.floor(np.cumsum(inclusion[uncertain]) + 0.5)
    sampled = uncertain[np.diff(rounded_total, prepend=0) > 0]
    chosen = np.concatenate([np.flatnonzero(inclusion == 1), sampled])
    return chosen, inclusion[chosen]
