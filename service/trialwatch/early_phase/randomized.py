"""Randomized phase II trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from trialstats.early_phase import pick_the_winner, randomized_phase_two
from trialstats.early_phase.randomized.unequal_arms import decide
from trialstats.early_phase.randomized.winner import MAX_PER_ARM
from trialwatch.early_phase.rule import Evaluated, Rule
from trialwatch.protocol.early.randomized import PickTheWinner, TwoStageRandomized
from trialwatch.views.early_phase import StageResult


@dataclass(frozen=True)
class WinnerRule(Rule):
    design: PickTheWinner

    def described(self) -> str:
        words = "The arm with the best rate is selected, which holds no type I error."
        plan, arms = self.protocol.plan, len(self.protocol.arms)
        per_arm = self.design.looks[0] // arms
        if not (plan.control_rate and plan.treatment_rate and 1 <= per_arm <= MAX_PER_ARM):
            return words
        rates = [plan.treatment_rate, *[plan.control_rate] * (arms - 1)]
        good = rates if self.protocol.endpoint.higher_is_better else [1 - each for each in rates]
        found = pick_the_winner(rates=good, subjects_per_arm=per_arm)
        return (
            f"{words} One at {rates[0]:g}, among others at {rates[1]:g}, is selected with a "
            f"chance of {found.selection_probability[0]:.3f}."
        )

    def judge(self, data: Evaluated, sizes: Sequence[int]) -> StageResult:
        """Rates are compared, since the arms may not be of one size."""
        arms = self.protocol.arms
        counts = zip(arms, *data.by_arm(len(arms)), strict=True)
        rates = {
            arm: Fraction(responses, subjects) for arm, subjects, responses in counts if subjects
        }
        best = (max if self.protocol.endpoint.higher_is_better else min)(rates.values())
        winner, *tied = (arm for arm, rate in rates.items() if rate == best)
        statement = f"The best arm is {winner}, with a rate of {float(best):.1%}."
        if tied:
            statement = f"These arms tie at {float(best):.1%}: {', '.join([winner, *tied])}."
        return self._stage(data, "select", statement, arm=None if tied else winner)


@dataclass(frozen=True)
class TwoStageRule(Rule):
    """Jung and Sargent (2014). The test is exact for the arms' sizes in each stage, even or not."""

    design: TwoStageRandomized

    def described(self) -> str:
        design, plan = self.design, self.protocol.plan
        words = (
            f"It goes on after the first stage with a lead of {design.continue_difference} or more "
            f"responses, and ends with Fisher's exact test at one-sided alpha {design.alpha:g}."
        )
        if not (plan.control_rate and plan.treatment_rate):
            return words
        found = randomized_phase_two(
            control_rate=plan.control_rate,
            treatment_rate=plan.treatment_rate,
            alpha=design.alpha,
            continue_difference=design.continue_difference,
            subjects_per_arm=[size // 2 for size in design.looks],
        )
        return (
            f"{words} At the planned rates, the exact type I error is {found.attained_alpha:.4f} "
            f"and the power {found.attained_power:.4f}."
        )

    def judge(self, data: Evaluated, sizes: Sequence[int]) -> StageResult:
        design, (control, treated) = self.design, self.protocol.arms
        tables = [stage.by_arm(2) for stage in data.stages(sizes)]
        lead = Fraction(design.continue_difference, design.looks[0] // 2)
        decision, p_value = decide(tables, lead, design.alpha)
        figures = {} if p_value is None else {"p_value": p_value}
        (m, n), (y, x) = data.by_arm(2)
        says = "no boundary" if decision == "continue" else f"the {decision} boundary"
        statement = (
            f"With {x} of {n} responding on {treated} and {y} of {m} on {control}, "
            f"{says} is crossed."
        )
        if len(tables) == 2 and not figures:
            statement += " That is because the first stage, as its data now stand, is futile."
        return self._stage(data, decision, statement, arm=treated, figures=figures)
