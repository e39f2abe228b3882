"""Dose-finding designs. The arms are the doses, lowest first, and each cohort is a look."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationInfo, model_validator

from trialstats.arguments import Probability
from trialstats.early_phase import continual_reassessment
from trialstats.early_phase.dose_finding.reassessment import ContinualReassessment
from trialstats.errors import InputError
from trialwatch.protocol.early.stages import InOrder


class DoseFinding(InOrder):
    most_arms = 16
    subjects_a_dose: ClassVar[int] = 6  # for the default of `max_subjects`

    @model_validator(mode="before")
    @classmethod
    def _by_cohorts(cls, table: Any, known: ValidationInfo) -> Any:
        table = dict(table)
        if "looks" in table:
            return table
        size = table.pop("cohort_size", 3)
        most = table.pop("max_subjects", cls.subjects_a_dose * (known.context or {}).get("arms", 1))
        if not (type(size) is type(most) is int and 1 <= size <= most <= 100 * size):
            raise ValueError("cohort_size and max_subjects must make from 1 to 100 cohorts")
        return table | {"looks": [*range(size, most, size), most]}


class ThreePlusThree(DoseFinding):
    kind: Literal["three-plus-three"]

    def check_sizes(self, sizes: Sequence[int]) -> None:
        if self.looks != tuple(range(3, self.looks[-1] + 1, 3)):
            raise InputError("looks: every cohort of this design has three subjects.")


class Reassessment(DoseFinding):
    """Continual reassessment, which gives no dose that is likely to be above the target.

    Likely is a probability over `stop_above` by the model, or over `exclude_above` by the dose's
    own data. If that is so of the lowest dose, the advice is to stop.
    """

    kind: Literal["continual-reassessment"]
    skeleton: Annotated[tuple[Probability, ...], Field(min_length=2)]
    target_toxicity: Probability
    model: Literal["logistic", "power"] = "logistic"
    stop_above: Probability = 0.95
    exclude_above: Probability = 0.95

    def fitted(
        self,
        subjects: Sequence[int],
        toxicities: Sequence[int],
        current_dose: int,
        last_cohort_toxicity: float | None = None,
    ) -> ContinualReassessment:
        return continual_reassessment(
            skeleton=self.skeleton,
            target_toxicity=self.target_toxicity,
            model=self.model,
            stop_above=self.stop_above,
            exclude_above=self.exclude_above,
            subjects=subjects,
            toxicities=toxicities,
            current_dose=current_dose,
            last_cohort_toxicity=last_cohort_toxicity,
        )

    def check_sizes(self, sizes: Sequence[int]) -> None:
        none = [0] * len(self.skeleton)
        self.fitted(none, none, 0)
