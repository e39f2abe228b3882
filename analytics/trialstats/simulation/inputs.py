"""What is simulated: a scenario, and a design to run under it."""

import math
from dataclasses import dataclass, field

import numpy as np

from trialstats.procedures.allocator import Allocator
from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.looks import LookTiming
from trialstats.results import Floats, Integers
from trialstats.simulation.features import Distribution, EndpointFeatures, is_multiplicative
from trialstats.simulation.observed import SampleTester


@dataclass(frozen=True)
class Scenario:
    """The truth that is simulated: the arms' outcomes, enrollment and dropout."""

    endpoint: Distribution
    arm_parameters: tuple[float, ...]  # hazards, rates, means or odds, with the control's first
    subjects: int
    enrollment_days: float
    sd: float = 1.0
    # The change in the log hazard, rate or mean, from the first to the last subject planned.
    trend: float = 0.0
    dropout_hazard: float = 0.0
    outcome_delay: float = 0.0  # from entry to a binary or continuous outcome
    max_follow_up: float = math.inf  # of an endpoint of events
    features: EndpointFeatures = field(default_factory=EndpointFeatures)

    @property
    def effects(self) -> Floats:
        """Each experimental arm's log ratio, or its difference from the control."""
        parameters = np.array(self.arm_parameters)
        if is_multiplicative(self.endpoint):
            parameters = np.log(parameters)
        return np.asarray(parameters[1:] - parameters[0])


@dataclass(frozen=True)
class TrialByTrialTest:
    """A test that takes one sample at a time, in place of the endpoint's usual one."""

    tester: SampleTester
    by_information: bool  # its looks correlate by its information, and not by the count
    estimates_ratio: bool
    true_estimates: tuple[float, ...]  # of each arm, or their logs if ratios; NaN if not known


@dataclass(frozen=True)
class BlindedResizingRule:
    """Blinded sample size re-estimation, as a table from the pooled estimate to a size factor."""

    after: int  # the count at which it is done
    pooled: Floats  # ascending values of the pooled hazard, rate or sd
    factors: Floats  # the factor at each of them


@dataclass(frozen=True)
class SimulationInputs:
    """A scenario, the design that is run under it, and how the committee behaves.

    With `extract_days`, time runs in whole days, and data arrive only that often.

    A committee that `follows_bounds` stops at the first crossing for efficacy, and drops an arm
    that crosses another bound. Any committee follows the design's advice on arms and size.
    """

    scenario: Scenario
    procedure: GroupSequentialTest
    allocator: Allocator
    look_targets: tuple[int, ...]
    benefit_sign: int  # 1 if a higher hazard, rate or mean is the better one, and otherwise -1
    margin: float  # on the scale of the effects
    stratified: bool  # the test is the stratified one, even with a single period
    max_target: int  # the most that unblinded re-estimation can make the final look's target
    fixed_period_weights: bool = False  # of the periods within a stage, or of a survival test
    harm_without_margin: bool = False  # harm is tested against no difference, despite a margin
    blinded_resizing: BlindedResizingRule | None = None
    extract_days: int | None = None
    follows_bounds: bool = True
    spending_times: tuple[float | None, ...] = ()  # by look, if spending does not follow counts
    test: TrialByTrialTest | None = None

    @property
    def true_estimates(self) -> Floats:
        """What each arm's estimate, or the log of its ratio, aims at. NaN if that is not known."""
        if self.test:
            return np.array(self.test.true_estimates)
        effects = self.scenario.effects
        return np.where(self.scenario.features.effect_delay * effects != 0, np.nan, effects)

    def timing(self, look: int, count: int) -> LookTiming:
        """The timing of a look, which counts from 0, if it is taken at that count."""
        spending_time = self.spending_times[look] if self.spending_times else None
        return LookTiming(look + 1, self.look_targets[look], count, spending_time)

    def subjects_for_target(self, target: Integers) -> Integers:
        """The subjects to randomize for a new final target. More events take no more subjects."""
        if self.scenario.endpoint in ("survival", "recurrent"):
            return np.full_like(target, self.scenario.subjects)
        return subjects_for_target(self.scenario.subjects, self.look_targets[-1], target)

    @property
    def max_subjects(self) -> int:
        """The most subjects that a trial can have after either kind of re-estimation."""
        largest_factor = self.blinded_resizing.factors.max() if self.blinded_resizing else 1
        after_blinded = math.ceil(self.scenario.subjects * largest_factor)
        after_unblinded = int(self.subjects_for_target(np.array(self.max_target)))
        return max(after_unblinded, after_blinded)


def subjects_for_target(planned: int, planned_target: int, target: Integers) -> Integers:
    """The subjects to randomize for another target of outcomes: in proportion, and never fewer."""
    in_proportion = -(-planned * target // planned_target)  # rounded up, in whole numbers
    return np.asarray(np.maximum(planned, in_proportion))
