"""The answers of a design with several hypotheses. The work of each is in a module beside this."""

import functools
from collections.abc import Iterator, Mapping, Sequence

from trialwatch.designs import trigger_refusals
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.by_triggers import ByTriggers
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.design import LookChecker, ResultChange
from trialwatch.designs.graph import conditional_power, own_looks, refusals, sizing
from trialwatch.designs.graph.analysis import GraphAnalysis
from trialwatch.designs.graph.description import method_of
from trialwatch.designs.graph.hypotheses import (
    endpoints_with_assumptions,
    hypotheses_of,
    title_of,
)
from trialwatch.designs.graph.simulation import GraphSimulator
from trialwatch.designs.graph.tables import GraphTable
from trialwatch.designs.graph.testing_plan import TestingPlan
from trialwatch.designs.group_sequential import cautions, corrections
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.designs.joint_simulation.results import simulate_jointly
from trialwatch.designs.outside_comparison import OutsideComparison
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.designs.spending_time import calendar_keys
from trialwatch.endpoints import Endpoint
from trialwatch.views.conditional_power import PowerCheck
from trialwatch.views.corrections import SecondOpinion
from trialwatch.views.looks import DoneLook, Look, ReachedLook
from trialwatch.views.plan import ExpectedAnalysis, PlannedHypothesis
from trialwatch.views.results import AnalysisMethod, ClosedLook, ProjectedLook
from trialwatch.views.simulation import Simulation


class GraphDesign(ByTriggers):
    """Each hypothesis has its own looks and spending, and passes its alpha on when rejected."""

    table_model = GraphTable
    table: GraphTable
    needs_table = "hypotheses"

    # What it is.

    @functools.cached_property
    def endpoints(self) -> tuple[Endpoint, ...]:
        return endpoints_with_assumptions(self.protocol)

    @functools.cached_property
    def testing_plan(self) -> TestingPlan:
        by_name = {endpoint.name: endpoint for endpoint in self.endpoints}
        hypotheses = hypotheses_of(self.protocol, self.table, by_name)
        tested = {each.endpoint.name for each in hypotheses}
        described = [each for each in self.endpoints if each.name not in tested]
        return TestingPlan(
            protocol=self.protocol,
            table=self.table,
            hypotheses=hypotheses,
            described=tuple(AnalysisSet(title_of(each), each) for each in described),
        )

    @property
    def analysis_sets(self) -> Mapping[str, AnalysisSet]:
        plan = self.testing_plan
        tested = {each.name: each.analysis_set for each in plan.hypotheses}
        return tested | {each.endpoint.name or "": each for each in plan.described}

    @property
    def final_target(self) -> int | None:
        return self.looks_after([])[-1].target

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        return tuple(each.comparison for each in self.testing_plan.hypotheses)

    def method(self) -> AnalysisMethod:
        return method_of(self.testing_plan)

    # Whether its protocol can stand.

    def warnings(self) -> Iterator[str]:
        for endpoint in self.endpoints:
            yield from (f"{endpoint.key}: {warning}" for warning in endpoint.warnings())
        for each in self.testing_plan.hypotheses:
            if each.table.harm and not each.table.harm.estimate:
                warnings = each.endpoint.warnings_of_harm_on_z()
                yield from (f"hypotheses.{each.name}.harm: {warning}" for warning in warnings)
        yield from refusals.warnings(self.testing_plan)
        yield from refusals.warnings_of_medians(self.endpoints)

    def _out_of_scope(self) -> Iterator[Refusal]:
        missing_or_foreign = [*refusals.of_tables(self.protocol)]
        yield from missing_or_foreign or refusals.of_names(self.protocol, self.table)

    def _conflicts(self) -> Iterator[Refusal]:
        for endpoint in self.endpoints:
            yield from endpoint.refusals()
        yield from trigger_refusals.of_entries(self.protocol, self.analysis_sets)
        yield from refusals.of_levels(self.testing_plan)
        yield from refusals.of_hypotheses(self.testing_plan)

    # What the data mean.

    @property
    def ratio_may_change(self) -> bool:
        return len(self.protocol.arms) > 2  # an arm may be dropped

    def outside_comparisons(
        self, look: ReachedLook, earlier: Sequence[ReachedLook]
    ) -> list[OutsideComparison]:
        # One that is rejected already is among them, or else the wait would show that it is.
        place = own_looks.PlaceInTrial(look, earlier, self.looks_after([*earlier, look]))
        return [
            OutsideComparison(each.name, each.analysis_set, each.comparison)
            for each in self.testing_plan.hypotheses
            if each.endpoint.is_entered and own_looks.may_test(each, place)
        ]

    def depends_on(self, earlier: ClosedLook) -> bool:
        return True

    def analyze(self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        return self._analysis(cut, look, earlier).result()

    def reanalyze(
        self, cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        hypotheses = self._analysis(cut, look, earlier).hypotheses()
        return look.model_copy(update={"events": cut.count, "hypotheses": hypotheses})

    def _analysis(
        self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]
    ) -> GraphAnalysis:
        ahead = self.looks_after([*earlier, look])
        return GraphAnalysis(self.testing_plan, cut, look, earlier, ahead)

    def change_between(self, recorded: ClosedLook, corrected: ClosedLook) -> ResultChange:
        compared = [*zip(self.hypotheses, recorded.hypotheses, corrected.hypotheses, strict=True)]
        return ResultChange(
            conclusion_changes=any(
                (then.crossed, then.rejected) != (now.crossed, now.rejected)
                for _, then, now in compared
            ),
            figures_change=any(
                corrections.is_recounted(then.events, now.events)
                or corrections.has_moved(hypothesis.endpoint, then, now)
                for hypothesis, then, now in compared
            ),
        )

    def projected_bounds(
        self, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
    ) -> list[ProjectedLook]:
        return [*conditional_power.projected(self.testing_plan, done, ahead, dropped)]

    def conditional_power(
        self, cut: DataCut, done: Sequence[ClosedLook], ahead: Sequence[Look]
    ) -> PowerCheck:
        return conditional_power.between_looks(self.testing_plan, cut, done, ahead)

    @property
    def second_opinion(self) -> LookChecker | None:
        has_survival = any(each.endpoint.distribution == "survival" for each in self.hypotheses)
        return self._by_lifelines if has_survival else None

    def _by_lifelines(self, cut: DataCut, look: ClosedLook) -> SecondOpinion:
        # lifelines takes seconds to import.
        from trialwatch.designs.group_sequential import double_programming

        results = zip(self.testing_plan.hypotheses, look.hypotheses, strict=True)
        checked = [
            (hypothesis.comparison, hypothesis.analysis_set.part_of(cut), result)
            for hypothesis, result in results
            if hypothesis.endpoint.distribution == "survival"
        ]
        return double_programming.second_opinion_by_hypothesis(checked, look)

    def planned_hypotheses(self, analyses: Sequence[ExpectedAnalysis]) -> list[PlannedHypothesis]:
        return [*sizing.planned_hypotheses(self.testing_plan, analyses)]

    # What may change.

    def check_extra_look(self) -> None:
        if not any(each.takes_extra_looks for each in self.testing_plan.hypotheses):
            super().check_extra_look()

    def check_later_cutoff(self) -> None:
        """Any cutoff will do that the comparison of the arms did not choose."""

    def frozen_keys(self) -> dict[str, object]:
        protocol = self.protocol
        keys = super().frozen_keys()
        keys["hypotheses: their names and order"] = tuple(protocol.hypotheses)
        keys["endpoints: the first"] = self.trigger_endpoint.name
        keys["looks: their number"] = len(protocol.looks)
        for each in self.testing_plan.hypotheses:
            keys |= {f"hypotheses.{each.name}.{key}": value for key, value in each.frozen().items()}
            last = each.entries[-1]
            if last < len(protocol.looks):
                keys[f"looks, item {last}: the final analysis of {each.name}"] = protocol.looks[
                    last - 1
                ]
            if population := each.analysis_set.population:
                keys[f"populations.{population}.where"] = protocol.populations[population].where
            if each.spending == "calendar":
                keys |= calendar_keys(protocol.plan)
        return keys

    def warning_on_new_ratio(self) -> str:
        return cautions.NEW_RATIO

    def check_dropping_arms(self) -> None:
        """An arm may be dropped. Its hypotheses keep their alpha, and pass none on."""

    # Before the trial.

    @property
    def simulation_option(self) -> str:
        # The same difference would mean little for two outcomes, so those are set by name.
        tested = [each.endpoint for each in self.hypotheses]
        outcomes = {name for each in tested for name in each.table.components}
        tested += [each for each in self.endpoints if each.name in outcomes]
        has_survival = any(each.distribution == "survival" for each in tested)
        return "--hazard-ratio" if has_survival else "--effect"

    def simulate(self, request: SimulationRequest) -> Simulation:
        return simulate_jointly(self.joint_simulator(request), request)

    def joint_simulator(self, request: SimulationRequest) -> GraphSimulator:
        return GraphSimulator(self, self.testing_plan, request)
