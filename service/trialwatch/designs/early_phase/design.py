"""The base class of early-phase designs. Each adds its rule, in `judge` and `described`."""

import functools
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from trialstats.early_phase import binomial_interval
from trialstats.results import Integers
from trialstats.simulation.inputs import SimulationInputs
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.design import Assignment, Design, ResultChange
from trialwatch.designs.early_phase.dropouts import DropoutPolicy
from trialwatch.designs.early_phase.enrollment_order import BinaryInOrder
from trialwatch.designs.early_phase.notices import notice_of
from trialwatch.designs.early_phase.simulation import CohortSimulator, true_rates
from trialwatch.designs.early_phase.subjects import EnrolledSubjects, EvaluatedSubjects, in_order
from trialwatch.designs.refusals import Refusal, from_calculator
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.endpoints import endpoints_of
from trialwatch.endpoints.data import EndpointTally
from trialwatch.endpoints.outcomes.binary import Binary
from trialwatch.errors import InputError
from trialwatch.protocol.design import DesignTable
from trialwatch.views.early_phase import (
    CROSSINGS,
    ArmRate,
    DropoutRule,
    Figure,
    LatestResult,
    StageDecision,
    StageResult,
)
from trialwatch.views.looks import DoneLook, Look, ReachedLook, look_keys
from trialwatch.views.notices import Notice
from trialwatch.views.results import AnalysisMethod, ClosedLook
from trialwatch.views.simulation import Simulation
from trialwatch.wording import counted

_NO_CALENDAR = "--trend and --rehearsal are not for an early-phase design."


class EarlyPhaseTable(DesignTable):
    """The keys of the [design] table that all early-phase designs have.

    `dropouts` says how subjects count who leave without an outcome: by default, not at all.
    """

    dropouts: DropoutRule | None = None

    def frozen(self) -> dict[str, object]:
        # A protocol may come to state what it has meant all along.
        return super().frozen() | {"dropouts": self.dropouts or "replaced"}


class EarlyPhaseDesign(Design):
    """A design whose looks have exactly their targets, of the first subjects enrolled.

    `sizes` are always those of all the looks, taken or ahead. The last is the final one.
    """

    table: EarlyPhaseTable
    needs_responses: ClassVar[bool] = False  # the outcome 1 must be the good one
    needs_strata: ClassVar[bool] = False
    look_alert: ClassVar[str] = "stage.completed"  # where no boundary is crossed

    # The rule.

    @abstractmethod
    def described(self) -> str:
        """Return the rule in sentences."""

    @abstractmethod
    def judge(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> StageResult:
        """Return what the rule says at a look."""

    def judge_latest(
        self, enrolled: EnrolledSubjects, sizes: Sequence[int], looks_taken: int
    ) -> StageResult | None:
        """Return what the rule says on the latest data, if it says anything between looks."""
        return None

    @property
    def counts_toxicities(self) -> bool:
        """Whether the outcome 1 is a toxicity, and not a response."""
        return not self.trigger_endpoint.table.higher_is_better

    @property
    def dropout_policy(self) -> DropoutPolicy:
        return DropoutPolicy(
            self.table.dropouts, self.counts_toxicities, self.protocol.arms, keeps_stage_size=True
        )

    def stage_result(
        self,
        data: EvaluatedSubjects,
        decision: StageDecision,
        statement: str,
        *,
        arm: str | None = None,
        bound: int | None = None,
        holds_alpha: bool = True,
        marks: Sequence[tuple[str, float]] = (),
        figures: Mapping[str, Figure] | None = None,
        modeled: Sequence[float | None] | None = None,
    ) -> StageResult:
        """Return a decision, with each arm's rate beside it."""
        arms = self.protocol.arms
        subjects, responses = data.by_arm(len(arms))
        rates = [
            ArmRate(
                arm=name,
                subjects=subjects[k],
                responses=responses[k],
                interval=_exact_interval(subjects[k], responses[k]),
                modeled=modeled[k] if modeled else None,
            )
            for k, name in enumerate(arms)
        ]
        return StageResult(
            decision=decision,
            statement=statement,
            arm=arm,
            bound=bound,
            holds_alpha=holds_alpha,
            counted="toxicities" if self.counts_toxicities else "responses",
            rates=tuple(rates),
            marks=tuple(marks),
            figures=dict(figures or {}),
        )

    def _count_in_words(self, data: EvaluatedSubjects) -> str:
        """Return words such as "3 responses in 15 subjects"."""
        if self.counts_toxicities:
            noun = "toxicity" if data.responses == 1 else "toxicities"
        else:
            noun = "response" if data.responses == 1 else "responses"
        subjects = "subject" if len(data) == 1 else "subjects"
        return f"{data.responses} {noun} in {len(data)} {subjects}"

    # What it is, and whether its protocol can stand.

    @functools.cached_property
    def endpoints(self) -> tuple[BinaryInOrder, ...]:
        rule = self.table.dropouts or "replaced"
        return tuple(
            BinaryInOrder(table, self.protocol, rule) for table in self.protocol.endpoint_tables
        )

    @property
    def assignment(self) -> Assignment:
        return "varying ratio" if len(self.protocol.arms) > 1 else "not randomized"

    def method(self) -> AnalysisMethod:
        arms = self.protocol.arms
        design = f"{self.described()} {self.dropout_policy.in_words()}"
        return AnalysisMethod(arms=arms, control=arms[0], design=design, by_rule=True)

    def warnings(self) -> Iterator[str]:
        if self.table.dropouts is None:
            yield self.dropout_policy.in_words()

    def _conflicts(self) -> Iterator[Refusal]:
        protocol = self.protocol
        endpoint = self.trigger_endpoint.table
        if endpoint.kind != "binary" or endpoint.margin:
            yield "endpoint", "must be binary, with no margin, for this kind of design."
        elif type(endpoints_of(protocol)[0]) is not Binary:
            yield "endpoint", "takes no test, measure or covariates: this design has its own rule."
        for key in ("reestimation", "randomization"):
            if getattr(protocol, key):
                yield key, "is for a group sequential design."
        if protocol.monitoring.conditional_power != "looks" or protocol.monitoring.low_power:
            yield "monitoring", "conditional_power and low_power are for a group sequential design."
        if len(set(protocol.ratio)) > 1:
            yield "ratio", "must be equal, for this kind of design."
        if protocol.safety and len(protocol.arms) == 1:
            yield "safety", "rules compare arms, and this trial has one."
        if self.needs_strata != bool(endpoint.strata):
            why = "go with the kind stratified-single-arm, and no other of its like."
            yield "endpoint.strata", why
        if self.needs_responses and not endpoint.higher_is_better:
            yield "endpoint.higher_is_better", "must be true: write the good outcome as 1."
        yield from self._conflicts_of_rule()
        if refusal := self.dropout_policy.refusal():
            yield "design.dropouts", refusal

    def _conflicts_of_rule(self) -> Iterator[Refusal]:
        yield from ()

    def _unsolvable(self) -> Iterator[Refusal]:
        try:
            self.check_sizes(self.table.looks)
        except InputError as error:
            yield from_calculator("design", error)

    # Which look is due, and what the blinded may know.

    def earliest_cutoff(self, previous: ReachedLook) -> int:
        return previous.cutoff.toordinal()  # one day can complete two stages

    def analyzed_count(self, available: int, look: Look) -> int:
        return min(available, look.target or available)

    def open_tally(self, tally: EndpointTally) -> EndpointTally:
        # With one arm, or doses that rise in turn, the pooled outcomes are themselves the result.
        if self.protocol.open_label:
            return tally
        return replace(tally, had_event=np.zeros_like(tally.had_event))

    # What the data mean, and what to advise.

    def analyze(self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        enrolled, settled = in_order(cut, self.endpoints[0])
        data = enrolled.evaluated_among(look.events)
        if len(data) < look.events:
            raise InputError(f"The latest extract lacks outcomes that look {look.number} had.")
        sizes = self._sizes([*earlier, look])
        stage = self.dropout_policy.added_to(self.judge(data, sizes), settled, sizes)
        return ClosedLook(
            **dict(look.model_copy(update={"stage": stage})),
            information_fraction=look.events / self.table.looks[-1],
            codes_held=len(cut.book.held),
        )

    def change_between(self, recorded: ClosedLook, corrected: ClosedLook) -> ResultChange:
        then = recorded.stage
        now = corrected.stage
        assert then and now
        return ResultChange(
            conclusion_changes=then.conclusion != now.conclusion,
            figures_change=then.rates != now.rates,
        )

    def notices(self, look: ClosedLook) -> list[Notice]:
        stage = look.stage
        assert stage
        type_ = self.look_alert
        data: dict[str, object] = {"look": look.number, "cutoff": look.cutoff}
        if stage.decision in CROSSINGS:
            type_ = "boundary.crossed"
            data |= {"boundary": stage.decision, "z": None, "hypothesis": None}
        return [notice_of(self.protocol, type_, f"Look {look.number}", stage, **data)]

    def latest_result(self, cut: DataCut, done: Sequence[ClosedLook]) -> LatestResult:
        # A rule for responses has nothing to add once a stage has ended the trial. One for doses
        # or toxicity never falls silent.
        ended = any(look.stage and look.stage.ends for look in done)
        stage = self._latest_stage(cut, done) if self.counts_toxicities or not ended else None
        return LatestResult(as_of=cut.cutoff, stage=stage, after_looks=look_keys(done))

    def _latest_stage(self, cut: DataCut, done: Sequence[ClosedLook]) -> StageResult | None:
        sizes = self._sizes(done)
        enrolled, settled = in_order(cut, self.endpoints[0])
        stage = self.judge_latest(enrolled, sizes, len(done))
        if stage is None:
            return None
        stage = self.dropout_policy.added_to(stage, settled, sizes)
        if not enrolled.uncoded:
            return stage
        left_out = counted(enrolled.uncoded, "outcome")
        statement = f"{stage.statement} It leaves out {left_out} for lack of a treatment code."
        return stage.model_copy(update={"statement": statement})

    def _sizes(self, taken: Sequence[ReachedLook]) -> list[int]:
        return [look.events for look in taken] + [
            look.listed_target for look in self.looks_after(taken)
        ]

    # Simulating it, cohort by cohort and with no calendar.

    @property
    def simulation_option(self) -> str:
        return "--rate"

    def simulate(self, request: SimulationRequest) -> Simulation:
        if request.trend:
            raise InputError(_NO_CALENDAR)
        usual = self.planned_rates(null=request.null)
        rates = true_rates(request.truth, usual, len(self.protocol.arms))
        return CohortSimulator(self, rates, request.seed).run(request)

    def simulation_inputs(self, request: SimulationRequest) -> SimulationInputs:
        raise InputError(_NO_CALENDAR)

    def planned_rates(self, *, null: bool) -> Sequence[float | None]:
        """Return the rates to simulate by default. The last arm is the good one."""
        plan = self.protocol.plan
        others = [plan.control_rate for _ in self.protocol.arms[:-1]]
        return [*others, plan.control_rate if null else plan.treatment_rate]

    def next_arms(self, last: StageResult | None, first: int) -> Integers:
        """Return the arms of the simulated subjects from the `first` on, after a result."""
        return np.arange(first, self.table.looks[-1]) % len(self.protocol.arms)

    def read_apart(self, data: EvaluatedSubjects) -> EvaluatedSubjects:
        """Return the subjects whom the rule reads beside the totals: here, the first stage."""
        return data[: self.table.looks[0]]


def _exact_interval(subjects: int, responses: int) -> tuple[float, float] | None:
    if subjects == 0:
        return None
    return binomial_interval(subjects=subjects, responses=responses).exact_interval
