"""A protocol's allocation, as arms close and outcomes come in."""

from dataclasses import dataclass

import numpy as np

from trialstats.allocation.ratios import allocate
from trialstats.allocation.rules import AllocationRule
from trialstats.compare.summaries import Summaries, shares
from trialstats.results import Flags, Floats


@dataclass(frozen=True)
class Allocator:
    """The allocation probabilities that a protocol calls for."""

    ratio: tuple[float, ...]
    higher_is_better: bool = True
    rule: AllocationRule | None = None
    update_every: int | None = None
    control_share: float | None = None
    min_probability: float = 0.0
    burn_in: int = 0

    @property
    def initial_probabilities(self) -> Floats:
        return shares(self.ratio)

    @property
    def uses_z(self) -> bool:
        return self.rule is not None and self.rule.threshold_z is not None

    def probabilities(
        self, arms: Summaries, randomized: Floats, is_open: Flags, z: Floats, *, rough: bool = False
    ) -> Floats:
        """`z` is stratified by period, and NaN while there is only one."""
        if self.rule is None:
            return shares(is_open * np.array(self.ratio))
        return allocate(
            arms,
            is_open,
            self.rule,
            randomized=randomized,
            z=z,
            higher_is_better=self.higher_is_better,
            control_share=self.control_share,
            min_probability=self.min_probability,
            burn_in=self.burn_in,
            rough=rough,
        ).probabilities


def opens_period(before: Floats, after: Floats) -> Flags:
    return np.asarray((np.abs(after - before) > 1e-9).any(axis=-1))
