"""The testing plan: a trial's hypotheses, and the graph that joins them."""

import functools
import math
from collections.abc import Collection
from dataclasses import dataclass

from trialstats.multiplicity.graph import Graph
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.graph.hypotheses import GraphHypothesis, graph_of
from trialwatch.designs.graph.tables import GraphTable
from trialwatch.protocol import Protocol
from trialwatch.views.hypotheses import GraphEdge, GraphState


@dataclass(frozen=True)
class TestingPlan:
    """All that an analysis of several hypotheses needs beside its data."""

    protocol: Protocol
    table: GraphTable
    hypotheses: tuple[GraphHypothesis, ...]
    described: tuple[AnalysisSet, ...]  # the endpoints that no hypothesis tests

    @property
    def alpha(self) -> float:
        """The family-wise alpha, which is one-sided."""
        return math.fsum(each.alpha for each in self.hypotheses)

    @functools.cached_property
    def graph(self) -> Graph:
        """The graph at the start."""
        return graph_of(self.hypotheses)

    def as_view(self, graph: Graph, without: Collection[str] = ()) -> GraphState:
        kept = [
            (j, each.name) for j, each in enumerate(self.hypotheses) if each.name not in without
        ]
        return GraphState(
            alphas={name: _tidy(graph.weights[j] * self.alpha) for j, name in kept},
            edges=tuple(
                GraphEdge(source=source, target=target, weight=_tidy(graph.transitions[j, k]))
                for j, source in kept
                for k, target in kept
                if graph.transitions[j, k] > 0
            ),
        )


def _tidy(value: float) -> float:
    """Return a value without the last bits, in which 0.4 * 0.025 differs from 0.01."""
    return float(f"{value:.14g}")
