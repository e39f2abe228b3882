"""The randomized phase II design that selects the arm with the best rate."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from trialstats.early_phase import pick_the_winner
from trialstats.early_phase.randomized.winner import MAX_PER_ARM
from trialwatch.designs.early_phase.design import EarlyPhaseDesign, EarlyPhaseTable
from trialwatch.designs.early_phase.subjects import EvaluatedSubjects
from trialwatch.errors import InputError
from trialwatch.views.early_phase import StageResult


class PickTheWinnerTable(EarlyPhaseTable):
    """The [design] table of a pick-the-winner trial."""

    kind: Literal["pick-the-winner"]


class PickTheWinnerDesign(EarlyPhaseDesign):
    """One look, which counts the subjects of all arms, and no test."""

    table_model = PickTheWinnerTable

    def check_sizes(self, sizes: Sequence[int]) -> None:
        if len(sizes) != 1:
            raise InputError("looks: this design has one.")

    def described(self) -> str:
        words = "The arm with the best rate is selected, which holds no type I error."
        plan = self.protocol.plan
        per_arm = self.table.looks[0] // len(self.protocol.arms)
        if not (plan.control_rate and plan.treatment_rate and 1 <= per_arm <= MAX_PER_ARM):
            return words
        rates = [plan.treatment_rate, *(plan.control_rate for _ in self.protocol.arms[1:])]
        good_rates = [1 - rate for rate in rates] if self.counts_toxicities else rates
        found = pick_the_winner(rates=good_rates, subjects_per_arm=per_arm)
        return (
            f"{words} One at {rates[0]:g}, among others at {rates[1]:g}, is selected with a "
            f"chance of {found.selection_probability[0]:.3f}."
        )

    def judge(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> StageResult:
        # Rates are compared, since the arms may not be of one size.
        arms = self.protocol.arms
        counts = zip(arms, *data.by_arm(len(arms)), strict=True)
        rates = {
            arm: Fraction(responses, subjects) for arm, subjects, responses in counts if subjects
        }
        best = min(rates.values()) if self.counts_toxicities else max(rates.values())
        winners = [arm for arm, rate in rates.items() if rate == best]
        if len(winners) > 1:
            statement = f"These arms tie at {float(best):.1%}: {', '.join(winners)}."
            return self.stage_result(data, "select", statement)
        statement = f"The best arm is {winners[0]}, with a rate of {float(best):.1%}."
        return self.stage_result(data, "select", statement, arm=winners[0])
