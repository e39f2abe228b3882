"""The graph of Bretz, Maurer, Brannath and Posch (2009), which passes alpha between hypotheses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from trialstats.arguments import Proportion
from trialstats.errors import InputError
from trialstats.results import Floats
from trialstats.sequential.schedule import require_length

MAX_HYPOTHESES = 100
EQUALITY_SLACK = 1e-10  # relative: a p-value equal to its level rejects, whatever the rounding
_SUM_SLACK = 1e-9
_CLOSED_LOOP = 1e-12  # two hypotheses that leak less than this pass only to each other

Weights = Annotated[
    Sequence[Proportion],
    Field(
        min_length=1,
        max_length=MAX_HYPOTHESES,
        description="Each hypothesis's share of alpha at the start; the sum is at most 1.",
    ),
]
Transitions = Annotated[
    Sequence[Sequence[Proportion]],
    Field(description="Row i has the shares of its weight that hypothesis i passes to each other."),
]


@dataclass(frozen=True, eq=False)
class Graph:
    """Each hypothesis's share of alpha, and in its row where that goes when it is rejected."""

    weights: Floats
    transitions: Floats

    @classmethod
    def checked(cls, weights: Sequence[float], transitions: Sequence[Sequence[float]]) -> Self:
        """The graph of a user's lists of proportions, refused if it could not hold its level."""
        if sum(weights) > 1 + _SUM_SLACK:
            raise InputError(f"weights: sum to {sum(weights):.10g}, and may sum to 1 at most.")
        require_length("transitions", transitions, len(weights), "a row for each of weights")
        for i, row in enumerate(transitions):
            where = f"transitions, item {i + 1}"
            require_length(where, row, len(weights), "one for each of weights")
            if row[i] != 0:
                raise InputError(
                    f"{where}: value {i + 1} must be 0, since a hypothesis cannot pass to itself."
                )
            if sum(row) > 1 + _SUM_SLACK:
                raise InputError(f"{where}: sums to {sum(row):.10g}, and may sum to 1 at most.")
        return cls(np.array(weights, dtype=float), np.array(transitions, dtype=float))

    def without(self, j: int) -> Self:
        """The graph once hypothesis j is rejected. It keeps its size, with zeros for j."""
        into = self.transitions[:, j]
        out_of = self.transitions[j]
        weights = self.weights + self.weights[j] * out_of
        weights[j] = 0

        joined = self.transitions + np.outer(into, out_of)
        np.fill_diagonal(joined, 0)
        joined[j] = 0
        joined[:, j] = 0
        not_returned = 1 - into * out_of
        # No row of `joined` sums to more than `not_returned`, but for rounding. Dividing by a tiny
        # number would blow that rounding up into alpha that nobody had.
        divisor = np.maximum(not_returned, joined.sum(axis=1))
        divisor[not_returned < _CLOSED_LOOP] = np.inf
        return type(self)(weights, joined / divisor[:, None])

    def adjust(self, p_values: Floats) -> Floats:
        """For each hypothesis, the least family-wise alpha at which it is rejected, up to 1."""
        adjusted = np.ones(len(p_values))
        graph = self
        largest = 0.0
        while graph.weights.any():
            holders = np.flatnonzero(graph.weights)
            with np.errstate(over="ignore"):
                ratios = p_values[holders] / graph.weights[holders]
            j = int(holders[ratios.argmin()])
            largest = max(largest, float(ratios.min()))
            adjusted[j] = min(largest, 1.0)
            graph = graph.without(j)
        return adjusted
