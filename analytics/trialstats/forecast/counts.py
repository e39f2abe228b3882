"""The distribution of the number of new events, without simulating subjects.

Within one draw, subjects have events independently, so the count is Poisson-binomial. Three sums
describe it well: those of p, p^2 and p^3 over the subjects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betainc, ndtr

from trialstats.forecast.enrollment import Arrivals
from trialstats.forecast.incidence import Incidence
from trialstats.results import Floats, Integers

_AGE_GROUPS = 32
_SILENCE_GROUPS = 4
_NORMAL_VARIANCE = 12.0  # from here up, the skewed normal is within 0.002 of the exact tail


@dataclass(frozen=True)
class NewEvents:
    """The three sums at each of `days` from today, for each draw."""

    days: Floats
    sums: Floats  # power, day, draw
    most: int  # the subjects who can still have an event

    @classmethod
    def of(
        cls,
        incidence: Incidence,
        ages: Integers,
        silent_days: Integers,
        arrivals: Arrivals,
        days: Floats,
    ) -> Self:
        """Subjects at risk were event-free at `ages`, which was `silent_days` before today."""
        sums = np.zeros((3, len(days), arrivals.edges.shape[1]))
        for size, chance in _chances(incidence, ages, silent_days, arrivals, days):
            term = size * chance
            for total in sums:
                total += term
                term *= chance
        return cls(days, sums, len(ages) + int(arrivals.sizes.sum()))

    def at_least(self, events: Integers, days: Integers) -> Floats:
        """For each pair, the chance of that many new events or more within that many days."""
        position = np.interp(days, self.days, np.arange(len(self.days)))
        cell = np.minimum(position.astype(np.int64), len(self.days) - 2)
        left = self.sums[:, cell]
        sums = left + (position - cell)[:, None] * (self.sums[:, cell + 1] - left)
        chance = tail(sums, events[:, None]).mean(axis=1)
        return np.where(events <= 0, 1.0, np.where(events > self.most, 0.0, chance))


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


def _chances(
    incidence: Incidence, ages: Integers, silent_days: Integers, arrivals: Arrivals, days: Floats
) -> Iterator[tuple[int, Floats]]:
    """Groups of like subjects: the size of each, and a member's chance of an event by each day."""
    by_silence = _groups(silent_days, _SILENCE_GROUPS)
    for members in by_silence:
        for group in _groups(ages[members], _AGE_GROUPS if len(by_silence) == 1 else 16):
            age, silence = ages[members[group]].mean(), silent_days[members[group]].mean()
            yield len(group), incidence.on_study(age, silence + days)

    # A subject's first day counts in full, hence the half day.
    areas = (incidence.integral(days[:, None] + 0.5 - edge) for edge in arrivals.edges)
    earlier = next(areas)
    lengths = np.diff(arrivals.edges, axis=0)
    for size, length, later in zip(arrivals.sizes, lengths, areas, strict=True):
        chance = ((earlier - later) / length).clip(0, 1)
        chance[days == 0] = 0
        yield int(size), chance
        earlier = later


def _groups(values: Integers, most: int) -> list[Integers]:
    """Positions split into at most `most` groups of neighbors, none both large and wide."""
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    if len(values) == 0 or ordered[0] == ordered[-1]:
        return [order] if len(values) else []
    rank = ordered.searchsorted(ordered) / len(values)
    spread = np.log1p(ordered) - np.log1p(ordered[0])
    group = (most * (rank + spread / spread[-1]) / 2).astype(np.int64)
    return np.split(order, np.flatnonzero(np.diff(group)) + 1)
