"""Allocation probabilities as a block of whole places, for a permuted-block list."""

import numpy as np
from numpy.typing import ArrayLike

from trialstats.results import Floats, Integers


def smallest_block(
    probabilities: ArrayLike, *, max_places: int = 24, tolerance: float = 0.01
) -> Integers:
    """Places by arm, along the last axis; any arm with a positive probability has at least one.

    It is the smallest block whose shares are all within `tolerance` of the probabilities or, if
    there is none, the closest. It exceeds `max_places` only to seat that many arms.
    """
    wanted = np.asarray(probabilities, dtype=float)
    best, least = np.zeros(wanted.shape), np.full((*wanted.shape[:-1], 1), np.inf)
    for size in range(1, max_places + 1):
        places = _apportioned(wanted, size)
        attained = places / places.sum(axis=-1, keepdims=True)
        error = np.abs(attained - wanted).max(axis=-1, keepdims=True)
        better = (least > tolerance + 1e-12) & (error < least - 1e-12)
        best, least = np.where(better, places, best), np.where(better, error, least)
    return best.astype(np.int64)


def _apportioned(wanted: Floats, size: int) -> Floats:
    """By largest remainders, after every arm that is wanted has been given a place."""
    quotas, arms = wanted * size, np.arange(wanted.shape[-1])
    places = np.maximum(np.floor(quotas + 1e-9), wanted > 0)
    for _ in arms:
        if not (spare := size - places.sum(axis=-1, keepdims=True)).any():
            break
        neediest = np.where(wanted > 0, quotas - places, -np.inf).argmax(axis=-1, keepdims=True)
        richest = np.where(places > 1, places - quotas, -np.inf).argmax(axis=-1, keepdims=True)
        places += (spare > 0) & (arms == neediest)
        places -= (spare < 0) & (arms == richest) & (places > 1)
    return np.asarray(places)
