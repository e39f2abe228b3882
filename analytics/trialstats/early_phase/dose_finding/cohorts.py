"""The 3 + 3 dose-escalation rule: the `three-plus-three` calculator."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trialstats.arguments import Count, Proportion, Tally, checked
from trialstats.early_phase.binomial import check_counts
from trialstats.errors import InputError
from trialstats.results import Result

BY_DOSE = Field(min_length=1, max_length=100)
DoseDecision = Literal["escalate", "stay", "de-escalate", "stop"]


class ThreePlusThree(Result):
    """Data give the first three fields, and true rates the others. An `mtd` of 0 is none."""

    decision: DoseDecision | None = None
    next_dose: int | None = None
    mtd: int | None = None
    selection_probability: tuple[float, ...] | None = None
    expected_subjects: tuple[float, ...] | None = None
    no_mtd_probability: float | None = None


@checked
def three_plus_three(
    *,
    subjects: Annotated[
        Annotated[Sequence[Tally], BY_DOSE] | None, Field(description="By dose, lowest first.")
    ] = None,
    toxicities: Annotated[Sequence[Tally] | None, Field(description="By dose.")] = None,
    current_dose: Annotated[Count | None, Field(description="Doses count from 1.")] = None,
    toxicity_rates: Annotated[
        Annotated[Sequence[Proportion], BY_DOSE] | None,
        Field(description="True rates by dose, in place of data, to see how the rule behaves."),
    ] = None,
) -> ThreePlusThree:
    """The next dose by the 3 + 3 rule, or how often the rule ends at each dose.

    A dose with two toxicities is closed, and the maximum tolerated dose needs six subjects.
    """
    if toxicity_rates:
        if not (subjects is None and toxicities is None and current_dose is None):
            raise InputError("toxicity_rates: cannot go with subjects, toxicities or current_dose.")
        return _behavior(toxicity_rates)
    if subjects is None or toxicities is None or current_dose is None:
        raise InputError(
            "subjects: is required with toxicities and current_dose, or toxicity_rates."
        )
    check_doses(subjects, toxicities, current_dose)
    closed = _lowest_closed(toxicities)
    if closed < current_dose:
        raise InputError(
            f"current_dose: {current_dose} is above dose {closed}, which {toxicities[closed - 1]} "
            f"toxicities have closed. Decide from dose {closed}."
        )
    return decide(subjects, toxicities, current_dose)


def check_doses(subjects: Sequence[int], toxicities: Sequence[int], current_dose: int) -> None:
    """Refuse toxicities that do not fit the subjects, or a dose that does not exist."""
    check_counts("toxicities", toxicities, subjects, "dose")
    if current_dose > len(subjects):
        raise InputError(f"current_dose: is {current_dose}, but there are {len(subjects)} doses.")


def step_to(next_dose: int, current_dose: int) -> DoseDecision:
    """The name of a move from one dose to another."""
    if next_dose == current_dose:
        return "stay"
    return "escalate" if next_dose > current_dose else "de-escalate"


def decide(subjects: Sequence[int], toxicities: Sequence[int], current_dose: int) -> ThreePlusThree:
    """The rule's decision. If a lower dose has since been closed, it is made from that one."""
    closed = _lowest_closed(toxicities)
    if closed <= current_dose:
        if closed == 1 or subjects[closed - 2] >= 6:
            return ThreePlusThree(decision="stop", mtd=closed - 1)
        return ThreePlusThree(decision="de-escalate", next_dose=closed - 1)
    treated = subjects[current_dose - 1]
    cleared = treated >= 6 or (treated == 3 and toxicities[current_dose - 1] == 0)
    if cleared and current_dose + 1 < closed:
        return ThreePlusThree(decision="escalate", next_dose=current_dose + 1)
    if treated >= 6:
        return ThreePlusThree(decision="stop", mtd=current_dose)
    return ThreePlusThree(decision="stay", next_dose=current_dose)


def _lowest_closed(toxicities: Sequence[int]) -> int:
    """The lowest dose with two toxicities, or else the one above the highest."""
    closed = (dose for dose, count in enumerate(toxicities, start=1) if count >= 2)
    return next(closed, len(toxicities) + 1)


def _behavior(toxicity_rates: Sequence[float]) -> ThreePlusThree:
    """The rule's exact operating characteristics at these true rates.

    A dose is passed with 0 of 3 or 1 of 6. Only the first is tested again on the way down.
    """
    rates = np.array(toxicity_rates)
    # The chances of no toxicity, of one and of several, in a cohort of three.
    none = (1 - rates) ** 3
    one = 3 * rates * (1 - rates) ** 2
    several = rates**2 * (3 - 2 * rates)
    passed = none + one * none
    reached = np.append(1, passed[:-1]).cumprod()
    closed = np.ones(len(rates) + 1)  # the chance that a dose, once reached, ends up closed
    for k in reversed(range(len(rates))):
        closed[k] = several[k] + one[k] * (1 - none[k]) + none[k] * closed[k + 1] * several[k]
    return ThreePlusThree(
        selection_probability=tuple(reached * closed[1:] * none * (none + 2 * one)),
        expected_subjects=tuple(3 * reached * (1 + one + none * closed[1:])),
        no_mtd_probability=min(closed[0], 1),
    )
