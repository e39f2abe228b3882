"""A futility rule on conditional power, as a bound on z."""

import math

import numpy as np

from trialstats.results import Floats
from trialstats.roots import root_near
from trialstats.sequential.recursion import Paths, exit_probabilities


def z_at_conditional_power(
    timing: Floats, upper: Floats, power: float, drift: float | None
) -> float | None:
    """The z at the first look from which the chance of crossing a later upper bound is `power`.

    That is under `drift`, or without one under the trend that this z shows.
    """
    root = math.sqrt(timing[0])
    no_lower = np.full(len(timing) - 1, -math.inf)

    def gap(z: float) -> float:
        paths = Paths.start(z / root if drift is None else drift, z * root, timing[0])
        return float(exit_probabilities(paths, timing[1:], no_lower, upper[1:])[0].sum()) - power

    return root_near(gap, 0.0, 0.5, 100)
