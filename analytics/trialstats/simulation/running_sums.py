"""Trials reduced to running sums, so that memory does not grow with their number."""

from collections.abc import Iterable

import numpy as np

from trialstats.results import Floats

# For each named figure: the number of its values, their sum, and the sum of their squares.
RunningSums = dict[str, Floats]


def sums_of(figures: Iterable[tuple[str, np.ndarray]]) -> RunningSums:
    """The sums of named figures, each with a row for each trial, and NaN where a trial has none."""
    sums = {}
    for name, values in figures:
        known = ~np.isnan(values)
        values = np.where(known, values, 0.0)
        sums[name] = np.stack([known.sum(axis=0), values.sum(axis=0), (values**2).sum(axis=0)])
    return sums


def add_sums(parts: Iterable[RunningSums]) -> RunningSums:
    total: RunningSums = {}
    for part in parts:
        total = {name: total.get(name, 0) + sums for name, sums in part.items()}
    return total


def mean_and_standard_error(sums: Floats) -> tuple[Floats, Floats]:
    """One figure's mean and Monte Carlo standard error. Both are NaN if no trial has the figure."""
    count, total, total_of_squares = sums
    count = np.where(count > 0, count, np.nan)
    mean = total / count
    variance = (total_of_squares / count - mean**2).clip(min=0)
    return mean, np.sqrt(variance / count)
