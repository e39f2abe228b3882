"""The Bayesian optimal interval (BOIN) design, which finds a dose by a table of decisions."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trialstats.arguments import Count, Probability
from trialstats.early_phase.dose_finding.optimal_interval import (
    MOST_SUBJECTS,
    BoinRule,
    isotonic_estimates,
)
from trialstats.results import Flags
from trialwatch.designs.early_phase.dose_finding import (
    DoseAdvice,
    DoseFindingDesign,
    DoseFindingTable,
    current_dose,
)
from trialwatch.designs.early_phase.subjects import EvaluatedSubjects
from trialwatch.designs.refusals import Refusal
from trialwatch.errors import InputError
from trialwatch.views.early_phase import DecisionRow


class BoinTable(DoseFindingTable):
    """The [design] table of a BOIN trial. `starting_dose` counts from 1."""

    kind: Literal["boin"]
    target_toxicity: Annotated[Probability, Field(ge=1e-6)]
    safe_toxicity: Probability | None = None
    excess_toxicity: Probability | None = None
    elimination_cutoff: Probability = 0.95
    starting_dose: Count = 1


@dataclass(frozen=True)
class DoseElimination:
    """The lowest dose eliminated, with the counts at it that first eliminated it."""

    dose: int
    subjects: int
    toxicities: int
    settled: bool  # false while outcomes that are awaited could undo it


class BoinDesign(DoseFindingDesign):
    """BOIN (Liu and Yuan 2015), in which more subjects never reopen an eliminated dose.

    The eliminations are found afresh from the subjects in their order, so a correction can.
    """

    table_model = BoinTable
    table: BoinTable

    @functools.cached_property
    def _rule(self) -> BoinRule:
        table = self.table
        return BoinRule.of(
            table.target_toxicity,
            table.safe_toxicity,
            table.excess_toxicity,
            table.elimination_cutoff,
        )

    @property
    def starting_dose(self) -> int:
        return self.table.starting_dose

    def check_sizes(self, sizes: Sequence[int]) -> None:
        size = self.table.looks[0]
        most = self.table.looks[-1]
        if most > MOST_SUBJECTS:
            raise InputError(f"max_subjects: must be at most {MOST_SUBJECTS:,}.")
        if self.table.looks != (*range(size, most, size), most):
            raise InputError(
                "looks: the cohorts of this design have one size. Give cohort_size and "
                "max_subjects in their place."
            )
        self._rule.decision_counts(size)

    def described(self) -> str:
        rule = self._rule
        return (
            f"The Bayesian optimal interval (BOIN) design, toward a toxicity of {rule.target:g}, "
            f"starting at {self.protocol.arms[self.starting_dose - 1]}. The next dose is one "
            f"higher if the toxicity seen at the current dose is at most "
            f"{rule.escalation_boundary:.3f}, and one lower if it is at least "
            f"{rule.deescalation_boundary:.3f}. A dose is eliminated for good, with all above it, "
            f"if its chance of being above the target is over {rule.elimination_cutoff:g} on three "
            "subjects or more. The dose chosen is the one whose isotonic estimate is nearest the "
            "target."
        )

    def decision_table(self) -> tuple[DecisionRow, ...]:
        return tuple(
            DecisionRow(subjects=subjects, **self._rule.decision_counts(subjects)._asdict())
            for subjects in range(1, self.table.looks[-1] + 1)
        )

    def dose_advice(self, data: EvaluatedSubjects, *, final: bool) -> DoseAdvice:
        rule = self._rule
        doses = len(self.protocol.arms)
        subjects, toxicities = data.by_arm(doses)
        current = current_dose(data)
        elimination = self._elimination(data)
        open_doses = elimination.dose - 1 if elimination else doses
        estimates = isotonic_estimates(subjects, toxicities, open_doses)
        if final:
            dose = rule.selected_dose(estimates)
        else:
            at_current = subjects[current - 1], toxicities[current - 1]
            dose = rule.next_dose(*at_current, current, open_doses)

        remarks: list[str] = []
        if elimination:
            remarks += self._elimination_sentences(elimination, subjects)
        if final and open_doses and not dose:
            remarks.append("No lower dose was tried.")
        return DoseAdvice(
            dose,
            stop=final or not open_doses,
            remark=" ".join(remarks),
            modeled=estimates,
            modeled_as="Isotonic estimate",
            eliminated_from=elimination.dose if elimination else None,
            marks=(
                ("Target", rule.target),
                ("De-escalation boundary", rule.deescalation_boundary),
                ("Escalation boundary", rule.escalation_boundary),
            ),
        )

    def _elimination(self, data: EvaluatedSubjects) -> DoseElimination | None:
        """Return the lowest dose that is too toxic now, or was so at the end of any cohort."""
        own_dose = data.arms[:, None] == np.arange(len(self.protocol.arms))
        # After each subject, the counts so far at that subject's dose.
        subjects = own_dose.cumsum(axis=0)[own_dose]
        toxicities = (own_dose * data.outcomes[:, None]).cumsum(axis=0)[own_dose]
        ends_cohort = (subjects % self.table.looks[0] == 0) | self._ends_look_or_dose(data)
        is_latest = np.arange(len(data)) == len(data) - 1
        eliminates = self._rule.eliminates(subjects, toxicities) & (ends_cohort | is_latest)
        if not eliminates.any():
            return None
        lowest = data.arms[eliminates].min()
        first = int((eliminates & (data.arms == lowest)).argmax())
        return DoseElimination(
            dose=int(lowest) + 1,
            subjects=int(subjects[first]),
            toxicities=int(toxicities[first]),
            settled=bool(ends_cohort[first]) and first < data.before_any_gap,
        )

    def _ends_look_or_dose(self, data: EvaluatedSubjects) -> Flags:
        """Return whether each subject is the last of a look, or the next one had another dose."""
        places = np.arange(1, len(data) + 1)
        ends_look = np.isin(places, self.table.looks) & (places <= data.before_any_gap)
        return np.asarray(ends_look | np.append(np.diff(data.arms) != 0, False))

    def _elimination_sentences(
        self, elimination: DoseElimination, subjects: Sequence[int]
    ) -> Iterator[str]:
        name = self.protocol.arms[elimination.dose - 1]
        cause = f"Toxicity in {elimination.toxicities} of {elimination.subjects} at {name}"
        above = " and all above it" if elimination.dose < len(subjects) else ""
        if not elimination.settled:
            yield f"{cause} eliminates that dose{above}, unless outcomes still awaited undo it."
            return
        yield f"{cause} has eliminated that dose{above}."
        if subjects[elimination.dose - 1] > elimination.subjects:
            yield "Later outcomes at that dose do not reopen it."

    def _conflicts_of_rule(self) -> Iterator[Refusal]:
        doses = len(self.protocol.arms)
        if self.table.starting_dose > doses:
            yield "design.starting_dose", f"must be from 1 to {doses}: its place among the arms."
