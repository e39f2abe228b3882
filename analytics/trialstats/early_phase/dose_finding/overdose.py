"""The doses that are too toxic to be given again, or to be chosen."""

import numpy as np
from scipy.special import betaincc

from trialstats.results import Floats, Integers

FEWEST_SUBJECTS = 3  # with fewer, one toxicity could exclude a dose


def own_overdose_probability(subjects: Integers, toxicities: Integers, target: float) -> Floats:
    """Each dose's chance of a toxicity above the target, from its own data and a uniform prior."""
    return np.asarray(betaincc(1 + toxicities, 1 + subjects - toxicities, target))


def highest_allowed(
    subjects: Integers, own: Floats, modeled: Floats, exclude_above: float, stop_above: float
) -> int:
    """The dose below the lowest one that is too toxic, or 0 if that is the first.

    A curve with one parameter lets many good outcomes at a low dose outweigh a few bad ones at
    the next. So a dose is also judged by its own data, as in the design of Liu and Yuan (2015).
    """
    by_own_data = (subjects >= FEWEST_SUBJECTS) & (own > exclude_above)
    too_toxic = by_own_data | (modeled > stop_above)
    return int(too_toxic.argmax()) if too_toxic.any() else len(subjects)
