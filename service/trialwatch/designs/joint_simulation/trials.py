"""Batches of whole trials: their subjects, their analyses, and what the design decides at them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from trialstats.results import or_none
from trialstats.simulation.joint.samples import tested_samples
from trialstats.simulation.joint.statistics import ComparedArms
from trialstats.simulation.joint.subjects import JointSubjects
from trialwatch.designs.by_triggers import ByTriggers
from trialwatch.designs.joint_simulation.assumptions import AssumedHypothesis
from trialwatch.designs.joint_simulation.calendar import SimulatedAnalysis, TrialCalendar
from trialwatch.designs.joint_simulation.truth import Truth
from trialwatch.designs.simulated_samples import EndpointTester
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.designs.true_effects import TrueEffects
from trialwatch.views.estimates import Crossing


@dataclass(frozen=True)
class SimulatedStatistics:
    """One hypothesis's statistics at one analysis. What the data cannot give is None."""

    count: int  # in its two arms
    z: float | None
    no_margin_z: float | None  # only if the design asks for it, as is the estimate
    estimate: float | None
    information: float | None = None  # by which its looks correlate


@dataclass(frozen=True)
class SimulatedDecisions:
    """What a design finds in a trial that nothing stops. Analyses count from 0, as they came."""

    rejected_at: Mapping[int, int]  # by hypothesis
    stops: Sequence[Crossing | None]  # the reason to stop at each analysis, if it has one
    # By analysis, the hypotheses that cross a futility bound or a harm bound.
    futile: Sequence[Sequence[int]]
    harmful: Sequence[Sequence[int]]
    makes_an_error: bool  # of the first type


@dataclass(frozen=True)
class SimulatedTrial:
    """One trial, to its final analysis. `statistics` are by analysis and hypothesis."""

    analyses: Sequence[SimulatedAnalysis]
    short_of_target: bool
    statistics: Sequence[Sequence[SimulatedStatistics]]
    decisions: SimulatedDecisions


def lower_stop(futile: Sequence[int], harmful: Sequence[int]) -> Crossing | None:
    """Return the weightier reason to stop, given the hypotheses that cross each bound."""
    if harmful:
        return "harm"
    return "futility" if futile else None


class JointSimulator(ABC):
    """A design under a truth. A subclass says what the design decides from the statistics."""

    stop_needs: tuple[str, ...] = ()
    has_lower_bounds = False  # for futility or harm

    def __init__(
        self,
        design: ByTriggers,
        hypotheses: Sequence[AssumedHypothesis],
        request: SimulationRequest,
    ) -> None:
        self.design = design
        self.truth = Truth(design.protocol, design.endpoints, hypotheses, request)
        self.calendar = TrialCalendar(design, self.truth)

    @property
    def obeys_lower_bounds(self) -> bool:
        """Whether futility and harm end a trial.

        With several experimental arms they would drop one, which changes who is enrolled.
        """
        return len(self.design.protocol.arms) == 2

    @abstractmethod
    def decide(
        self,
        analyses: Sequence[SimulatedAnalysis],
        statistics: Sequence[Sequence[SimulatedStatistics]],
    ) -> SimulatedDecisions: ...

    @abstractmethod
    def rules_in_words(self) -> Iterator[str]:
        """Yield when a simulated trial stops, and what the type I error counts."""

    @abstractmethod
    def needs_estimate(self, hypothesis: int) -> bool:
        """Return whether a bound is stated on a hypothesis's estimate."""

    @abstractmethod
    def needs_no_margin_z(self, hypothesis: int) -> bool:
        """Return whether harm is judged against no difference, despite a margin."""

    def draw(self, trials: int, rng: np.random.Generator) -> JointSubjects:
        return JointSubjects(self.truth.scenario, self.truth.dependence, trials, rng)

    def run(self, subjects: JointSubjects) -> list[SimulatedTrial]:
        """Take each trial of a batch through all of its analyses."""
        calendars = self.calendar.of_batch(subjects)
        all_analyses = [analyses for analyses, _ in calendars]
        by_hypothesis = [
            self.statistics_of(j, subjects, all_analyses) for j in range(len(self.truth.hypotheses))
        ]
        trials = []
        for row, (analyses, is_short) in enumerate(calendars):
            found = [*zip(*(each[row] for each in by_hypothesis), strict=True)]
            trials.append(SimulatedTrial(analyses, is_short, found, self.decide(analyses, found)))
        return trials

    def statistics_of(
        self,
        hypothesis: int,
        subjects: JointSubjects,
        all_analyses: Sequence[Sequence[SimulatedAnalysis]],
    ) -> list[list[SimulatedStatistics]]:
        """Return a hypothesis's statistics, by trial and analysis."""
        statistics: list[list[SimulatedStatistics]] = [[] for _ in all_analyses]
        for step in range(max(map(len, all_analyses))):
            days = {
                row: analyses[step].day
                for row, analyses in enumerate(all_analyses)
                if step < len(analyses)
            }
            for row, found in zip(days, self._statistics(subjects, hypothesis, days), strict=True):
                statistics[row].append(found)
        return statistics

    def _statistics(
        self, subjects: JointSubjects, hypothesis: int, days: Mapping[int, int]
    ) -> list[SimulatedStatistics]:
        """Return a hypothesis's statistics in some trials of a batch, each on its own day."""
        true = self.truth.hypotheses[hypothesis]
        comparison = true.comparison
        apart = self.needs_no_margin_z(hypothesis)
        if tester := EndpointTester.of(true.planned.endpoint, tests_harm_apart=apart):
            return [
                SimulatedStatistics(
                    count, *or_none([found.z, found.no_margin_z, found.estimate, found.information])
                )
                for count, found in tested_samples(subjects, comparison, days, tester)
            ]
        rows = slice(None) if len(days) == len(subjects.arms) else np.array([*days])
        compared = ComparedArms(subjects, comparison, rows, np.array([*days.values()], float))
        no_margin_z: Sequence[float | None] = [None] * len(days)
        if apart:
            no_margin_z = or_none(compared.no_margin_z)
        estimates: Sequence[float | None] = [None] * len(days)
        if self.needs_estimate(hypothesis):
            effects = TrueEffects(true.planned.endpoint)
            contrasts = map(compared.estimate, range(len(days)))
            estimates = [None if each is None else effects.of_contrast(each) for each in contrasts]
        counts = compared.counts.tolist()  # which stand for the information too
        columns = (counts, or_none(compared.z), no_margin_z, estimates, counts)
        return [SimulatedStatistics(*values) for values in zip(*columns, strict=True)]
