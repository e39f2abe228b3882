"""The `GroupSequentialDesign` class, which delegates its work to the modules beside this one."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar, TypedDict

from trialstats.arguments import Sides
from trialstats.procedures.effect_bounds import EffectBounds
from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.looks import BoundarySolver, LookBounds, LookTiming
from trialstats.results import Floats
from trialstats.simulation.inputs import SimulationInputs
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.design import Assignment, Design, LookChecker, PlannedPower, ResultChange
from trialwatch.designs.group_sequential import (
    allocation,
    boundary_refusals,
    cautions,
    conditional_power,
    corrections,
    refusals,
    scales,
    simulation,
    sizing,
    untested_looks,
)
from trialwatch.designs.group_sequential.analysis import LookAnalysis
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.blinded_reestimation import BlindedReestimator
from trialwatch.designs.group_sequential.bounds import DesignBounds
from trialwatch.designs.group_sequential.description import MULTIPLICITY_AUTHORS, method_of
from trialwatch.designs.group_sequential.look_statistics import (
    CumulativeStatistics,
    timing_by_count,
    timings_at,
)
from trialwatch.designs.group_sequential.table import (
    Combination,
    GroupSequentialTable,
    Multiplicity,
)
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.endpoints.data import EndpointTally
from trialwatch.errors import InputError
from trialwatch.views.conditional_power import PowerCheck
from trialwatch.views.corrections import SecondOpinion
from trialwatch.views.looks import DoneLook, Look
from trialwatch.views.open import BlindedSize
from trialwatch.views.plan import BoundScales
from trialwatch.views.results import AnalysisMethod, ClosedLook, ProjectedLook
from trialwatch.views.simulation import Simulation


class ProcedureArguments(TypedDict):
    """The constructor arguments that all test procedures share."""

    solver: BoundarySolver
    planned_count: int
    sides: Sides
    binding: bool
    selects_best_arm: bool
    effect_bounds: EffectBounds | None


class GroupSequentialDesign(Design):
    """Each experimental arm is tested against the control, on all the data up to each look."""

    table_model = GroupSequentialTable
    table: GroupSequentialTable
    by_stages: ClassVar[bool] = False
    statistics: ClassVar[type[CumulativeStatistics]] = CumulativeStatistics

    # What it is.

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        randomization = self.protocol.randomization
        fixed_weights = randomization is not None and randomization.period_weights == "fixed"
        return tuple(
            Hypothesis(self.trigger_endpoint, arm, self.by_stages, fixed_weights)
            for arm in range(1, len(self.protocol.arms))
        )

    @functools.cached_property
    def analysis_plan(self) -> AnalysisPlan:
        return AnalysisPlan(
            protocol=self.protocol,
            table=self.table,
            endpoint=self.trigger_endpoint,
            hypotheses=self.hypotheses,
            procedure=self._procedure(),
            statistics=self.statistics(self.hypotheses, self._recorded_timing),
            timing_of=self._recorded_timing,
            planned_timings=self.planned_timings,
            timings_ahead=self.timings_ahead,
        )

    def timing_of(self, look: Look) -> LookTiming:
        """Return a look's count and spending time, whether it is taken or still ahead."""
        return timing_by_count(look)

    def _recorded_timing(self, look: Look) -> LookTiming:
        """Return the same, with the information at which a past look's bounds were solved."""
        timing = self.timing_of(look)
        if isinstance(look, ClosedLook):
            return replace(timing, information=look.bounds_information)
        return timing

    def timings_ahead(self, looks: Sequence[Look], count_now: int) -> list[LookTiming]:
        """Return the same of the looks still to come, up to the one that will be final."""
        return [*map(self.timing_of, looks)]

    def planned_timings(self) -> list[LookTiming]:
        """Return the same of every look, as it is planned before the trial."""
        return timings_at(self.table.looks)

    def _procedure(self) -> GroupSequentialTest:
        arguments = self._procedure_arguments()
        arguments["solver"] = DesignBounds(
            self.table,
            len(self.hypotheses),
            self._allocation_ratio,
            self.multiplicity,
            safe_rule=self.trigger_endpoint.correlation == "unknown",
        )
        return GroupSequentialTest(**arguments)

    def _procedure_arguments(self) -> ProcedureArguments:
        return ProcedureArguments(
            solver=DesignBounds(self.table),
            planned_count=self.table.looks[-1],
            sides=self.table.sides,
            binding=self.table.binding,
            selects_best_arm=self.table.select_best,
            effect_bounds=scales.effect_bounds_of(self.table, self.trigger_endpoint),
        )

    @property
    def _allocation_ratio(self) -> float:
        return min(self.protocol.ratio[1:]) / self.protocol.ratio[0]

    @property
    def combination(self) -> Combination | None:
        """The function that joins its stages, if it has one."""
        return None

    @property
    def multiplicity(self) -> Multiplicity:
        """How alpha is shared among arms: by default as Dunnett does, unless the ratio adapts."""
        if self.table.multiplicity:
            return self.table.multiplicity
        if self.protocol.randomization:
            return "simes" if self.combination else "bonferroni"
        return "bonferroni" if self.trigger_endpoint.correlation == "unknown" else "dunnett"

    @property
    def _adjusts_for_arms(self) -> bool:
        return len(self.hypotheses) > 1 and self.multiplicity != "none"

    @property
    def assignment(self) -> Assignment:
        adapts = self.protocol.randomization or self.table.select_best
        return "varying ratio" if adapts else "fixed ratio"

    def method(self) -> AnalysisMethod:
        sentences = [*self._test_in_words()]
        if self.protocol.randomization:
            sentences.append("Every comparison is within periods of constant allocation.")
        if self._weights_follow_data:
            sentences.append(
                "The results decide how much each period weighs, which can raise the type I error."
            )
        return method_of(self.analysis_plan, sentences)

    def _test_in_words(self) -> Iterator[str]:
        if self._adjusts_for_arms and self.table.final_spends_rest:
            yield f"Alpha is family-wise, by {MULTIPLICITY_AUTHORS[self.multiplicity]} bounds."

    @property
    def _weights_follow_data(self) -> bool:
        """Whether the ratio moves within a test's stage, so that its level is not exact."""
        randomization = self.protocol.randomization
        if randomization is None or randomization.period_weights == "fixed":
            return False
        return bool(randomization.update_every or not self.combination)

    # Whether its protocol can stand.

    def warnings(self) -> Iterator[str]:
        yield from self.trigger_endpoint.warnings()
        table = self.analysis_plan.table
        if table.sides == 2 or (table.harm and not table.harm.estimate):
            yield from self.trigger_endpoint.warnings_of_harm_on_z()
        yield from cautions.of_margin(self.trigger_endpoint)
        yield from cautions.of_stated_bounds(self.analysis_plan)
        if self._weights_follow_data:
            yield (
                'With period_weights = "efficient", the results decide how much each period '
                "weighs, which can raise the type I error by half or more. Check it with "
                '`trialwatch simulate --null`, or set period_weights = "fixed".'
            )

    def _out_of_scope(self) -> Iterator[Refusal]:
        if self.protocol.open_label:
            why = "is for early-phase designs. Interim comparisons stay closed even so."
            yield "open_label", why
        if self.table.sides == 2 and self.trigger_endpoint.table.margin:
            yield "design", "sides must be 1, since the endpoint has a margin."
        yield from refusals.of_test(self.table, self.trigger_endpoint)

    def _conflicts(self) -> Iterator[Refusal]:
        yield from boundary_refusals.of_table(
            self.table, self.trigger_endpoint, by_stages=self.by_stages
        )
        yield from refusals.of_randomization(self.table, self.trigger_endpoint, self.combination)
        if len(self.hypotheses) > 1:
            yield from self._conflicts_of_several_arms()
        else:
            for key in ("multiplicity", "select_best"):
                if getattr(self.table, key):
                    yield f"design.{key}", "is for three arms or more."
        yield from self._conflicts_of_stages()
        yield from refusals.of_reestimation(self.table, self.trigger_endpoint)

    def _conflicts_of_several_arms(self) -> Iterator[Refusal]:
        futility = self.table.futility
        if self.table.multiplicity == "simes":
            yield "design.multiplicity", "simes needs design.combination here."
        if self.multiplicity == "dunnett" and futility and not futility.stated:
            yield "design.futility", 'must be fixed, unless multiplicity = "bonferroni".'

    def _conflicts_of_stages(self) -> Iterator[Refusal]:
        if self.table.first_stage_share:
            yield "design.first_stage_share", "is for a combination test of a survival endpoint."

    def _unsolvable(self) -> Iterator[Refusal]:
        try:
            bounds = self.analysis_plan.procedure.bounds(self._timings_so_far())
        except InputError as error:
            yield boundary_refusals.from_solver(self.table, error)
        else:
            yield from boundary_refusals.of_solved(self.table, bounds)

    def _timings_so_far(self) -> list[LookTiming]:
        """Return the looks at their targets, but for those that were taken elsewhere."""
        taken = [self.timing_of(look) for look in self.looks_taken_elsewhere()]
        return [*taken, *self.planned_timings()[len(taken) :]]

    # Which look is due, and what the blinded may know.

    def looks_taken_elsewhere(self) -> list[DoneLook]:
        return [
            DoneLook(
                number=k + 1,
                target=self.table.looks[k],
                unit=self.trigger_endpoint.unit,
                cutoff=look.cutoff,
                events=look.events,
                randomized=None,
                taken_elsewhere=True,
            )
            for k, look in enumerate(self.table.looks_taken)
        ]

    @property
    def ratio_may_change(self) -> bool:
        # By a rule, or because an arm is dropped.
        return self.protocol.randomization is not None or len(self.hypotheses) > 1

    def power_at(self, count: int) -> float | None:
        return sizing.power_at(self.analysis_plan, count)

    def blinded_size(self, tally: EndpointTally) -> BlindedSize | None:
        if self.protocol.reestimation is None:
            return None
        reestimator = BlindedReestimator.of(self.analysis_plan)
        return reestimator.size(tally) if reestimator else None

    # What the data mean, and what to advise.

    def depends_on(self, earlier: ClosedLook) -> bool:
        return self.table.binding or bool(earlier.crossed & self.table.rejections)

    def analyze(self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        return self._analysis(cut, look, earlier).result()

    def reanalyze(
        self, cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        # Every stage has its corrected data, and the bounds stay at the original counts.
        comparisons = self._analysis(cut, look, earlier).comparisons(with_conditional_power=False)
        return look.model_copy(update={"events": cut.count, "comparisons": comparisons})

    def _analysis(
        self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]
    ) -> LookAnalysis:
        ahead = self.looks_after([*earlier, look])
        return LookAnalysis(self.analysis_plan, cut, look, self._looks_that_count(earlier), ahead)

    def _looks_that_count(self, done: Sequence[ClosedLook]) -> Sequence[ClosedLook]:
        """Return those of the looks done that were tests."""
        return done

    def change_between(self, recorded: ClosedLook, corrected: ClosedLook) -> ResultChange:
        return corrections.change_between(self.analysis_plan, recorded, corrected)

    def results_taken_elsewhere(self) -> list[ClosedLook]:
        looks = self.looks_taken_elsewhere()
        return [
            untested_looks.taken_elsewhere(
                self.analysis_plan, looks[:n], self.looks_after(looks[:n])
            )
            for n in range(1, len(looks) + 1)
        ]

    def as_shown(self, looks: Sequence[ClosedLook], *, stopped: bool) -> list[ClosedLook]:
        looks = untested_looks.with_nominal_p(self.analysis_plan, looks)
        return untested_looks.with_one_final_inference(self.analysis_plan, looks, stopped=stopped)

    def projected_bounds(
        self, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
    ) -> list[ProjectedLook]:
        return untested_looks.projected(
            self.analysis_plan, self._looks_that_count(done), ahead, dropped
        )

    def conditional_power(
        self, cut: DataCut, done: Sequence[ClosedLook], ahead: Sequence[Look]
    ) -> PowerCheck:
        return conditional_power.between_looks(
            self.analysis_plan, cut, self._looks_that_count(done), ahead
        )

    @property
    def second_opinion(self) -> LookChecker | None:
        has_survival = self.trigger_endpoint.distribution == "survival"
        return self._by_lifelines if has_survival else None

    def _by_lifelines(self, cut: DataCut, look: ClosedLook) -> SecondOpinion:
        # lifelines takes seconds to import.
        from trialwatch.designs.group_sequential import double_programming

        return double_programming.second_opinion(self.hypotheses, cut, look)

    def allocation_probabilities(self, cut: DataCut) -> Floats:
        return allocation.probabilities(self.analysis_plan, cut)

    # What may change.

    def check_extra_look(self) -> None:
        if not self._looks_may_be_added:
            super().check_extra_look()

    @property
    def _looks_may_be_added(self) -> bool:
        return self.table.flexible

    def check_later_cutoff(self) -> None:
        """Any cutoff will do that the comparison of the arms did not choose."""

    def check_dropping_arms(self) -> None:
        """Any arm may be dropped: the bounds hold whichever go on."""

    def warning_on_new_ratio(self) -> str:
        return cautions.NEW_RATIO

    # Before the trial.

    def planned_bounds(self) -> LookBounds:
        return self.analysis_plan.procedure.bounds(self.planned_timings())

    def planned_scales(self) -> list[BoundScales]:
        return scales.planned_scales(self.analysis_plan)

    def planned_power(self) -> PlannedPower:
        return sizing.planned_power(self.analysis_plan, [*self.warnings()])

    def count_needed(self, power: float) -> int | None:
        return sizing.count_needed(self.analysis_plan, power)

    def simulate(self, request: SimulationRequest) -> Simulation:
        return simulation.simulate(self.analysis_plan, request)

    def simulation_inputs(self, request: SimulationRequest) -> SimulationInputs:
        return simulation.inputs_of(self.analysis_plan, request)
