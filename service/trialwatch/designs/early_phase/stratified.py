"""The single-arm design with cutoffs for the mix of patients (Jung, Chang and Kang 2012)."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from pydantic import Field

from trialstats.arguments import Probability
from trialstats.early_phase import stratified_single_arm
from trialstats.early_phase.binomial import ExactAlpha
from trialstats.early_phase.single_arm.stratified import stagewise_p_value
from trialwatch.designs.early_phase.design import EarlyPhaseDesign, EarlyPhaseTable
from trialwatch.designs.early_phase.subjects import EvaluatedSubjects
from trialwatch.errors import InputError
from trialwatch.protocol.text import Line
from trialwatch.views.early_phase import StageResult


class StratifiedTable(EarlyPhaseTable):
    """The [design] table of a stratified single-arm trial.

    Rates are by stratum, under its name in the feed.
    """

    kind: Literal["stratified-single-arm"]
    null_rates: Annotated[Mapping[Line, Probability], Field(min_length=1, max_length=100)]
    target_rates: Mapping[Line, Probability]
    alpha: ExactAlpha = 0.05


class StratifiedDesign(EarlyPhaseDesign):
    """One arm in two stages, whose strata have different null rates."""

    table_model = StratifiedTable
    table: StratifiedTable
    fewest_arms = most_arms = 1
    needs_responses = True
    needs_strata = True

    def check_sizes(self, sizes: Sequence[int]) -> None:
        table = self.table
        if table.null_rates.keys() != table.target_rates.keys():
            raise InputError("target_rates: must name the same strata as null_rates.")
        if any(table.target_rates[name] <= rate for name, rate in table.null_rates.items()):
            raise InputError("target_rates: must each be above the stratum's null rate.")
        if len(sizes) != 2 or sizes[-1] > 2000:
            raise InputError("looks: this design has two stages, and at most 2,000 subjects.")

    def planned_rates(self, *, null: bool) -> Sequence[float | None]:
        raise InputError("This design's figures depend on the mix: use stratified-single-arm.")

    def described(self) -> str:
        rates = ", ".join(f"{rate:g} for {name}" for name, rate in self.table.null_rates.items())
        return (
            f"The cutoffs follow the mix of patients, at one-sided alpha {self.table.alpha:g} and "
            f"null rates of {rates}."
        )

    def judge(self, data: EvaluatedSubjects, sizes: Sequence[int]) -> StageResult:
        table = self.table
        names = list(table.null_rates)
        if unknown := set(data.strata) - set(names):
            raise InputError(f"design.null_rates has no rate for the stratum {min(unknown)!r}.")
        stages = data.stages(sizes)
        null_rates = [table.null_rates[name] for name in names]
        mix = [[int((stage.strata == name).sum()) for name in names] for stage in stages]
        found = stratified_single_arm(
            null_rates=null_rates,
            target_rates=[table.target_rates[name] for name in names],
            stage_subjects=mix,
            alpha=table.alpha,
            stage_responses=[stage.responses for stage in stages],
        )
        decision = found.decision or "continue"
        first_cutoff = found.futility_responses[0]
        cutoff = found.futility_responses[-1]
        figures = found.model_dump(include={"attained_alpha", "attained_power"}, exclude_none=True)
        if decision != "continue":
            figures["p_value"] = stagewise_p_value(mix, null_rates, first_cutoff, data.responses)
        crossed = "no boundary" if decision == "continue" else f"the {decision} boundary"
        statement = (
            f"With {self._count_in_words(data)}, {crossed} is crossed: for this mix of patients, "
            f"{cutoff} or fewer is futility."
        )
        if len(stages) == 2 and stages[0].responses <= first_cutoff:
            cutoff = first_cutoff
            figures = {}
            first_stage = self._count_in_words(stages[0])
            statement = f"With {first_stage}, the first stage is futile for its mix."
        null_rate_of_mix = sum(table.null_rates[name] for name in data.strata) / len(data)
        return self.stage_result(
            data,
            decision,
            statement,
            bound={"futility": cutoff, "efficacy": cutoff + 1}.get(decision),
            figures=figures,
            marks=[("Null rate of this mix", null_rate_of_mix)],
        )
