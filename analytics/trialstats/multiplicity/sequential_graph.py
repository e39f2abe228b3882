"""A graph of hypotheses tested over several analyses (Maurer and Bretz 2013)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from trialstats.errors import InputError
from trialstats.multiplicity.graph import EQUALITY_SLACK, Graph
from trialstats.multiplicity.spending import LARGEST_P, EfficacyBounds
from trialstats.sequential.schedule import require_length

_CLEAR = 1e-6  # a difference in z that no rounding explains


@dataclass(frozen=True)
class TestedLooks:
    """One hypothesis's looks so far: the analyses at which they fell, from 1, and their z.

    Before its first look it has no bounds, and both lists are empty.
    """

    __test__ = False  # pytest would take it for a class of tests

    bounds: EfficacyBounds | None
    analyses: tuple[int, ...]
    z: tuple[float, ...]

    def __post_init__(self) -> None:
        require_length("z", self.z, len(self.analyses), "one for each of analyses")
        if any(map(math.isnan, self.z)):
            raise InputError("z: is undefined at a look. Leave that analysis out.")
        if list(self.analyses) != sorted(set(self.analyses)) or min(self.analyses, default=1) < 1:
            raise InputError("analyses: must count from 1, and be strictly increasing.")
        if self.analyses and self.bounds is None:
            raise InputError("bounds: are required once a hypothesis has had a look.")

    def bound(self, analysis: int, alpha: float) -> float | None:
        """The bound of its look in an analysis at that level, or None if it has no look there."""
        if self.bounds is None or analysis not in self.analyses:
            return None
        return float(self.bounds.at(alpha)[self.analyses.index(analysis)])

    def first_crossing(self, alpha: float, since: int, until: int) -> int | None:
        """The earliest analysis in a range, ends included, whose look crosses at that level."""
        if self.bounds is None or alpha <= 0:
            return None
        # Most z are clear of the bound's limits, which spares a simulation nearly all its solving.
        for look, (lowest, highest) in enumerate(self.bounds.limits(alpha)):
            z = self.z[look]
            if not since <= self.analyses[look] <= until or z < lowest - _CLEAR:
                continue
            if z > highest + _CLEAR or _crosses(z, self.bounds.at(alpha)[look]):
                return self.analyses[look]
        return None


@dataclass(frozen=True)
class HypothesisHistory:
    """What became of one hypothesis. The lists have a value for each analysis of the trial.

    `alpha` is what it holds when the analysis has ended; at `rejected_at`, what it held in the
    round that rejected it; and None afterward. The bounds are at that alpha, and None where it has
    no look. Where nothing is spent, `efficacy_z` is None and `nominal_p` is 0. `crossed_at` is
    before `rejected_at` only by looking back.
    """

    rejected_at: int | None
    crossed_at: int | None
    alpha: tuple[float | None, ...]
    efficacy_z: tuple[float | None, ...]
    nominal_p: tuple[float | None, ...]


@dataclass(frozen=True)
class GraphHistory:
    """Each hypothesis's history, in the graph's order, and the graph after the last analysis."""

    hypotheses: tuple[HypothesisHistory, ...]
    graph: Graph


@dataclass(frozen=True)
class Rejection:
    """The analysis that rejected a hypothesis, the one whose z crossed, and the alpha it held."""

    rejected_at: int
    crossed_at: int
    alpha: float


def run_graph_test(
    graph: Graph,
    alpha: float,
    hypotheses: Sequence[TestedLooks],
    *,
    analyses: int,
    look_back: bool,
) -> GraphHistory:
    """The history of a graph through the first `analyses` analyses, at a family-wise `alpha`.

    With `look_back`, alpha that a hypothesis receives is applied to its earlier looks too.
    """
    rejections, graphs = find_rejections(
        graph, alpha, hypotheses, analyses=analyses, look_back=look_back
    )
    histories = tuple(
        _history(looks, rejections.get(j), [float(each.weights[j]) * alpha for each in graphs])
        for j, looks in enumerate(hypotheses)
    )
    return GraphHistory(histories, graphs[-1] if graphs else graph)


def find_rejections(
    graph: Graph,
    alpha: float,
    hypotheses: Sequence[TestedLooks],
    *,
    analyses: int,
    look_back: bool,
) -> tuple[dict[int, Rejection], list[Graph]]:
    """The rejections by their place in the graph, and the graph after each analysis.

    Each round rejects together all that cross, so that the alpha that a rejected hypothesis held
    does not depend on the order of the hypotheses.
    """
    require_length("hypotheses", hypotheses, len(graph.weights), "one for each of weights")
    rejections: dict[int, Rejection] = {}
    graphs = []
    for analysis in range(1, analyses + 1):
        since = 1 if look_back else analysis
        while crossed := _one_round(graph, alpha, hypotheses, since, analysis):
            rejections |= crossed
            for j in crossed:
                graph = graph.without(j)
        graphs.append(graph)
    return rejections, graphs


def sequential_p_value_of(looks: TestedLooks) -> float | None:
    """The least level at which any of the looks crosses (Liu and Anderson 2008), if it has any."""
    if looks.bounds is None or not looks.z:
        return None
    least = LARGEST_P
    # The search is slow, so the likeliest look goes first and rules out most of the others.
    for look in sorted(range(len(looks.z)), key=lambda look: -looks.z[look]):
        if _crosses(looks.z[look], looks.bounds.at(least)[look]):
            least = min(least, looks.bounds.repeated_p_value(look, looks.z[look]))
    return least


def adjusted_p_values(graph: Graph, p_values: Sequence[float | None]) -> tuple[float, ...]:
    """Sequential p-values adjusted by the graph as it was at the start. They presume looking back.

    A hypothesis with no look enters as 1. So does one at the cap of 0.5, which stands for "0.5 or
    more".
    """
    require_length("p_values", p_values, len(graph.weights), "one for each of weights")
    entered = [1.0 if p is None or p >= LARGEST_P else p for p in p_values]
    return tuple(graph.adjust(np.array(entered)).tolist())


def _crosses(z: float, bound: float) -> bool:
    """Whether the nominal p-value is at most the bound's, by logs so that neither rounds to 0."""
    if bound == math.inf or z < bound - _CLEAR:
        return False
    return z >= bound or bool(log_ndtr(-z) <= log_ndtr(-bound) + EQUALITY_SLACK)


def _one_round(
    graph: Graph, alpha: float, hypotheses: Sequence[TestedLooks], since: int, analysis: int
) -> dict[int, Rejection]:
    """Those that cross at the alpha that they hold. One already rejected holds none."""
    crossed = {}
    for j, weight in enumerate(graph.weights.tolist()):
        crossed_at = hypotheses[j].first_crossing(weight * alpha, since, analysis)
        if crossed_at is not None:
            crossed[j] = Rejection(analysis, crossed_at, weight * alpha)
    return crossed


def _history(
    looks: TestedLooks, rejection: Rejection | None, held: Sequence[float]
) -> HypothesisHistory:
    """One hypothesis's history, from the alpha that it `held` after each analysis."""
    levels: list[float | None] = list(held)
    if rejection is not None:
        afterward = [None] * (len(held) - rejection.rejected_at)
        levels[rejection.rejected_at - 1 :] = [rejection.alpha, *afterward]
    bounds = [
        None if level is None else looks.bound(analysis, level)
        for analysis, level in enumerate(levels, start=1)
    ]
    return HypothesisHistory(
        rejected_at=rejection.rejected_at if rejection else None,
        crossed_at=rejection.crossed_at if rejection else None,
        alpha=tuple(levels),
        efficacy_z=tuple(None if bound == math.inf else bound for bound in bounds),
        nominal_p=tuple(None if bound is None else float(ndtr(-bound)) for bound in bounds),
    )
