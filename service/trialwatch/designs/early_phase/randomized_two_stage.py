"""The randomized two-stage design with Fisher's exact test (Jung and Sargent 2014)."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from trialstats.arguments import Whole
from trialstats.early_phase import randomized_phase_two
from trialstats.early_phase.binomial import ExactAlpha
from trialstats.early_phase.randomized.unequal_arms import decide
from trialwatch.designs.early_phase.design import EarlyPhaseDesign, EarlyPhaseTable
from trialwatch.designs.early_phase.subjects import EvaluatedSubjects
from trialwatch.errors import InputError
from trialwatch.views.early_phase import StageResult


class RandomizedTwoStageTable(EarlyPhaseTable):
    """The [design] table of a randomized two-stage trial.

    `continue_difference` is the least lead in first-stage responses with which to go on.
    """

    kind: Literal["randomized-two-stage"]
    alpha: ExactAlpha = 0.15
    continue_difference: Whole = 0


class RandomizedTwoStageDesign(EarlyPhaseDesign):
    """Two arms, whose test is exact for their sizes in each stage, equal or not."""

    table_model = RandomizedTwoStageTable
    table: RandomizedTwoStageTable
    most_arms = 2
    needs_responses = True

    def check_sizes(self, sizes: Sequence[int]) -> None:
        if len(sizes) != 2 or any(size % 2 for size in self.table.looks) or sizes[-1] > 600:
            raise InputError("looks: this design has two, of even sizes up to 600.")
        if self.table.continue_difference > sizes[0] // 2:
            raise InputError("continue_difference: the first stage cannot give that lead.")

    def described(self) -> str:
        table = self.table
        plan = self.protocol.plan
        words = (
            f"It goes on after the first stage with a lead of {table.continue_difference} or more "
            f"responses, and ends with Fisher's exact test at one-sided alpha {table.alpha:g}."
        )
        if not (plan.control_rate and plan.treatment_rate):
            return words
        found = randomized_phase_two(
            control_rate=plan.control_rate,
            treatment_rate=plan.treatment_rate,
            alpha=table.alpha,
            continue_difference=table.continue_difference,
            subjects_per_arm=[size // 2 for size in table.looks],
        )
        return (
            f"{words} At the planned rates, the exact type I error is {found.attained_alpha:.4f} "
            f"and the power {found.attained_power:.4f}."
        )

    def judge(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> StageResult:
        control, treated = self.protocol.arms
        stage_counts = [stage.by_arm(2) for stage in data.stages(sizes)]
        lead_in_rates = Fraction(self.table.continue_difference, self.table.looks[0] // 2)
        decision, p_value = decide(stage_counts, lead_in_rates, self.table.alpha)
        subjects, responses = data.by_arm(2)
        crossed = "no boundary" if decision == "continue" else f"the {decision} boundary"
        statement = (
            f"With {responses[1]} of {subjects[1]} responding on {treated} and "
            f"{responses[0]} of {subjects[0]} on {control}, {crossed} is crossed."
        )
        if len(stage_counts) == 2 and p_value is None:
            statement += " That is because the first stage, as its data now stand, is futile."
        figures = {} if p_value is None else {"p_value": p_value}
        return self.stage_result(data, decision, statement, arm=treated, figures=figures)
