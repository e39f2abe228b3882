"""The hypotheses of a trial as its protocol states them, and the graph that passes their alpha."""

from collections.abc import Collection
from typing import Literal

from trialwatch.views.base import View
from trialwatch.views.forecast import Unit

# "testing" holds alpha, and "waiting" holds none. "ended" has had its last look, unrejected.
HypothesisStatus = Literal["rejected", "testing", "waiting", "ended", "dropped"]


class GraphEdge(View):
    """The share of its alpha that a hypothesis passes to another when it is rejected."""

    source: str
    target: str
    weight: float


class GraphState(View):
    """The alpha that each unrejected hypothesis holds, and the edges between them.

    Once anything has been analyzed, this is closed: it shows what has been rejected.
    """

    alphas: dict[str, float]
    edges: tuple[GraphEdge, ...]

    def heirs_of(self, name: str, among: Collection[str]) -> list[str]:
        """Return those of `among` that get a hypothesis's alpha, if all the others are rejected."""
        reached = {name}
        while True:
            passing = reached.difference(among)
            new = {edge.target for edge in self.edges if edge.source in passing} - reached
            if not new:
                return [each for each in among if each in reached]
            reached |= new


class StoppingRule(View):
    """Whether all of the hypotheses that a stop for efficacy needs have been rejected."""

    needs: tuple[str, ...]
    lacking: tuple[str, ...]
    met: bool


class HypothesisMethod(View):
    """How one hypothesis is tested, in the words of a report."""

    name: str
    title: str
    arm: str
    unit: Unit
    test: str
    measure: str
    planned: int | None
    bounds: str
    design_estimate: float | None
    no_difference: float
    null_estimate: float  # the margin, if there is one
    higher_favors_treatment: bool
    why_no_conditional_power: str | None = None

    @property
    def has_margin(self) -> bool:
        """Whether the null hypothesis is a margin, and not that of no difference."""
        return self.null_estimate != self.no_difference
