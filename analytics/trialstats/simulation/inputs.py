"""What is simulated: a scenario, and a design to run in it."""

import math
from dataclasses import dataclass

import numpy as np

from trialstats.compare.summaries import Kind
from trialstats.procedures.allocator import Allocator
from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.results import Floats, Integers


@dataclass(frozen=True)
class Scenario:
    """`levels` are by arm: hazards, rates or means.

    `trend` is the drift from the first subject to the last one planned: in the log hazard, the
    rate, or the mean. `wait` is from entry to an outcome, and `cap` ends a survival follow-up.
    """

    endpoint: Kind
    arm_parameters: tuple[float, ...]
    subjects: int
    enrollment_days: float
    sd: float = 1.0
    trend: float = 0.0
    dropout_hazard: float = 0.0
    outcome_delay: float = 0.0
    max_follow_up: float = math.inf

    @property
    def effects(self) -> Floats:
        """Of the experimental arms: log hazard ratios, or differences."""
        levels = (
            np.log(self.arm_parameters)
            if self.endpoint == "survival"
            else np.array(self.arm_parameters)
        )
        return np.asarray(levels[1:] - levels[0])


@dataclass(frozen=True)
class BlindedResizingRule:
    """At the count `after`, the trial's size is multiplied by the factor of the pooled figure."""

    after: int
    pooled: Floats
    factors: Floats


@dataclass(frozen=True)
class SimulationInputs:
    """With `extract_days`, time runs in whole days, and data arrive only that often.

    A committee that `obeys` stops at the first crossing for efficacy, and drops an arm that crosses
    another bound. Any committee follows the design's advice on arms and size.
    """

    scenario: Scenario
    procedure: GroupSequentialTest
    allocator: Allocator
    look_targets: tuple[int, ...]
    benefit_sign: int  # 1 if a higher hazard, rate or mean is the better one
    margin: float  # on the scale of the effects
    stratified: bool  # the test is the stratified one, even with a single period
    max_target: int
    fixed_period_weights: bool = False  # of the periods within a stage, or of a survival test
    harm_without_margin: bool = (
        False  # harm is tested against no difference, and the rest against a margin
    )
    blinded_resizing: BlindedResizingRule | None = None
    extract_days: int | None = None
    follows_bounds: bool = True

    def subjects_for_target(self, target: Integers) -> Integers:
        if self.scenario.endpoint == "survival":
            return np.full_like(target, self.scenario.subjects)
        return subjects_for_target(self.scenario.subjects, self.look_targets[-1], target)

    @property
    def max_subjects(self) -> int:
        growth = self.blinded_resizing.factors.max() if self.blinded_resizing else 1
        resized = self.subjects_for_target(np.array(self.max_target))
        return max(int(resized), math.ceil(self.scenario.subjects * growth))


def subjects_for_target(planned: int, planned_target: int, target: Integers) -> Integers:
    """Those to randomize for another target of outcomes: in proportion, and never fewer."""
    return np.asarray(np.maximum(planned, -(-planned * target // planned_target)))
