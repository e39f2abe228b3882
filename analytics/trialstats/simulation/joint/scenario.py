"""The truth that is simulated, for several endpoints of the same subjects."""

import math
from dataclasses import dataclass, field

import numpy as np

from trialstats.results import Flags, Floats, Integers
from trialstats.simulation.features import Distribution, EndpointFeatures


@dataclass(frozen=True)
class SimulatedEnrollment:
    """Who enters a trial, over how long, and how fast they drop out."""

    subjects: int
    days: float
    arm_shares: Floats  # with the control's first
    cell_shares: Floats
    dropout_hazard: float = 0.0


@dataclass(frozen=True)
class EndpointModel:
    """The distribution of one endpoint. Times to an event are exponential within a cell."""

    name: str
    kind: Distribution
    parameters: Floats  # hazards, rates, means or odds, by arm and cell
    higher_is_better: bool = True  # of the time to the event, or of the outcome
    sd: Floats | None = None  # of a continuous outcome, by cell
    outcome_days: int = 1  # the day on study of an outcome, where the day of entry is day 1
    max_follow_up: float = math.inf
    includes: tuple[int, ...] = ()  # the endpoints whose events are events of this one too
    features: EndpointFeatures = field(default_factory=EndpointFeatures)

    def parameters_from(self, day: float) -> Floats:
        """Those that hold from a day on study. Until its effect begins, an arm is the control."""
        if day >= self.features.effect_delay:
            return self.parameters
        return np.broadcast_to(self.parameters[0], self.parameters.shape)

    @property
    def benefit_sign(self) -> int:
        """1 if a higher hazard, rate or mean is the better one, and otherwise -1."""
        return 1 if self.higher_is_better != (self.kind == "survival") else -1


@dataclass(frozen=True)
class HierarchyModel:
    """An endpoint that is made of others, each of which is given by its place in the scenario."""

    components: tuple[int, ...]  # by priority
    fixed_days: int | None  # the follow-up that a subject must have reached, to be compared
    terminal: int | None  # the one whose event ends the others' follow-up


@dataclass(frozen=True)
class JointScenario:
    """Enrollment, and the endpoints with what ties them together.

    `correlation` is that of a Gaussian copula, and is above 0 if good results go together.
    `trend` is the change in each log hazard, rate or mean, from the first subject to the last.
    """

    enrollment: SimulatedEnrollment
    endpoints: tuple[EndpointModel, ...]
    correlation: float = 0.0
    trend: float = 0.0
    hierarchies: tuple[HierarchyModel, ...] = ()  # their places follow those of the endpoints

    def hierarchy_at(self, position: int) -> HierarchyModel:
        return self.hierarchies[position - len(self.endpoints)]

    def terminals_of(self, position: int) -> list[int]:
        """The endpoints whose events end the follow-up of this one."""
        ending = (each.terminal for each in self.hierarchies if position in each.components)
        return [terminal for terminal in ending if terminal is not None]

    def features_at(self, position: int) -> EndpointFeatures:
        is_hierarchy = position >= len(self.endpoints)
        return EndpointFeatures() if is_hierarchy else self.endpoints[position].features


@dataclass(frozen=True)
class ArmComparison:
    """What a hypothesis compares: an arm with the control, on an endpoint, in a population."""

    endpoint: int
    arm: int
    cells: Flags  # those of its population
    strata: Integers | None = None  # each cell's, from 0, if the test is stratified
    margin: float = 0.0  # the harm that the null allows, as a difference or a log ratio

    def cells_by_stratum(self) -> list[Flags]:
        """The cells of its population in each stratum that has any."""
        if self.strata is None:
            return [self.cells]
        return [self.cells & (self.strata == each) for each in np.unique(self.strata[self.cells])]
