"""When the subjects still to come will be randomized."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from trialstats.forecast import sampling
from trialstats.forecast.prior import PLAN_WEIGHT
from trialstats.results import Floats, Integers

_BLOCKS = 6
_RECENT_SHARE = 0.15  # of the trial's age
_RECENT_SUBJECTS = 20
_TREND_CARRIED = 0.7  # at most this much of the recent change in log rate is still to come
_TREND_SD = 0.3  # the prior spread of that change, toward which a noisy one is shrunk
_VOLATILITY = 0.4  # of the log rate, over a span as long as the trial's age


@dataclass(frozen=True)
class Arrivals:
    """Future subjects in blocks. Block b enters uniformly from day edges[b] to edges[b + 1].

    Days count from the end of today, and each column of `edges` is a draw.
    """

    sizes: Integers
    edges: Floats


def draw_arrivals(
    days_enrolled: Integers, remaining: int, planned_rate: float | None, count: int, rng: Generator
) -> Arrivals:
    """Paths for `remaining` more subjects. `days_enrolled` is 1 for one randomized today."""
    sizes = np.diff(np.rint(np.linspace(0, remaining, min(remaining, _BLOCKS) + 1)))
    edges = np.zeros((len(sizes) + 1, count))
    if remaining == 0:
        return Arrivals(sizes.astype(np.int64), edges)

    age = float(days_enrolled.max(initial=0))
    subjects, window, trend = _recent(np.sort(days_enrolled), age)
    if planned_rate is not None:
        subjects, window = subjects + PLAN_WEIGHT, window + PLAN_WEIGHT / planned_rate
    rate = sampling.gammas(rng, subjects, count) / window
    rate *= np.exp(_TREND_CARRIED * trend * sampling.uniforms(rng, count))

    walked = np.zeros(count)
    for block, size in enumerate(sizes):
        middle = np.minimum((edges[block] + size / rate / 2) / max(age, window), 4.0)
        step = _VOLATILITY * np.sqrt(np.maximum(middle - walked, 0))
        rate, walked = rate * np.exp(step * sampling.normals(rng, count)), middle
        # Given the time of the arrival after the last, all those before it are uniform.
        arrivals = size + (block + 1 == len(sizes))
        edges[block + 1] = edges[block] + sampling.gammas(rng, arrivals, count) / rate + 1e-3
    return Arrivals(sizes.astype(np.int64), edges)


def _recent(days: Integers, age: float) -> tuple[float, float, float]:
    """The subjects in the recent window, its length, and the shrunken change in log rate."""
    if len(days) == 0:
        return 0.0, 0.0, 0.0
    window = max(math.ceil(_RECENT_SHARE * age), int(days[:_RECENT_SUBJECTS][-1]))
    recent = int((days <= window).sum())
    earlier = int((days <= 2 * window).sum()) - recent
    if earlier == 0:
        return recent, window, 0.0
    change = math.log(recent / window) - math.log(earlier / min(window, age - window))
    return recent, window, change * _TREND_SD**2 / (_TREND_SD**2 + 1 / recent + 1 / earlier)
