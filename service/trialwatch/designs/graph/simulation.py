"""Simulating a trial with several hypotheses, by the rules and the test that monitor it."""

from collections.abc import Iterator, Sequence

import numpy as np

from trialstats.multiplicity.sequential_graph import TestedLooks, find_rejections
from trialwatch.designs.by_triggers import ByTriggers
from trialwatch.designs.graph import own_looks, stopping
from trialwatch.designs.graph.hypotheses import GraphHypothesis
from trialwatch.designs.graph.own_looks import OwnLook
from trialwatch.designs.graph.refusals import can_hold_alpha
from trialwatch.designs.graph.testing_plan import TestingPlan
from trialwatch.designs.joint_simulation.assumptions import AssumedHypothesis
from trialwatch.designs.joint_simulation.calendar import SimulatedAnalysis
from trialwatch.designs.joint_simulation.trials import (
    JointSimulator,
    SimulatedDecisions,
    SimulatedStatistics,
    lower_stop,
)
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.views.estimates import Crossing


class GraphSimulator(JointSimulator):
    """A trial stops for efficacy by `stop_needs`, or else when nothing is left to reject."""

    def __init__(self, design: ByTriggers, plan: TestingPlan, request: SimulationRequest) -> None:
        super().__init__(design, [*map(_as_planned, plan.hypotheses)], request)
        self._plan = plan
        self.stop_needs = plan.table.stop_needs
        tables = [each.table for each in plan.hypotheses]
        self.has_lower_bounds = any(table.futility or table.harm for table in tables)
        needed = self.stop_needs or can_hold_alpha(plan)
        self._needed = [j for j, each in enumerate(plan.hypotheses) if each.name in needed]

    def needs_estimate(self, hypothesis: int) -> bool:
        table = self._plan.hypotheses[hypothesis].table
        return any(bounds and bounds.estimate for bounds in (table.futility, table.harm))

    def needs_no_margin_z(self, hypothesis: int) -> bool:
        return stopping.tests_harm_apart(self._plan.hypotheses[hypothesis])

    def rules_in_words(self) -> Iterator[str]:
        if self.stop_needs:
            needs = " and ".join(self.stop_needs)
            yield f"A trial stops for efficacy once it has rejected {needs}."
        else:
            yield "A trial stops for efficacy only once it has rejected all that it can."
        if self.has_lower_bounds and self.obeys_lower_bounds:
            yield "It also stops when any hypothesis crosses a futility or harm bound."
        elif self.has_lower_bounds:
            yield "Futility and harm bounds are not obeyed: no arm is dropped."
        yield "The family-wise error is that of trials that never stop early."

    def crossings_alone(
        self, j: int, levels: Sequence[float], trials: int, rng: np.random.Generator
    ) -> Iterator[tuple[str, np.ndarray]]:
        """Simulate a batch, and yield whether a hypothesis ever crosses at each fixed alpha."""
        hypothesis = self._plan.hypotheses[j]
        subjects = self.draw(trials, rng)
        all_analyses = [analyses for analyses, _ in self.calendar.of_batch(subjects)]
        crosses = []
        all_statistics = self.statistics_of(j, subjects, all_analyses)
        for analyses, found in zip(all_analyses, all_statistics, strict=True):
            tested = _as_tested(hypothesis, _own_looks(hypothesis, analyses, found), found)
            crosses.append([bool(tested.first_crossing(each, 1, len(analyses))) for each in levels])
        yield "crosses", np.array(crosses)

    def decide(
        self,
        analyses: Sequence[SimulatedAnalysis],
        statistics: Sequence[Sequence[SimulatedStatistics]],
    ) -> SimulatedDecisions:
        plan = self._plan
        courses = [
            _own_looks(hypothesis, analyses, [each[j] for each in statistics])
            for j, hypothesis in enumerate(plan.hypotheses)
        ]
        tested = [
            _as_tested(plan.hypotheses[j], looks, [each[j] for each in statistics])
            for j, looks in enumerate(courses)
        ]
        rejections, _ = find_rejections(
            plan.graph, plan.alpha, tested, analyses=len(analyses), look_back=plan.table.look_back
        )
        rejected_at = {j: each.rejected_at - 1 for j, each in rejections.items()}

        futile: list[list[int]] = [[] for _ in analyses]
        harmful: list[list[int]] = [[] for _ in analyses]
        for j, hypothesis in enumerate(plan.hypotheses if self.has_lower_bounds else ()):
            for step, analysis in enumerate(analyses):
                found = statistics[step][j]
                entries = hypothesis.entries_at(analysis.look)
                crossings = stopping.crossings_of(
                    hypothesis, entries, found.z, found.no_margin_z, found.estimate
                )
                if "harm" in crossings:
                    harmful[step].append(j)
                if "futility" in crossings and rejected_at.get(j, len(analyses)) > step:
                    futile[step].append(j)

        rule_met_at = max(rejected_at.get(j, len(analyses)) for j in self._needed)
        stops: list[Crossing | None] = [
            "efficacy" if step >= rule_met_at else lower_stop(futile[step], harmful[step])
            for step in range(len(analyses))
        ]
        makes_an_error = any(self.truth.hypotheses[j].is_null for j in rejected_at)
        return SimulatedDecisions(rejected_at, stops, futile, harmful, makes_an_error)


def _as_planned(hypothesis: GraphHypothesis) -> AssumedHypothesis:
    arm = hypothesis.comparison.arm
    in_all_arms = None
    if hypothesis.planned:
        in_all_arms = round(hypothesis.planned / hypothesis.share_of_subjects)
    own_keys = tuple(hypothesis.table.stated_effects())
    return AssumedHypothesis(hypothesis.name, hypothesis.analysis_set, arm, in_all_arms, own_keys)


def _own_looks(
    hypothesis: GraphHypothesis,
    analyses: Sequence[SimulatedAnalysis],
    statistics: Sequence[SimulatedStatistics],
) -> dict[int, OwnLook]:
    """Return a hypothesis's own looks, by the place of each among the trial's analyses."""
    looks: dict[int, OwnLook] = {}
    reached = [each.look for each in analyses]
    for step, found in enumerate(statistics):
        place = own_looks.PlaceInTrial(reached[step], reached[:step], analyses[step].ahead)
        own = own_looks.taken_at(
            hypothesis, place, [*looks.values()], found.count, found.z, found.information
        )
        if isinstance(own, OwnLook):
            looks[step] = own
    return looks


def _as_tested(
    hypothesis: GraphHypothesis,
    looks: dict[int, OwnLook],
    statistics: Sequence[SimulatedStatistics],
) -> TestedLooks:
    if not looks:
        return TestedLooks(None, (), ())
    bounds = own_looks.efficacy_bounds(hypothesis, [*looks.values()])
    z = tuple(statistics[step].z or 0.0 for step in looks)  # an own look always has one
    return TestedLooks(bounds, tuple(step + 1 for step in looks), z)
