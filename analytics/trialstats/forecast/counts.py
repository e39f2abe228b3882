"""The distribution of the number of events by any day, without simulating subjects.

Within one draw, subjects have events independently, so the count is Poisson-binomial. Three sums
describe it well: those of p, p^2 and p^3 over the subjects.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, ndtr

from trialstats.forecast import sampling
from trialstats.forecast.incidence import Singles
from trialstats.results import Floats, Integers

_NORMAL_VARIANCE = 12.0  # from here up, the skewed normal is within 0.002 of the exact tail

Group = tuple[float, Singles]  # how many like subjects, and a member's chance by day and draw


@dataclass(frozen=True)
class EventCount:
    """The predictive distribution of the total number of events by any day.

    It holds the events so far, and the three sums for those to be added by each of `days` from
    today.
    """

    observed: Integers  # the days, in order; all are 0 or less
    days: Floats
    sums: Singles  # power, day, draw
    weights: Floats
    most: int  # the events that can still be added

    def at_least(self, events: Integers, days: Integers) -> Floats:
        """For each pair, the chance of that many events or more by that day."""
        missing = events - self.observed.searchsorted(days, side="right")
        chance = self.tail(self.sums_at(days), missing[:, None]) @ self.weights
        return np.where(missing <= 0, 1.0, np.where(missing > self.most, 0.0, chance.clip(0, 1)))

    def at_least_by_draw(self, events: int, days: Integers) -> Floats:
        """For each draw, its chance of that many events or more by a day of its own."""
        position = np.interp(days, self.days, np.arange(len(self.days)))
        cell = np.minimum(position.astype(np.int64), len(self.days) - 2)
        draws = np.arange(len(days))
        left = self.sums[:, cell, draws].astype(float)
        sums = left + (position - cell) * (self.sums[:, cell + 1, draws] - left)
        missing = events - self.observed.searchsorted(days, side="right")
        return np.where(
            missing <= 0, 1.0, np.where(missing > self.most, 0.0, self.tail(sums, missing))
        )

    def quantiles(self, days: Integers, levels: Floats, normals: Floats) -> Integers:
        """Quantiles of the count by each day, with a row for each level.

        `normals` has a deviate for each draw, for the count's chance variation within that draw.
        """
        mean, variance, skew = self.moments(self.sums_at(days))
        added = mean + np.sqrt(variance) * normals + skew * (normals**2 - 1) / 6
        found = np.rint(sampling.quantiles(added, self.weights, levels)).clip(0, self.most)
        return np.asarray(len(self.observed) + found.astype(np.int64))

    @staticmethod
    def tail(sums: Floats, events: Integers) -> Floats:
        """Within each draw, the chance that so many events or more are added."""
        return tail(sums, events)

    @staticmethod
    def moments(sums: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean and variance of the events added, and their third cumulant over the variance.

        That is damped where the variance is too small for an expansion about the normal.
        """
        mean, squares, cubes = sums
        variance = np.maximum(mean - squares, 1e-12)
        skew = (1 - 2 * (squares - cubes) / variance).clip(-1, 1) * np.minimum(variance, 1)
        return mean, variance, skew

    def sums_at(self, days: Integers) -> Floats:
        """The three sums on those days, by power, day and draw."""
        return interpolated(self.days, self.sums, days)


def power_sums(groups: Iterable[Group], days: int, draws: int) -> Singles:
    """The sums of p, p^2 and p^3 over the subjects of all the groups, by power, day and draw."""
    sums = np.zeros((3, days, draws), dtype=np.float32)
    for size, chance in groups:
        chance = chance.clip(1e-12, 1)
        term = np.float32(size) * chance
        sums[0] += term
        for total in sums[1:]:
            term *= chance
            total += term
    return sums


def interpolated(known: Floats, values: np.ndarray, days: Integers | Floats) -> Floats:
    """The values on `days`, by linear interpolation.

    `values` has a row for each of the `known` days, along its second axis.
    """
    position = np.interp(days, known, np.arange(len(known)))
    cell = np.minimum(position.astype(np.int64), len(known) - 2)
    left = values[:, cell]
    return np.asarray(left + (position - cell)[:, None] * (values[:, cell + 1] - left))


def tail(sums: Floats, events: Integers) -> Floats:
    """P(count >= events) for Poisson-binomial counts, from their three sums.

    A normal with a skewness term (Volkova 1996) where the variance is large. Where it is small,
    a shifted binomial with the same three moments (Pekoz and others 2009), which is exact when
    the chances are equal and right at both the Poisson limit and the ceiling.
    """
    mean, squares, cubes = sums
    variance = np.maximum(mean - squares, 1e-12)
    success = ((squares - cubes) / variance).clip(1e-9, 1 - 1e-9)
    sd = np.sqrt(variance)
    z = (events - 0.5 - mean) / sd
    density = np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    chance: Floats = ndtr(-z) - (1 - 2 * success) / sd * (1 - z * z) * density / 6

    small = (variance < _NORMAL_VARIANCE) & (np.abs(events - mean) < 8 * sd + 8)
    success = success[small]
    trials = variance[small] / (success * (1 - success))
    needed = (events - mean)[small] + trials * success
    spare = trials - needed + 1
    binomial = betainc(needed.clip(min=1e-12), spare.clip(min=1e-12), success)
    chance[small] = np.where(needed <= 0, 1.0, np.where(spare <= 0, 0.0, binomial))
    return chance.clip(0, 1)
