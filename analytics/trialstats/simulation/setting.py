"""What is simulated: a world, and a design to run in it."""

import math
from dataclasses import dataclass

import numpy as np

from trialstats.compare.summaries import Kind
from trialstats.procedures.allocating import Allocator
from trialstats.procedures.cumulative import Cumulative
from trialstats.results import Floats, Integers


@dataclass(frozen=True)
class World:
    """`levels` are by arm: hazards, rates or means.

    `trend` is the drift from the first subject to the last one planned: in the log hazard, the
    rate, or the mean. `wait` is from entry to an outcome, and `cap` ends a survival follow-up.
    """

    endpoint: Kind
    levels: tuple[float, ...]
    subjects: int
    enrollment_days: float
    sd: float = 1.0
    trend: float = 0.0
    dropout_hazard: float = 0.0
    wait: float = 0.0
    cap: float = math.inf

    @property
    def effects(self) -> Floats:
        """Of the experimental arms: log hazard ratios, or differences."""
        levels = np.log(self.levels) if self.endpoint == "survival" else np.array(self.levels)
        return np.asarray(levels[1:] - levels[0])


@dataclass(frozen=True)
class BlindedRule:
    """At the count `after`, the trial's size is multiplied by the factor of the pooled figure."""

    after: int
    pooled: Floats
    factors: Floats


@dataclass(frozen=True)
class Setting:
    """With `extract_days`, time runs in whole days, and data arrive only that often.

    A committee that `obeys` stops at the first crossing for efficacy, and drops an arm that crosses
    another bound. Any committee follows the design's advice on arms and size.
    """

    world: World
    procedure: Cumulative
    allocator: Allocator
    looks: tuple[int, ...]
    sign: int  # 1 if a higher hazard, rate or mean is the better one
    margin: float  # on the scale of the effects
    stratified: bool  # the test is the stratified one, even with a single period
    max_size: int
    fixed_weights: bool = False  # of the periods within a stage, or of a survival test
    harm_apart: bool = False  # harm is tested against no difference, and the rest against a margin
    blinded: BlindedRule | None = None
    extract_days: int | None = None
    obeys: bool = True

    def subjects_for(self, target: Integers) -> Integers:
        if self.world.endpoint == "survival":
            return np.full_like(target, self.world.subjects)
        return subjects_for(self.world.subjects, self.looks[-1], target)

    @property
    def most_subjects(self) -> int:
        growth = self.blinded.factors.max() if self.blinded else 1
        resized = self.subjects_for(np.array(self.max_size))
        return max(int(resized), math.ceil(self.world.subjects * growth))


def subjects_for(planned: int, planned_target: int, target: Integers) -> Integers:
    """Those to randomize for another target of outcomes: in proportion, and never fewer."""
    return np.asarray(np.maximum(planned, -(-planned * target // planned_target)))
