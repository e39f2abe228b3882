"""The 3 + 3 dose-finding design."""

from collections.abc import Sequence
from typing import Literal

from trialstats.early_phase.dose_finding import cohorts
from trialwatch.designs.early_phase.dose_finding import (
    DoseAdvice,
    DoseFindingDesign,
    DoseFindingTable,
    current_dose,
)
from trialwatch.designs.early_phase.subjects import EvaluatedSubjects
from trialwatch.errors import InputError


class ThreePlusThreeTable(DoseFindingTable):
    """The [design] table of a 3 + 3 trial."""

    kind: Literal["three-plus-three"]


class ThreePlusThreeDesign(DoseFindingDesign):
    """Cohorts of three, in which two toxicities close a dose."""

    table_model = ThreePlusThreeTable

    def check_sizes(self, sizes: Sequence[int]) -> None:
        looks = self.table.looks
        if looks != tuple(range(3, looks[-1] + 1, 3)):
            raise InputError("looks: every cohort of this design has three subjects.")

    def described(self) -> str:
        return (
            "By the 3 + 3 rule, two toxicities close a dose and all above it, and the dose chosen "
            "has six subjects."
        )

    def dose_advice(self, data: EvaluatedSubjects, *, final: bool) -> DoseAdvice:
        subjects, toxicities = data.by_arm(len(self.protocol.arms))
        current = current_dose(data)
        found = cohorts.decide(subjects, toxicities, current)
        dose = found.next_dose or found.mtd or 0
        remarks = []
        if dose + 1 < current:
            remarks.append(self._exclusion(data, dose + 1))
        if final and found.decision != "stop":
            remarks.append("The subjects planned are used up, with no dose chosen.")
        return DoseAdvice(dose, stop=found.decision == "stop", remark=" ".join(remarks))
