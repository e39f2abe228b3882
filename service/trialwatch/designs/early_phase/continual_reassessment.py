"""The continual reassessment method, which finds a dose by a model of toxicity."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from pydantic import Field

from trialstats.arguments import Probability
from trialstats.early_phase import continual_reassessment
from trialstats.early_phase.dose_finding.reassessment import ContinualReassessment
from trialwatch.designs.early_phase.dose_finding import (
    DoseAdvice,
    DoseFindingDesign,
    DoseFindingTable,
    current_dose,
)
from trialwatch.designs.early_phase.subjects import EvaluatedSubjects
from trialwatch.designs.refusals import Refusal


class ContinualReassessmentTable(DoseFindingTable):
    """The [design] table of a continual reassessment (CRM) trial."""

    kind: Literal["continual-reassessment"]
    skeleton: Annotated[tuple[Probability, ...], Field(min_length=2)]
    target_toxicity: Probability
    model: Literal["logistic", "power"] = "logistic"
    stop_above: Probability = 0.95
    exclude_above: Probability = 0.95


class ContinualReassessmentDesign(DoseFindingDesign):
    """Continual reassessment, which gives no dose that is likely to be above the target.

    Likely is a probability over `stop_above` by the model, or over `exclude_above` by the dose's
    own data. If that is so of the lowest dose, the advice is to stop.
    """

    table_model = ContinualReassessmentTable
    table: ContinualReassessmentTable

    def check_sizes(self, sizes: Sequence[int]) -> None:
        nobody = [0] * len(self.table.skeleton)
        self._fitted(nobody, nobody, 0)

    def planned_rates(self, *, null: bool) -> Sequence[float | None]:
        return [] if null else self.table.skeleton

    def described(self) -> str:
        table = self.table
        return (
            f"Continual reassessment with the {table.model} model, toward a toxicity of "
            f"{table.target_toxicity:g}. No dose is skipped on the way up, and none is raised "
            "after a cohort at or above that. A dose is excluded, with all above it, if its chance "
            f"of being above the target is over {table.stop_above:g} by the model, or over "
            f"{table.exclude_above:g} by its own data on three subjects or more. The model is too "
            "sure of doses not yet tried."
        )

    def dose_advice(self, data: EvaluatedSubjects, *, final: bool) -> DoseAdvice:
        subjects, toxicities = data.by_arm(len(self.protocol.arms))
        current = current_dose(data)
        last_cohort_toxicity = float(self._last_cohort(data).outcomes.mean())
        found = self._fitted(subjects, toxicities, current, last_cohort_toxicity)
        stop = final or found.decision == "stop"
        dose = found.selected_dose if stop else found.next_dose
        remark = ""
        if dose + 1 in found.excluded_doses and dose + 1 != current and toxicities[dose]:
            remark = self._exclusion(data, dose + 1)
        return DoseAdvice(
            dose,
            stop=stop,
            remark=remark,
            modeled=found.toxicity_estimate,
            marks=(("Target", self.table.target_toxicity),),
            overdose_probability=found.overdose_probability,
        )

    def _conflicts_of_rule(self) -> Iterator[Refusal]:
        if len(self.table.skeleton) != len(self.protocol.arms):
            yield "design.skeleton", "must have one value for each of arms, which are the doses."

    def _fitted(
        self,
        subjects: Sequence[int],
        toxicities: Sequence[int],
        dose: int,
        last_cohort_toxicity: float | None = None,
    ) -> ContinualReassessment:
        table = self.table
        return continual_reassessment(
            skeleton=table.skeleton,
            target_toxicity=table.target_toxicity,
            model=table.model,
            stop_above=table.stop_above,
            exclude_above=table.exclude_above,
            subjects=subjects,
            toxicities=toxicities,
            current_dose=dose,
            last_cohort_toxicity=last_cohort_toxicity,
        )
