"""The share of the subjects in each cell, from the shares that are planned for the populations."""

import numpy as np
from scipy.optimize import linprog

from trialstats.errors import InputError
from trialstats.results import Flags, Floats

_NOBODY = 1e-9
_MOST_SWEEPS = 20_000


def cell_shares(members: Flags, population_shares: Floats) -> Floats:
    """The most even shares that give each population its own. `members` is by population and cell.

    Populations that nest or exclude each other leave no choice. Otherwise iterative proportional
    fitting (Deming and Stephan 1940) makes them as nearly independent as they can be.
    """
    shares = (_largest_shares(members, population_shares) > _NOBODY).astype(float)
    shares /= shares.sum()
    for _ in range(_MOST_SWEEPS):
        if np.allclose(members @ shares, population_shares, rtol=0, atol=1e-12):
            break
        for inside, share in zip(members, population_shares, strict=True):
            for part, total in ((inside, share), (~inside, 1 - share)):
                if shares[part].any():
                    shares[part] *= total / shares[part].sum()
    return shares


def _largest_shares(members: Flags, population_shares: Floats) -> Floats:
    """The most that each cell could hold."""
    cells = members.shape[1]
    sums = np.vstack([members, np.ones(cells)])
    totals = np.append(population_shares, 1.0)
    largest = np.empty(cells)
    for cell, only_this in enumerate(np.eye(cells)):
        found = linprog(-only_this, A_eq=sums, b_eq=totals)
        if not found.success or found.fun is None:
            raise InputError(
                "populations: their shares cannot all hold. One that lies within another must be "
                "no larger than it, and those that exclude each other must sum to 1 at most."
            )
        largest[cell] = -found.fun
    return largest
