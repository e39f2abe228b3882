"""A protocol's allocation probabilities, as arms close and outcomes come in."""

from dataclasses import dataclass

import numpy as np

from trialstats.allocation.ratios import allocate
from trialstats.allocation.rules import AllocationRule
from trialstats.compare.summaries import Summaries, shares
from trialstats.results import Flags, Floats


@dataclass(frozen=True)
class Allocator:
    """A protocol's allocation ratio, and the response-adaptive rule that changes it, if any."""

    ratio: tuple[float, ...]
    higher_is_better: bool = True
    rule: AllocationRule | None = None  # without one, the open arms keep their ratio
    update_every: int | None = None  # subjects randomized; without it, updates are at the looks
    control_share: float | None = None
    min_probability: float = 0.0
    burn_in: int = 0

    @property
    def initial_probabilities(self) -> Floats:
        return shares(self.ratio)

    @property
    def uses_z(self) -> bool:
        """Whether the rule compares each arm's z with a threshold."""
        return self.rule is not None and self.rule.threshold_z is not None

    def probabilities(
        self, arms: Summaries, randomized: Floats, is_open: Flags, z: Floats, *, rough: bool = False
    ) -> Floats:
        """The probability of each arm for the next subjects, with the control first.

        `z` is stratified by allocation period, and is NaN while there is only one period.
        """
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
    """Whether an update changes any arm's probability, and so starts a new allocation period."""
    return np.asarray((np.abs(after - before) > 1e-9).any(axis=-1))
