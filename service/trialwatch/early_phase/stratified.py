"""One arm, with cutoffs for the mix of patients enrolled (Jung, Chang and Kang 2012)."""

from collections.abc import Sequence
from dataclasses import dataclass

from trialstats.early_phase import stratified_single_arm
from trialstats.early_phase.single_arm.stratified import stagewise_p_value
from trialwatch.early_phase.rule import Evaluated, Rule
from trialwatch.errors import InputError
from trialwatch.protocol.early.single_arm import Stratified
from trialwatch.views.early_phase import StageResult


@dataclass(frozen=True)
class StratifiedRule(Rule):
    design: Stratified

    def described(self) -> str:
        rates = ", ".join(f"{rate:g} for {name}" for name, rate in self.design.null_rates.items())
        return (
            f"The cutoffs follow the mix of patients, at one-sided alpha {self.design.alpha:g} and "
            f"null rates of {rates}."
        )

    def judge(self, data: Evaluated, sizes: Sequence[int]) -> StageResult:
        design, stages, names = self.design, data.stages(sizes), [*self.design.null_rates]
        if unknown := set(data.strata) - set(names):
            raise InputError(f"design.null_rates has no rate for the stratum {min(unknown)!r}.")
        null = [design.null_rates[name] for name in names]
        mix = [[int((stage.strata == name).sum()) for name in names] for stage in stages]
        found = stratified_single_arm(
            null_rates=null,
            target_rates=[design.target_rates[name] for name in names],
            stage_subjects=mix,
            alpha=design.alpha,
            stage_responses=[stage.responses for stage in stages],
        )
        decision, cutoff = found.decision or "continue", found.futility_responses[-1]
        figures = found.model_dump(include={"attained_alpha", "attained_power"}, exclude_none=True)
        if decision != "continue":
            futile = found.futility_responses[0]
            figures["p_value"] = stagewise_p_value(mix, null, futile, data.responses)
        says = "no boundary" if decision == "continue" else f"the {decision} boundary"
        statement = (
            f"With {self._seen(data)}, {says} is crossed: for this mix of patients, "
            f"{cutoff} or fewer is futility."
        )
        if len(stages) == 2 and stages[0].responses <= found.futility_responses[0]:
            cutoff, figures = found.futility_responses[0], {}
            statement = f"With {self._seen(stages[0])}, the first stage is futile for its mix."
        bound = {"futility": cutoff, "efficacy": cutoff + 1}.get(decision)
        expected = sum(design.null_rates[name] for name in data.strata) / len(data)
        marks = [("Null rate of this mix", expected)]
        return self._stage(data, decision, statement, bound=bound, figures=figures, marks=marks)
