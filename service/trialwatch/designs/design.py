"""The base class of all designs. A subclass overrides the methods in which it differs."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, Literal, Self

import pandas as pd

from trialstats.compare.summaries import shares
from trialstats.procedures.looks import LookBounds
from trialstats.results import Floats
from trialstats.simulation.inputs import SimulationInputs
from trialwatch.designs import refusals
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.data_cut import CodeBook, DataCut
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.designs.outside_comparison import OutsideComparison
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.designs.triggers import Milestones
from trialwatch.designs.true_effects import TrueEffects
from trialwatch.endpoints import Endpoint, endpoints_of
from trialwatch.endpoints.data import EndpointTally
from trialwatch.errors import InputError
from trialwatch.feeds.frame import randomized_by
from trialwatch.protocol import Protocol
from trialwatch.protocol.design import DesignTable
from trialwatch.views.allocation import AllocationHistory, IssuedUpdate
from trialwatch.views.conditional_power import PowerCheck
from trialwatch.views.corrections import SecondOpinion
from trialwatch.views.early_phase import DecisionRow, LatestResult
from trialwatch.views.looks import DoneLook, Look, ReachedLook
from trialwatch.views.notices import Notice
from trialwatch.views.open import BlindedSize
from trialwatch.views.plan import BoundScales, ExpectedAnalysis, PlannedHypothesis
from trialwatch.views.results import AnalysisMethod, ClosedLook, ProjectedLook
from trialwatch.views.simulation import Simulation

Assignment = Literal["not randomized", "fixed ratio", "varying ratio"]
LookChecker = Callable[[DataCut, ClosedLook], SecondOpinion]


@dataclass(frozen=True)
class ResultChange:
    """How a look's result on corrected data differs from the one on record."""

    conclusion_changes: bool
    figures_change: bool  # by enough to matter


@dataclass(frozen=True)
class PlannedPower:
    """A design's power under its plan. A figure is None if the plan lacks what it needs."""

    power: float | None = None
    aimed_at: float | None = None
    count_needed: int | None = None  # at the final look, for the power aimed at
    needs_simulation: bool = False
    warnings: tuple[str, ...] = ()


class Design(ABC):
    """One trial's design, which answers all that the cycle and the operations ask of it."""

    table_model: ClassVar[type[DesignTable]]
    # A table of the protocol file, besides [design], whose presence chooses this design.
    needs_table: ClassVar[str | None] = None
    fewest_arms: ClassVar[int] = 2
    most_arms: ClassVar[int] = 9
    # The type of the alert that somebody must get, and what it tells of.
    main_alert: ClassVar[tuple[str, str]] = ("boundary.crossed", "a crossing")
    # Whether `latest_result` is asked after each delivery.
    advises_between_looks: ClassVar[bool] = False

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.table = protocol.design

    # What it is.

    @classmethod
    def applies_to(cls, protocol: Protocol) -> bool:
        return type(protocol.design) is cls.table_model

    @functools.cached_property
    def endpoints(self) -> tuple[Endpoint, ...]:
        return endpoints_of(self.protocol)

    @property
    def trigger_endpoint(self) -> Endpoint:
        """The first endpoint, whose count is the trial's `events` in every view."""
        return self.endpoints[0]

    @property
    def analysis_sets(self) -> Mapping[str, AnalysisSet]:
        """What its [[looks]] may count, by name. A design with a list of targets has none."""
        return {}

    def counts_all(self, counted: AnalysisSet) -> bool:
        """Return whether an analysis set is the first endpoint, in all subjects."""
        return counted.endpoint.name == self.trigger_endpoint.name and not counted.population

    @property
    def final_target(self) -> int | None:
        """The planned maximum of the trigger endpoint's events or outcomes, if there is one."""
        return self.table.looks[-1]

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        """The comparisons with the control that its looks test."""
        return ()

    @property
    def assignment(self) -> Assignment:
        """How subjects get their arms, which is what treatment codes are checked against."""
        return "fixed ratio"

    @abstractmethod
    def method(self) -> AnalysisMethod:
        """Return its analysis, in the words of a report."""

    def decision_table(self) -> tuple[DecisionRow, ...]:
        """Return the counts at which the dose changes, if they can be listed beforehand."""
        return ()

    # Whether its protocol can stand.

    def refusals(self) -> list[Refusal]:
        """Return why the protocol cannot be used. Each step may assume that those before passed."""
        if foreign := [*refusals.of_foreign_tables(self.protocol, self.needs_table)]:
            return foreign
        basic = [
            *refusals.of_arms(self.protocol, self.fewest_arms, self.most_arms),
            *self._out_of_scope(),
            *self._faults_of_cutoff(),
            *refusals.of_recipients(self.protocol),
        ]
        return basic or [*self._conflicts()] or [*self._unsolvable()]

    def warnings(self) -> Iterator[str]:
        """Yield what the statistician should know of a protocol that is accepted."""
        yield from ()

    def _out_of_scope(self) -> Iterator[Refusal]:
        """Yield the keys that are not for this design at all."""
        yield from ()

    def _faults_of_cutoff(self) -> Iterator[Refusal]:
        if self.table.cutoff != "extract":
            return
        if self.table.settle_days:
            yield "design.cutoff", "extract cannot go with settle_days: no later extract is used."
        try:
            self.check_later_cutoff()
        except InputError as error:
            yield "design.cutoff", f"cannot be extract. {error}"

    def _conflicts(self) -> Iterator[Refusal]:
        """Yield the keys that are each sound, and cannot go together."""
        yield from ()

    def _unsolvable(self) -> Iterator[Refusal]:
        """Yield why its bounds or cutoffs cannot be computed."""
        yield from ()

    # Which look is due. No answer from here to "What the data mean" may depend on the codes.

    def looks_after(self, reached: Sequence[ReachedLook]) -> list[Look]:
        """Return the planned looks still ahead. An extra look moves their numbers up."""
        number = count = 0
        if reached:
            last = reached[-1]
            if last.final:
                return []
            number = last.number
            count = max(last.events, last.target or 0)
        targets = [target for target in self.table.looks if target > count]
        return [
            Look(number=number + step, target=target, unit=self.trigger_endpoint.unit)
            for step, target in enumerate(targets, start=1)
        ]

    def next_cutoff(self, ahead: Sequence[Look], milestones: Milestones) -> int | None:
        """Return the day number on which the next look's trigger was met, if it has been."""
        days = milestones.information_days
        target = ahead[0].target
        return days[target - 1] if target and len(days) >= target else None

    def first_day_to_analyze(
        self, agreed: int, reached: Sequence[ReachedLook], milestones: Milestones
    ) -> int | None:
        """Return an agreed cutoff's day number, or else the first after it with new data."""
        days = milestones.information_days
        count = reached[-1].events if reached else 0
        return max(agreed, days[count]) if len(days) > count else None

    def looks_met(self, ahead: Sequence[Look], milestones: Milestones, day: int) -> list[Look]:
        """Return the looks that one analysis at a cutoff answers."""
        count = self.analyzed_count(milestones.count(day), ahead[0])
        return [look for look in ahead if look.target and look.target <= count]

    def is_final(
        self, ahead: Sequence[Look], met: Sequence[Look], count: int, cutoff: date
    ) -> bool:
        """Return whether an analysis that answers those looks, at that count, is the last."""
        return bool(met) and met[-1] == ahead[-1]

    def look_at(
        self,
        ahead: Sequence[Look],
        milestones: Milestones,
        day: int,
        *,
        agreed: bool = False,
        declared_final: bool = False,
    ) -> ReachedLook:
        """Return the look that has a cutoff. An `agreed` one answers at least the next planned."""
        cutoff = date.fromordinal(day)
        count = self.analyzed_count(milestones.count(day), ahead[0])
        covered = self.looks_met(ahead, milestones, day)
        if agreed and not covered:
            covered = [ahead[0]]
        look = covered[-1] if covered else Look(number=ahead[0].number, target=count)
        return ReachedLook(
            number=look.number,
            target=look.target,
            unit=ahead[0].unit,
            trigger=look.trigger,
            units=look.units,
            cutoff=cutoff,
            events=count,
            counts=milestones.counts(day),
            merged_targets=tuple(each.target for each in covered[:-1] if each.target),
            merged_entries=tuple(each.trigger.entry for each in covered[:-1] if each.trigger),
            final=self.is_final(ahead, covered, count, cutoff) or declared_final,
            extra=not covered,
        )

    def looks_taken_elsewhere(self) -> list[DoneLook]:
        """Return those that were taken before the trial came to Trialwatch."""
        return []

    def earliest_cutoff(self, previous: ReachedLook) -> int:
        """Return the first day number that the look after another may have as its cutoff."""
        return previous.cutoff.toordinal() + 1

    def cutoff_without_new_data(self, earliest: int) -> int | None:
        """Return the day number of a declared final look that would add nothing to the count."""
        return None

    def analyzed_count(self, available: int, look: Look) -> int:
        """Return a look's count, when its cutoff holds that many events or outcomes."""
        return available

    @property
    def decision_look(self) -> int | None:
        """The look after which the final one waits for the committee's decision, if any."""
        return None

    @property
    def ratio_may_change(self) -> bool:
        """Whether a look may have to wait to learn when an allocation update took effect."""
        return False

    @property
    def takes_estimates(self) -> bool:
        """Whether a look may have to wait for an estimate from an outside model."""
        return any(each.endpoint.is_entered for each in self.hypotheses)

    def outside_comparisons(
        self, look: ReachedLook, earlier: Sequence[ReachedLook]
    ) -> list[OutsideComparison]:
        """Return those that a look tests on the statistician's estimates."""
        if not self.takes_estimates or any(look.events <= each.events for each in earlier):
            return []
        everyone = AnalysisSet("", self.trigger_endpoint)
        return [OutsideComparison(None, everyone, each) for each in self.hypotheses]

    # What the blinded may know.

    def open_tally(self, tally: EndpointTally) -> EndpointTally:
        """Return a pooled tally without anything that would give the result away."""
        return tally

    def power_at(self, count: int) -> float | None:
        """Return the power at the planned effect, if the trial ends at that count."""
        return None

    def blinded_size(self, tally: EndpointTally) -> BlindedSize | None:
        """Return the sample size re-estimated from pooled data, if the protocol asks for it."""
        return None

    # What the data mean.

    def cut(
        self, subjects: pd.DataFrame, cutoff: date, book: CodeBook, allocation: AllocationHistory
    ) -> DataCut:
        randomized = randomized_by(subjects, cutoff)
        return DataCut(self.protocol, self.trigger_endpoint, cutoff, randomized, book, allocation)

    def depends_on(self, earlier: ClosedLook) -> bool:
        """Return whether later looks need an earlier one's data, and not only its count."""
        return False

    def stage_subjects(self, randomized: pd.Index, counted: pd.Index) -> pd.Index | None:
        """Return whom an earlier look keeps out of later stages. None if there are no stages."""
        return None

    @abstractmethod
    def analyze(self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        """Return what a look finds."""

    def reanalyze(
        self, cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        """Return what a past look finds on corrected data. `InputError` if they do not allow it."""
        return self.analyze(cut, DoneLook(**dict(look)), earlier)

    @abstractmethod
    def change_between(self, recorded: ClosedLook, corrected: ClosedLook) -> ResultChange: ...

    def results_taken_elsewhere(self) -> list[ClosedLook]:
        """Return what is known of `looks_taken_elsewhere`."""
        return []

    def as_shown(self, looks: Sequence[ClosedLook], *, stopped: bool) -> list[ClosedLook]:
        """Return the looks for the closed view. `stopped` is the committee's latest decision."""
        return list(looks)

    def projected_bounds(
        self, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
    ) -> list[ProjectedLook]:
        """Return the bounds of the looks ahead, if they are taken at their targets."""
        return []

    def conditional_power(
        self, cut: DataCut, done: Sequence[ClosedLook], ahead: Sequence[Look]
    ) -> PowerCheck | None:
        """Return conditional power between looks, with no test, so that no alpha is spent."""
        return None

    def last_stage_warning(self, done: Sequence[DoneLook]) -> str | None:
        """Return a sentence if the last look's stage was much smaller than its weight."""
        return None

    @property
    def second_opinion(self) -> LookChecker | None:
        """What computes one of its looks again with other software, if any can."""
        return None

    # What to advise.

    def notices(self, look: ClosedLook) -> list[Notice]:
        """Return the notices of a look, beyond those that its comparisons raise."""
        return []

    def latest_result(self, cut: DataCut, done: Sequence[ClosedLook]) -> LatestResult:
        """Return what its rule says on the latest data, whatever the looks said."""
        return LatestResult(as_of=cut.cutoff, stage=None)

    def notices_between_looks(
        self, now: LatestResult, before: LatestResult | None, done: Sequence[ClosedLook]
    ) -> list[Notice]:
        """Return a notice if the rule says something other than what was last heard."""
        return []

    def allocation_probabilities(self, cut: DataCut) -> Floats:
        """Return each arm's share of the subjects to come."""
        arms = zip(self.protocol.arms, self.protocol.ratio, strict=True)
        return shares([0 if arm in cut.allocation.dropped else share for arm, share in arms])

    def update_may_apply(self, update: IssuedUpdate, cutoff: date, today: date) -> bool:
        """Return whether an analysis at a cutoff must know when an update took effect."""
        return True

    # What may change. Each check raises `InputError` with its reason.

    def check_extra_look(self) -> None:
        raise InputError(
            "An extra look needs boundaries that spend by a function of information, "
            "and a test that is not tied to its planned stages."
        )

    def check_later_cutoff(self) -> None:
        """Check that a look may have another cutoff than the day on which its trigger was met."""
        raise InputError("This design's stages must end where its protocol says.")

    def check_sizes(self, sizes: Sequence[int]) -> None:  # noqa: B027
        """Check that the trial can be judged with looks of just these sizes. Most can, at any."""

    def check_last_stage(
        self, previous: DoneLook, count: int, randomized: int | None, *, confirmed: bool
    ) -> str | None:
        """Check a final look that is declared at a count, and return any warning.

        `randomized` is None if the look is still to come.
        """
        return None

    def check_new_target(self) -> None:
        """Check that the committee may set another final target."""
        raise InputError(
            "target: this design's final test would not hold alpha at a size chosen now. "
            "That needs [reestimation] or design.combination, and a fixed ratio."
        )

    def check_dropping_arms(self) -> None:
        raise InputError("drop: is for a group sequential design.")

    def frozen_keys(self) -> dict[str, object]:
        """Return what cannot change once results are seen, beyond [design] and the endpoints."""
        return {}

    def refusals_to_move_triggers(
        self, new: Protocol, done: Sequence[ReachedLook], last_randomized_on: date | None
    ) -> Iterator[str]:
        """Yield how an amendment of [[looks]], once results are seen, would move what is fixed."""
        yield from ()

    def refusal_to_move_looks(self) -> str | None:
        """Return why an amendment cannot move the looks ahead, if its table would allow that."""
        return None

    def warning_on_new_ratio(self) -> str | None:
        """Return what an amendment of the ratio means for the analysis."""
        return None

    # Before the trial.

    def expecting(self, analyses: Sequence[ExpectedAnalysis]) -> Self:
        """Return the design whose planned figures are for the counts that those analyses bring."""
        return self

    def planned_counts(self) -> dict[int, int]:
        """Return the count at each look that `planned_bounds` has, by the look's number."""
        return dict(enumerate(self.table.looks, start=1))

    def planned_hypotheses(self, analyses: Sequence[ExpectedAnalysis]) -> list[PlannedHypothesis]:
        """Return the bounds and power of each hypothesis, if the protocol has [hypotheses]."""
        return []

    def planned_bounds(self) -> LookBounds | None:
        return None

    def planned_scales(self) -> list[BoundScales]:
        """Return each look's bounds as a nominal p-value and as estimates, if it has bounds."""
        return []

    def planned_power(self) -> PlannedPower:
        return PlannedPower()

    def count_needed(self, power: float) -> int | None:
        """Return the final look's count for a power, with the other looks in proportion."""
        return None

    @property
    def simulation_option(self) -> str:
        """The flag that gives `simulate` the truth."""
        return TrueEffects(self.trigger_endpoint).option

    def truth_stated_by(self, option: str, values: Sequence[float]) -> Sequence[float] | None:
        """Return the truth that a flag of `simulate` gives. None if it means nothing here."""
        if option == self.simulation_option:
            return values
        if self.protocol.hypotheses or self.simulation_option == "--rate":
            return None
        return TrueEffects(self.trigger_endpoint).stated_by(option, values)

    def simulate(self, request: SimulationRequest) -> Simulation:
        """Return its operating characteristics."""
        raise InputError("This design cannot be simulated.")

    def simulation_inputs(self, request: SimulationRequest) -> SimulationInputs:
        """Return the design as the simulator of whole trials, with their calendars, takes it."""
        raise InputError("This design cannot be simulated.")
