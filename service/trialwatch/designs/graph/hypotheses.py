"""The hypotheses of a graph, with all that their tables leave to defaults filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import cast

import numpy as np

from trialstats.multiplicity.graph import Graph
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.graph.tables import GraphHypothesisTable, GraphTable
from trialwatch.designs.group_sequential.boundary_table import BoundaryTable
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.designs.spending_time import Spending
from trialwatch.designs.stated_bounds import StatedBounds
from trialwatch.endpoints import Endpoint, endpoints_of
from trialwatch.protocol import Protocol
from trialwatch.views.looks import Look, ReachedLook

# With one look, every spending function spends all of the alpha there.
_ANY_SPENDING = BoundaryTable(family="spending-pocock")


@dataclass(frozen=True)
class GraphHypothesis:
    """One node of the graph. An *entry* is the number of one of the protocol's [[looks]]."""

    name: str
    table: GraphHypothesisTable
    analysis_set: AnalysisSet
    comparison: Hypothesis
    alpha: float  # at the start
    passes_to: Mapping[str, float]
    entries: tuple[int, ...]  # those that test it
    planned: int | None  # in the two arms that it compares
    planned_by_entry: Mapping[int, int]
    efficacy: BoundaryTable | StatedBounds
    spending: Spending

    @property
    def endpoint(self) -> Endpoint:
        return self.analysis_set.endpoint

    @property
    def share_of_subjects(self) -> float:
        """The share of those in its population who are in the two arms that it compares."""
        return _share_compared(self.endpoint.protocol, self.comparison.arm)

    @property
    def takes_extra_looks(self) -> bool:
        """Whether its bounds can be had at any information."""
        efficacy = self.efficacy
        if isinstance(efficacy, StatedBounds) or efficacy.skip or self.spending == "smaller":
            return False
        return efficacy.follows_information and len(self.entries) > 1 and self.planned is not None

    def frozen(self) -> dict[str, object]:
        """Return its keys that cannot change once results are seen, as they take effect."""
        return {
            "endpoint": self.endpoint.name,
            "population": self.analysis_set.population,
            "arm": self.comparison.arm,
            "alpha": self.alpha,
            "passes_to": dict(self.passes_to),
            "looks": self.entries,
            "planned": self.planned,
            "planned_at_looks": self.planned_by_entry if self.spending == "smaller" else None,
            "efficacy": self.efficacy,
            "spending": self.spending,
            "futility": self.table.futility,
            "harm": self.table.harm,
        }

    def entries_at(self, look: Look) -> list[int]:
        """Return those of its own entries that a look answers: several, if they were merged."""
        answered = [*look.merged_entries] if isinstance(look, ReachedLook) else []
        if look.trigger:
            answered.append(look.trigger.entry)
        return [entry for entry in answered if entry in self.entries]

    def entry_at(self, look: Look) -> int | None:
        return max(self.entries_at(look), default=None)

    def stated_at(self, values: tuple[float | None, ...], entry: int | None) -> float | None:
        """Return an entry's value from a list by its own looks, which may lack the last."""
        return dict(zip(self.entries, values, strict=False)).get(entry or 0)


def tables_of(protocol: Protocol) -> Mapping[str, GraphHypothesisTable]:
    return cast(Mapping[str, GraphHypothesisTable], protocol.hypotheses)


def endpoints_with_assumptions(protocol: Protocol) -> tuple[Endpoint, ...]:
    """Return the endpoints, each with its own plan and that of its first hypothesis in all."""
    endpoints = []
    for endpoint in endpoints_of(protocol):
        assumed = [
            table.stated_effects()
            for name, table in tables_of(protocol).items()
            if (table.endpoint or name) == endpoint.name and not table.population
        ]
        own = endpoint.table.plan.stated_effects() if endpoint.table.plan else {}
        endpoints.append(endpoint.assuming(own | (assumed[0] if assumed else {})))
    return tuple(each.among(endpoints) for each in endpoints)


def hypotheses_of(
    protocol: Protocol, design: GraphTable, endpoints: Mapping[str | None, Endpoint]
) -> tuple[GraphHypothesis, ...]:
    next_in_sequence = dict(pairwise(design.sequence))
    hypotheses = []
    for name, table in tables_of(protocol).items():
        arm = protocol.arms.index(table.arm) if table.arm else 1
        analysis_set = _analysis_set(protocol, table, endpoints[table.endpoint or name], arm)
        entries = table.looks or tuple(range(1, len(protocol.looks) + 1))
        planned_by_entry = _planned_by_entry(protocol, name, entries, arm)
        has_interim = len(entries) > 1 or protocol.looks[entries[0] - 1].every_months
        passes_to = {target: share for target, share in table.passes_to.items() if share}
        if name in next_in_sequence:
            passes_to = {next_in_sequence[name]: 1.0}
        hypotheses.append(
            GraphHypothesis(
                name=name,
                table=table,
                analysis_set=analysis_set,
                comparison=Hypothesis(analysis_set.endpoint, arm),
                alpha=_alpha_at_the_start(protocol, design, name),
                passes_to=passes_to,
                entries=entries,
                planned=table.planned or planned_by_entry.get(entries[-1]),
                planned_by_entry=planned_by_entry,
                efficacy=table.efficacy
                or (design.efficacy if has_interim else None)
                or _ANY_SPENDING,
                spending=table.spending or design.spending,
            )
        )
    return tuple(hypotheses)


def graph_of(hypotheses: tuple[GraphHypothesis, ...]) -> Graph:
    """Return the graph at the start. Its weights are shares of the sum of the alphas."""
    alphas = np.array([each.alpha for each in hypotheses])
    transitions = [[row.passes_to.get(each.name, 0.0) for each in hypotheses] for row in hypotheses]
    return Graph(alphas / alphas.sum(), np.array(transitions))


def _alpha_at_the_start(protocol: Protocol, design: GraphTable, name: str) -> float:
    """Return what is stated. If nothing is, the head of a sequence has the design's alpha."""
    tables = tables_of(protocol)
    if any(table.alpha is not None for table in tables.values()):
        return tables[name].alpha or 0.0
    order = design.sequence or (tuple(tables) if len(tables) == 1 else ())
    if design.alpha and order[:1] == (name,):
        return design.alpha
    return 0.0


def _analysis_set(
    protocol: Protocol, table: GraphHypothesisTable, endpoint: Endpoint, arm: int
) -> AnalysisSet:
    words = [title_of(endpoint)]
    assumed: dict[str, float | None] = {**table.stated_effects()}
    if table.population:
        population = protocol.populations[table.population]
        words.append(population.title or table.population)
        assumed["subjects"] = round((protocol.plan.subjects or 0) * (population.share or 0)) or None
    if len(protocol.arms) > 2:
        words.append(protocol.arms[arm])
    title = table.title or ", ".join(words)
    return AnalysisSet(title, endpoint.assuming(assumed), table.population)


def title_of(endpoint: Endpoint) -> str:
    return endpoint.table.title or endpoint.name or ""


def _planned_by_entry(
    protocol: Protocol, name: str, entries: tuple[int, ...], arm: int
) -> dict[int, int]:
    """Return its planned count at each entry for which the protocol has one."""
    tables = tables_of(protocol)
    table = tables[name]
    if table.planned_at_looks:
        return dict(zip(entries, table.planned_at_looks, strict=False))
    # A trigger counts all the arms, and a hypothesis two of them.
    share = _share_compared(protocol, arm)
    counted = (table.endpoint or name, table.population)
    return {
        entry: max(round(target * share), 1)
        for entry in entries
        for other, target in protocol.looks[entry - 1].events.items()
        if other in tables
        and (tables[other].endpoint or other, tables[other].population) == counted
    }


def _share_compared(protocol: Protocol, arm: int) -> float:
    return (protocol.ratio[0] + protocol.ratio[arm]) / sum(protocol.ratio)
