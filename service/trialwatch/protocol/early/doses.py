"""Dose-finding designs. The arms are the doses, lowest first, and each cohort is a look."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationInfo, model_validator

from trialstats.arguments import Probability
from trialstats.early_phase import continual_reassessment
from trialstats.early_phase.dose_finding.reassessment import ContinualReassessment
from trialstats.errors import InputError
from trialwatch.protocol.schedule import Schedule


class DoseFinding(Schedule):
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
    """It advises a stop once the lowest dose is too toxic with a probability over `stop_above`."""

    kind: Literal["continual-reassessment"]
    skeleton: Annotated[tuple[Probability, ...], Field(min_length=2)]
    target_toxicity: Probability
    model: Literal["logistic", "power"] = "logistic"
    stop_above: Probability = 0.95

    def fitted(
        self, subjects: Sequence[int], toxicities: Sequence[int], current_dose: int
    ) -> ContinualReassessment:
        return continual_reassessment(
            **self.model_dump(include={"skeleton", "target_toxicity", "model"}),
            subjects=subjects,
            toxicities=toxicities,
            current_dose=current_dose,
        )

    def check_sizes(self, sizes: Sequence[int]) -> None:
        none = [0] * len(self.skeleton)
        self.fitted(none, none, 0)
