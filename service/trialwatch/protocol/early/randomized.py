"""Randomized phase II designs. Their looks count the subjects of all arms."""

from collections.abc import Sequence
from typing import Literal

from trialstats.arguments import Whole
from trialstats.early_phase.binomial import ExactAlpha
from trialstats.errors import InputError
from trialwatch.protocol.early.stages import InOrder


class PickTheWinner(InOrder):
    kind: Literal["pick-the-winner"]

    def check_sizes(self, sizes: Sequence[int]) -> None:
        if len(sizes) != 1:
            raise InputError("looks: this design has one.")


class TwoStageRandomized(InOrder):
    """`continue_difference` is the least lead in first-stage responses with which to go on."""

    most_arms = 2

    kind: Literal["randomized-two-stage"]
    alpha: ExactAlpha = 0.15
    continue_difference: Whole = 0

    def check_sizes(self, sizes: Sequence[int]) -> None:
        if len(sizes) != 2 or any(size % 2 for size in self.looks) or sizes[-1] > 600:
            raise InputError("looks: this design has two, of even sizes up to 600.")
        if self.continue_difference > sizes[0] // 2:
            raise InputError("continue_difference: the first stage cannot give that lead.")
