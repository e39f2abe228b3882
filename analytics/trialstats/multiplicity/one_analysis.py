"""The `graph-test` calculator."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Probability, Proportion, checked
from trialstats.multiplicity.graph import EQUALITY_SLACK, Graph, Transitions, Weights
from trialstats.results import Result
from trialstats.sequential.schedule import require_length

FamilyWiseAlpha = Annotated[
    Probability, Field(lt=0.5, description="The one-sided family-wise type I error.")
]


class GraphTest(Result):
    """The final graph is the first with the rejected hypotheses removed, at its full size."""

    rejected: tuple[bool, ...]
    adjusted_p_values: tuple[float, ...]
    final_weights: tuple[float, ...]
    final_transitions: tuple[tuple[float, ...], ...]


@checked
def graph_test(
    *,
    weights: Weights,
    transitions: Transitions,
    p_values: Annotated[Sequence[Proportion], Field(description="One-sided, in the same order.")],
    alpha: FamilyWiseAlpha = 0.025,
) -> GraphTest:
    """Which of several hypotheses are rejected at one analysis, when each passes its alpha on.

    Bretz, Maurer, Brannath and Posch (2009). A fixed sequence, Holm's test and Bonferroni's are
    all such graphs. The family-wise error is at most alpha, whatever the correlation. Weight that
    a row does not pass on is lost.
    """
    graph = Graph.checked(weights, transitions)
    require_length("p_values", p_values, len(weights), "one for each of weights")
    adjusted = graph.adjust(np.array(p_values, dtype=float))
    rejected = adjusted <= alpha * (1 + EQUALITY_SLACK)
    for j in np.flatnonzero(rejected).tolist():
        graph = graph.without(j)
    return GraphTest(
        rejected=rejected.tolist(),
        adjusted_p_values=adjusted.tolist(),
        final_weights=graph.weights.tolist(),
        final_transitions=graph.transitions.tolist(),
    )
