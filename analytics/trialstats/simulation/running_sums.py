"""Trials reduced to running sums, so that memory does not grow with their number."""

from collections.abc import Iterable

import numpy as np

from trialstats.results import Floats

RunningSums = dict[
    str, Floats
]  # by figure: the number of values, their sum, and that of their squares


def add_sums(parts: Iterable[RunningSums]) -> RunningSums:
    total: RunningSums = {}
    for part in parts:
        total = {name: total.get(name, 0) + sums for name, sums in part.items()}
    return total


def mean_and_standard_error(sums: Floats) -> tuple[Floats, Floats]:
    """The Monte Carlo standard error. Both are NaN for a figure that no trial has."""
    count = np.where(sums[0] > 0, sums[0], np.nan)
    mean = sums[1] / count
    return mean, np.sqrt((sums[2] / count - mean**2).clip(min=0) / count)


def sums_of(figures: Iterable[tuple[str, np.ndarray]]) -> RunningSums:
    """Each has a row for each trial, and is NaN where a trial has no such figure."""
    sums = {}
    for name, values in figures:
        known = ~np.isnan(values)
        values = np.where(known, values, 0.0)
        sums[name] = np.stack([known.sum(axis=0), values.sum(axis=0), (values**2).sum(axis=0)])
    return sums
