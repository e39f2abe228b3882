"""The Bayesian optimal interval design of Liu and Yuan (2015): the `boin` calculator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field
from scipy.optimize import isotonic_regression

from trialstats.arguments import Count, Probability, Tally, checked
from trialstats.early_phase.dose_finding.cohorts import BY_DOSE, DoseDecision, check_doses, step_to
from trialstats.early_phase.dose_finding.overdose import FEWEST_SUBJECTS, own_overdose_probability
from trialstats.errors import InputError
from trialstats.results import Flags, Integers, Result

MOST_SUBJECTS = 1000  # in a decision table
_LEAST_GAP = 1e-9  # between the target and the rates beside it


class Boin(Result):
    """The three lists that end in `_at` count toxicities, for each of `subjects_at_dose`.

    Doses count from 1. `eliminated_from` is the lowest dose that may not be given again. `mtd` is
    the dose to choose if the trial ends now, and 0 is none. `toxicity_estimate` is by dose, and is
    only for those that were tried and are still open.
    """

    listed_apart = ("toxicity_estimate",)

    escalation_boundary: float
    deescalation_boundary: float
    subjects_at_dose: tuple[int, ...] | None = None
    escalate_at: tuple[int, ...] | None = None
    deescalate_at: tuple[int, ...] | None = None
    eliminate_at: tuple[int | None, ...] | None = None
    decision: DoseDecision | None = None
    next_dose: int | None = None
    eliminated_from: int | None = None
    toxicity_estimate: tuple[float | None, ...] | None = None
    mtd: int | None = None


class DecisionCounts(NamedTuple):
    """The most toxicities that escalate, and the fewest that de-escalate and that eliminate."""

    escalate_at: int
    deescalate_at: int
    eliminate_at: int | None


@dataclass(frozen=True)
class BoinRule:
    """The boundaries on a dose's observed toxicity, and the rule that eliminates a dose."""

    target: float
    escalation_boundary: float
    deescalation_boundary: float
    elimination_cutoff: float

    @classmethod
    def of(
        cls, target: float, safe: float | None, excess: float | None, elimination_cutoff: float
    ) -> "BoinRule":
        """The rule whose boundaries best tell the target from a safe and an excessive rate."""
        safe = safe or 0.6 * target
        excess = excess or 1.4 * target
        if safe > target - _LEAST_GAP:
            raise InputError(f"safe_toxicity: must be below target_toxicity, {target:g}.")
        if excess < target + _LEAST_GAP:
            raise InputError(f"excess_toxicity: must be above target_toxicity, {target:g}.")
        if excess >= 1:
            raise InputError("excess_toxicity: is required, since 1.4 times the target is over 1.")
        rule = cls(target, _boundary(safe, target), _boundary(target, excess), elimination_cutoff)
        if rule.eliminates(np.array(FEWEST_SUBJECTS), np.array(0)):
            raise InputError(
                f"elimination_cutoff: is so low that, at a target of {target:g}, three subjects "
                "with no toxicity would eliminate a dose. Raise it."
            )
        return rule

    def eliminates(self, subjects: Integers, toxicities: Integers) -> Flags:
        """Whether each count of toxicities is too many for its subjects."""
        above_target = own_overdose_probability(subjects, toxicities, self.target)
        return (subjects >= FEWEST_SUBJECTS) & (above_target > self.elimination_cutoff)

    def decision_counts(self, subjects: int) -> DecisionCounts:
        """The decision table's entry for that many subjects at a dose."""
        toxicities = np.arange(subjects + 1)
        rates = toxicities / subjects
        eliminates = self.eliminates(np.array(subjects), toxicities)
        escalates = (rates <= self.escalation_boundary) & ~eliminates
        deescalates = (rates >= self.deescalation_boundary) | eliminates
        return DecisionCounts(
            escalate_at=int(escalates.sum()) - 1,
            deescalate_at=int(deescalates.argmax()),
            eliminate_at=int(eliminates.argmax()) if eliminates.any() else None,
        )

    def next_dose(self, subjects: int, toxicities: int, current_dose: int, open_doses: int) -> int:
        """The next dose, from the counts at the current one, or 0 if no dose is open."""
        dose = current_dose
        if subjects and toxicities / subjects <= self.escalation_boundary:
            dose += 1
        elif subjects and toxicities / subjects >= self.deescalation_boundary:
            dose -= 1
        return min(max(dose, 1), open_doses)

    def selected_dose(self, estimates: Sequence[float | None]) -> int:
        """The dose whose estimate is nearest the target, or 0 if none has one."""
        # Of doses with one estimate, this takes the highest below the target and the lowest above.
        distances = {
            dose: abs(estimate + 1e-10 * dose - self.target)
            for dose, estimate in enumerate(estimates, start=1)
            if estimate is not None
        }
        return min(distances, key=distances.__getitem__, default=0)


def isotonic_estimates(
    subjects: Sequence[int], toxicities: Sequence[int], open_doses: int
) -> tuple[float | None, ...]:
    """Estimates of toxicity that never fall with the dose, for the open doses that were tried."""
    tried = np.flatnonzero(subjects[:open_doses])
    treated = np.array(subjects)[tried]
    # The posterior mean under a Beta(0.05, 0.05) prior, weighted by its precision.
    means = (np.array(toxicities)[tried] + 0.05) / (treated + 0.1)
    fitted = isotonic_regression(means, weights=(treated + 1.1) / (means * (1 - means))).x
    by_position = dict(zip(tried.tolist(), fitted.tolist(), strict=True))
    return tuple(by_position.get(position) for position in range(len(subjects)))


@checked
def boin(
    *,
    target_toxicity: Annotated[Probability, Field(ge=1e-6, description="That of the dose sought.")],
    safe_toxicity: Annotated[
        Probability | None,
        Field(description="The highest rate that calls for a higher dose; 0.6 of the target."),
    ] = None,
    excess_toxicity: Annotated[
        Probability | None,
        Field(description="The lowest rate that calls for a lower dose; 1.4 times the target."),
    ] = None,
    elimination_cutoff: Annotated[
        Probability, Field(description="The chance of an overdose that eliminates a dose.")
    ] = 0.95,
    max_subjects: Annotated[
        Annotated[Count, Field(le=MOST_SUBJECTS)] | None,
        Field(description="To get the decision table, up to this many subjects at a dose."),
    ] = None,
    subjects: Annotated[
        Annotated[Sequence[Tally], BY_DOSE] | None, Field(description="By dose, lowest first.")
    ] = None,
    toxicities: Annotated[Sequence[Tally] | None, Field(description="By dose.")] = None,
    current_dose: Annotated[Count | None, Field(description="Doses count from 1.")] = None,
) -> Boin:
    """The next dose and the decision table of the Bayesian optimal interval (BOIN) design.

    Liu and Yuan (2015). The next dose is one higher if the toxicity seen at the current dose is at
    most the first boundary, and one lower if it is at least the second. A dose with three subjects
    or more that is likely to be above the target is eliminated, with all those above it.
    """
    rule = BoinRule.of(target_toxicity, safe_toxicity, excess_toxicity, elimination_cutoff)
    sizes = range(1, (max_subjects or 0) + 1)
    table = [rule.decision_counts(size) for size in sizes]
    design = Boin(
        escalation_boundary=rule.escalation_boundary,
        deescalation_boundary=rule.deescalation_boundary,
        subjects_at_dose=tuple(sizes) or None,
        escalate_at=tuple(row.escalate_at for row in table) or None,
        deescalate_at=tuple(row.deescalate_at for row in table) or None,
        eliminate_at=tuple(row.eliminate_at for row in table) or None,
    )
    if subjects is None and toxicities is None and current_dose is None:
        return design
    if subjects is None or toxicities is None or current_dose is None:
        raise InputError("subjects: goes with toxicities and current_dose. Give all three.")
    check_doses(subjects, toxicities, current_dose)

    eliminated = rule.eliminates(np.array(subjects), np.array(toxicities))
    open_doses = int(eliminated.argmax()) if eliminated.any() else len(subjects)
    position = current_dose - 1
    next_dose = rule.next_dose(subjects[position], toxicities[position], current_dose, open_doses)
    estimates = isotonic_estimates(subjects, toxicities, open_doses)
    return design.model_copy(
        update={
            "decision": step_to(next_dose, current_dose) if next_dose else "stop",
            "next_dose": next_dose or None,
            "eliminated_from": open_doses + 1 if eliminated.any() else None,
            "toxicity_estimate": estimates,
            "mtd": rule.selected_dose(estimates),
        }
    )


def _boundary(lower: float, higher: float) -> float:
    """The observed rate at which two true rates are equally likely."""
    spared = math.log1p(-lower) - math.log1p(-higher)
    return spared / (spared + math.log(higher) - math.log(lower))
