"""The cumulative incidence of an observed event, for subjects on study and those still to come.

With event hazard h and dropout hazard c, Q(a) = exp(-H(a) - c a) is the chance of being followed
and event-free at age a. A(a), the integral of h Q from a on, is that of an event still ahead.
Tables are in single precision, which halves the time and moves no date.
"""

import functools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from trialstats.forecast.delay import DelayDistribution
from trialstats.results import Floats, Integers

Singles = NDArray[np.float32]
_NODES = 128
_DELAY_POINTS = 48


@dataclass(frozen=True)
class AgeGrid:
    """Ages from 0 to `oldest`, spaced evenly below `scale` and geometrically above it."""

    oldest: float
    scale: float

    @functools.cached_property
    def step(self) -> float:
        return math.log1p(self.oldest / self.scale) / (_NODES - 1)

    @functools.cached_property
    def ages(self) -> Floats:
        return np.append(self.scale * np.expm1(self.step * np.arange(_NODES - 1)), self.oldest)

    def locate(self, ages: Floats) -> tuple[Integers, Floats]:
        """The cell that each age is in, and how far along. Beyond either end is at that end."""
        position = np.interp(ages, self.ages, np.arange(_NODES))
        cell = np.minimum(position.astype(np.int64), _NODES - 2)
        return cell, position - cell


class AgeTable:
    """A function of age, linear between the ages of a grid. Each column is a draw."""

    def __init__(self, grid: AgeGrid, values: Singles) -> None:
        self.grid = grid
        self.values = values
        self.rises = np.diff(values, axis=0)

    def at(self, ages: Floats) -> Singles:
        cell, share = self.grid.locate(ages)
        found: Singles = self.rises[cell]
        found *= share.astype(np.float32)[:, None]
        found += self.values[cell]
        return found

    def integral(self, ages: Singles) -> Singles:
        """The integral from 0 to `ages`, which has a column for each draw.

        Past the grid it adds 0.
        """
        grid = self.grid
        draws = self.values.shape[1]
        ages = ages.clip(0, grid.oldest)
        position = np.log(ages / grid.scale + 1) / grid.step  # log1p is several times slower
        cell = position.clip(0, _NODES - 2, out=position).astype(np.int64)
        into = ages - grid.ages.astype(np.float32).take(cell)
        place = np.multiply(cell, draws, out=cell)
        place += np.arange(draws)
        areas, bends = self._areas
        found: Singles = areas.take(place) + into * (
            self.values.take(place) + into * bends.take(place)
        )
        return found

    @functools.cached_property
    def _areas(self) -> tuple[Singles, Singles]:
        """The integral up to each cell, and half the slope within it."""
        widths = np.diff(self.grid.ages).astype(np.float32)[:, None]
        middles: Singles = self.values[:-1] + self.rises / np.float32(2)
        return running_sums(widths * middles), self.rises / (widths + widths)

    def delayed(self, delay: DelayDistribution) -> "AgeTable":
        """The mean of the function at age - delay."""
        grid = AgeGrid(self.grid.oldest + len(delay.chances), self.grid.scale)
        days = np.arange(len(delay.chances))
        bins = (_DELAY_POINTS * np.log1p(days) / math.log1p(len(days))).astype(np.int64)
        chances = np.bincount(bins, delay.chances)
        lags = np.bincount(bins, delay.chances * days) / chances.clip(min=1e-300)
        cell, share = self.grid.locate(grid.ages[:, None] - lags)
        mixing = np.zeros((_NODES, _NODES))
        row = np.arange(_NODES)[:, None]
        np.add.at(mixing, (row, cell), chances * (1 - share))
        np.add.at(mixing, (row, cell + 1), chances * share)
        return AgeTable(grid, mixing.astype(np.float32) @ self.values)


@dataclass(frozen=True)
class Incidence:
    """The tables of A and log Q by age and draw. No event is observed past the last age."""

    ahead: AgeTable  # A
    log_free: AgeTable  # log Q

    @classmethod
    def of(cls, grid: AgeGrid, cumulative_hazard: Floats, dropout_hazard: Floats) -> Self:
        """The tables from each draw's cumulative event hazard and its dropout hazard."""
        event = np.diff(cumulative_hazard, axis=0).clip(1e-15, 5).astype(np.float32)
        leaving = event + np.outer(np.diff(grid.ages), dropout_hazard).astype(np.float32)
        log_free = -running_sums(leaving)
        # Below this, single precision would be denormal, which is slow.
        free = np.exp(log_free[:-1].clip(min=-45)) * (log_free[:-1] > -45)
        gained = free * -np.expm1(-leaving) * (event / leaving)
        # Summed from the end, so that it stays exact where Q is tiny.
        ahead = np.ascontiguousarray(running_sums(gained[::-1])[::-1])
        return cls(AgeTable(grid, ahead), AgeTable(grid, log_free.clip(min=-45)))

    def free(self, ages: Floats) -> Singles:
        """Q, the chance of being followed and event-free at those ages."""
        return np.exp(self.log_free.at(ages))


def running_sums(values: Singles) -> Singles:
    """Cumulative sums down the rows, after a first row of zeros."""
    totals = np.zeros((len(values) + 1, values.shape[1]), dtype=np.float32)
    for row, each in enumerate(values):  # several times faster than cumsum down this axis
        np.add(totals[row], each, out=totals[row + 1])
    return totals
