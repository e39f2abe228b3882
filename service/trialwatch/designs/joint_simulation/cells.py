"""The protocol's populations as cells: kinds of subjects, each with its baseline values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from trialstats.results import Flags, Floats, Integers
from trialstats.simulation.joint.cells import cell_shares
from trialwatch.errors import InputError
from trialwatch.protocol.hypotheses import PopulationTable
from trialwatch.protocol.text import folded

_MOST_CELLS = 256
_NOBODY = 1e-9


@dataclass(frozen=True)
class PopulationCells:
    """The cells that have any subjects. With no populations there is one."""

    values: tuple[Mapping[str, str], ...]  # by cell, and by the folded name of the column
    shares: Floats
    populations: Mapping[str, PopulationTable]

    @classmethod
    def of(cls, populations: Mapping[str, PopulationTable]) -> Self:
        """Return the cells of populations that each have a planned share."""
        columns = dict.fromkeys(
            folded(name) for each in populations.values() for name in each.where
        )
        levels = [_levels(column, [*populations.values()]) for column in columns]
        if math.prod(map(len, levels)) > _MOST_CELLS:
            raise InputError(
                f"populations: divide the subjects into over {_MOST_CELLS} kinds, which is more "
                "than can be simulated."
            )
        cells = [dict(zip(columns, values, strict=True)) for values in product(*levels)]
        shares = np.ones(1)
        if populations:
            members = np.array([_members(each, cells) for each in populations.values()])
            shares = cell_shares(members, np.array([each.share for each in populations.values()]))
        kept = np.flatnonzero(shares > _NOBODY)
        return cls(tuple(cells[k] for k in kept), shares[kept] / shares[kept].sum(), populations)

    def members(self, population: str | None) -> Flags:
        """Return which cells are in a population. With None, all are."""
        if population is None:
            return np.ones(len(self.values), dtype=bool)
        return _members(self.populations[population], self.values)

    def strata(self, columns: Sequence[str]) -> Integers | None:
        """Return each cell's stratum, if there are any. Other columns are the same for everyone."""
        if not columns:
            return None
        labels = [tuple(cell.get(folded(name)) for name in columns) for cell in self.values]
        return np.array([[*dict.fromkeys(labels)].index(label) for label in labels])


def _levels(column: str, populations: Sequence[PopulationTable]) -> list[str]:
    """Return one value for each class that the populations tell apart, and one that none lists."""
    lists = [
        values
        for each in populations
        for name, values in each.where.items()
        if folded(name) == column
    ]
    listed = [value for values in lists for value in values]
    unlisted = "other"
    while _is_among(unlisted, listed):
        unlisted += "_"
    by_class: dict[tuple[bool, ...], str] = {}
    for value in (*listed, unlisted):
        by_class.setdefault(tuple(_is_among(value, values) for values in lists), value)
    return [*by_class.values()]


def _members(population: PopulationTable, cells: Sequence[Mapping[str, str]]) -> Flags:
    conditions = population.where.items()
    return np.array(
        [
            all(_is_among(cell[folded(name)], values) for name, values in conditions)
            for cell in cells
        ]
    )


def _is_among(value: str, values: Sequence[str]) -> bool:
    return value.casefold() in map(str.casefold, values)
