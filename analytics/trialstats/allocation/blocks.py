"""Allocation probabilities as a block of whole places, for a permuted-block list."""

import numpy as np
from numpy.typing import ArrayLike

from trialstats.results import Floats, Integers


def smallest_block(
    probabilities: ArrayLike, *, max_places: int = 24, tolerance: float = 0.01
) -> Integers:
    """The places of each arm in the smallest block that matches the probabilities.

    A block matches if all its shares are within `tolerance`. If none does, the closest is taken.
    The last axis is the arms. Any arm with a positive probability has at least one place, and the
    block exceeds `max_places` only to seat that many arms.
    """
    wanted = np.asarray(probabilities, dtype=float)
    best = np.zeros(wanted.shape)
    best_error = np.full((*wanted.shape[:-1], 1), np.inf)
    for size in range(1, max_places + 1):
        places = _apportion(wanted, size)
        attained = places / places.sum(axis=-1, keepdims=True)
        error = np.abs(attained - wanted).max(axis=-1, keepdims=True)
        unmatched = best_error > tolerance + 1e-12
        improves = unmatched & (error < best_error - 1e-12)
        best = np.where(improves, places, best)
        best_error = np.where(improves, error, best_error)
    return best.astype(np.int64)


def _apportion(wanted: Floats, size: int) -> Floats:
    """Divide `size` places by largest remainders, after giving one to every arm that is wanted."""
    quotas = wanted * size
    arms = np.arange(wanted.shape[-1])
    places = np.maximum(np.floor(quotas + 1e-9), wanted > 0)
    for _ in arms:
        spare = size - places.sum(axis=-1, keepdims=True)
        if not spare.any():
            break
        neediest = np.where(wanted > 0, quotas - places, -np.inf).argmax(axis=-1, keepdims=True)
        richest = np.where(places > 1, places - quotas, -np.inf).argmax(axis=-1, keepdims=True)
        places += (spare > 0) & (arms == neediest)
        places -= (spare < 0) & (arms == richest) & (places > 1)
    return np.asarray(places)
