"""The chance of an observed event, for subjects on study and for those still to come.

With event hazard h and dropout hazard c, Q(a) = exp(-H(a) - c a) is the chance of being followed
and event-free at age a, and G(a), the integral of h Q, that of an event by then.
"""

import numpy as np

from trialstats.results import Floats, Integers

_NODES = 160


def age_grid(oldest: float, scale: float) -> Floats:
    """Ages from 0 to `oldest`, spaced evenly below `scale` and geometrically above it."""
    ages = scale * np.expm1(np.linspace(0, np.log1p(oldest / scale), _NODES))
    ages[-1] = oldest
    return ages


class Incidence:
    """Q and G on a grid of ages, one draw a column. No event is observed past the last age."""

    def __init__(self, ages: Floats, cumulative_hazard: Floats, dropout_hazard: Floats) -> None:
        self.ages = ages
        self.widths = np.diff(ages)
        event = np.diff(cumulative_hazard, axis=0).clip(0, 5)
        leaving = event + self.widths[:, None] * dropout_hazard + 1e-300
        self.log_free = -_running(leaving).clip(max=600)
        gained = np.exp(self.log_free[:-1]) * -np.expm1(-leaving) * event / leaving
        # G(end) - G(a), summed from the end so that it stays exact where Q is tiny.
        self.ahead = _running(gained[::-1])[::-1]
        self.area_ahead = _running(self.widths[:, None] * (self.ahead[1:] + self.ahead[:-1]) / 2)

    def on_study(self, age: float, days: Floats) -> Floats:
        """For someone event-free at `age`, the chance of an event within each of `days`."""
        ahead = self._at(self.ahead, age + np.append(0, days))
        free = np.exp(self._at(self.log_free, np.array([age])))
        chances: Floats = ((ahead[0] - ahead[1:]) / free).clip(0, 1)
        return chances

    def integral(self, ages: Floats) -> Floats:
        """The integral of G up to `ages`, in which each column belongs to its draw."""
        ages = ages.clip(min=0)
        cell, share = self._locate(ages)
        flat = cell * ages.shape[1] + np.arange(ages.shape[1])
        left, right = self.ahead.take(flat), self.ahead[1:].take(flat)
        within = self.widths[cell] * share * (left + share / 2 * (right - left))
        area: Floats = ages * self.ahead[0] - self.area_ahead.take(flat) - within
        return area

    def _locate(self, ages: Floats) -> tuple[Integers, Floats]:
        position = np.interp(ages, self.ages, np.arange(_NODES))
        cell = np.minimum(position.astype(np.int64), _NODES - 2)
        return cell, position - cell

    def _at(self, table: Floats, ages: Floats) -> Floats:
        cell, share = self._locate(ages)
        left = table[cell]
        values: Floats = left + share[:, None] * (table[cell + 1] - left)
        return values


def _running(values: Floats) -> Floats:
    return np.pad(np.cumsum(values, axis=0), ((1, 0), (0, 0)))
