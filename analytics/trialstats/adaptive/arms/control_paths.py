"""Paths of the shared control's noise, given which the arms are independent.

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
_PATHS = 12_000
_CELLS = 6e6  # paths times grid points, held at once
_WORK = 2.5e10  # multiplications in one pass over the looks


@dataclass(frozen=True)
class Branches:
    """Those that go on from a look: each is a path that reached it, and one of the nodes."""

    parents: Integers
    nodes: Integers
    weights: Floats


@dataclass(frozen=True)
class ControlPaths:
    """A positive node is noise that favors the experimental arms."""

    nodes: Floats
    node_weights: Floats
    kept: tuple[Branches, ...]  # at each look but the last


@functools.lru_cache(maxsize=8)
def control_paths(
    timing: tuple[float, ...], arms: int, ratio: float, *, rare: bool
) -> ControlPaths:
    """With `rare`, more of the paths lie where an arm with no effect would cross."""
    spacing = min(0.8, 1.15 / math.sqrt(1 + ratio * (1 + 2 * math.log(arms))))
    nodes = np.arange(-6.5, 8.5, spacing)
    node_weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
    steps, kept = np.diff(timing, prepend=0), []
    score, history, weights = np.zeros(1), np.zeros(1), np.ones(1)
    for now, step, most in zip(timing, steps, _budgets(timing, ratio, len(nodes)), strict=False):
        scores = (score[:, None] + math.sqrt(step) * nodes).ravel()
        z, weights = scores / math.sqrt(now), np.outer(weights, node_weights).ravel()
        past = np.repeat(history, len(nodes))
        tilt = np.exp(0.4 * z.clip(0, 8) ** 2) if rare else np.ones(1)
        chosen, chances = _sample(weights * tilt, most, z, past)
        score, weights = scores[chosen], weights[chosen] / chances
        history, weights = past[chosen] + np.exp(z[chosen] + score), weights / weights.sum()
        kept.append(Branches(chosen // len(nodes), chosen % len(nodes), weights))
    return ControlPaths(nodes, node_weights, tuple(kept))


def _budgets(timing: tuple[float, ...], ratio: float, nodes: int) -> list[int]:
    """How many paths may go on from each look, given the grid that each of them carries."""
    steps = np.diff(timing, prepend=0)
    finest = np.minimum(steps[:-1], steps[1:]) / (1 + ratio)
    grids = 9 * np.sqrt(np.array(timing[:-1]) / finest) * PANEL_NODES / PANEL_WIDTH
    paths = np.minimum(_PATHS, _CELLS / grids)
    reached = np.minimum(paths, float(nodes) ** np.arange(1, len(timing)))
    work = (grids[:-1] * grids[1:] * (reached[1:] + 150 * nodes)).sum()
    if work > _WORK or (grids * nodes > _CELLS).any() or (paths < reached.clip(max=500)).any():
        raise InputError(
            "timing: with several arms, these looks are too many or too close together to "
            "integrate. Merge the closest ones, or lower allocation_ratio."
        )
    return [int(most) for most in paths]


def _sample(priority: Floats, most: int, z: Floats, past: Floats) -> tuple[Integers, Floats]:
    """About `most` branches, and the chance that each had of being taken."""
    priority = np.maximum(priority, 1e-200)
    if len(priority) <= most:
        return np.arange(len(priority)), np.ones(len(priority))
    ranked = np.sort(priority)
    rest = np.cumsum(ranked)[::-1][:most]
    chances = np.minimum(priority / (rest / (most - np.arange(most))).min(), 1)
    # Neighbors in this order are alike: by bands of z, and to and fro by their past within each.
    by_z = np.argsort(z, kind="stable")
    band = (np.cumsum(chances[by_z]) / math.sqrt(most / 2)).astype(np.int64)
    order = by_z[np.lexsort((past[by_z] * (1 - 2 * (band % 2)), band))]
    unsure = order[chances[order] < 1]
    taken = np.diff(np.floor(np.cumsum(chances[unsure]) + 0.5), prepend=0) > 0
    chosen = np.concatenate([np.flatnonzero(chances == 1), unsure[taken]])
    return chosen, chances[chosen]
