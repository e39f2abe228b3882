"""The `three-plus-three` calculator."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trialstats.arguments import Count, Proportion, Tally, checked
from trialstats.early_phase.binomial import check_counts
from trialstats.errors import InputError
from trialstats.results import Result

BY_DOSE = Field(min_length=1, max_length=100)


class ThreePlusThree(Result):
    """Data give the first three fields, and true rates the others. An `mtd` of 0 is none."""

    decision: Literal["escalate", "stay", "de-escalate", "stop"] | None = None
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
    for dose, count in enumerate(toxicities[: current_dose - 1], start=1):
        if count >= 2:
            raise InputError(
                f"current_dose: {current_dose} is above dose {dose}, which {count} toxicities "
                f"have closed. Decide from dose {dose}."
            )
    return _decided(subjects, toxicities, current_dose)


def check_doses(subjects: Sequence[int], toxicities: Sequence[int], current_dose: int) -> None:
    check_counts("toxicities", toxicities, subjects, "dose")
    if current_dose > len(subjects):
        raise InputError(f"current_dose: is {current_dose}, but there are {len(subjects)} doses.")


def _decided(subjects: Sequence[int], toxicities: Sequence[int], dose: int) -> ThreePlusThree:
    treated, toxic = subjects[dose - 1], toxicities[dose - 1]
    if toxic >= 2:
        if dose == 1 or subjects[dose - 2] >= 6:
            return ThreePlusThree(decision="stop", mtd=dose - 1)
        return ThreePlusThree(decision="de-escalate", next_dose=dose - 1)
    cleared = treated >= 6 or (treated, toxic) == (3, 0)
    if cleared and dose < len(subjects) and toxicities[dose] < 2:
        return ThreePlusThree(decision="escalate", next_dose=dose + 1)
    if treated >= 6:
        return ThreePlusThree(decision="stop", mtd=dose)
    return ThreePlusThree(decision="stay", next_dose=dose)


def _behavior(toxicity_rates: Sequence[float]) -> ThreePlusThree:
    """A dose is passed with 0 of 3 or 1 of 6. Only the first is tested again on the way down."""
    rates = np.array(toxicity_rates)
    none, one = (1 - rates) ** 3, 3 * rates * (1 - rates) ** 2
    passed, several = none + one * none, rates**2 * (3 - 2 * rates)
    reached = np.append(1, passed[:-1]).cumprod()
    closed = np.ones(len(rates) + 1)  # the chance that a dose, once reached, ends up closed
    for k in reversed(range(len(rates))):
        closed[k] = several[k] + one[k] * (1 - none[k]) + none[k] * closed[k + 1] * several[k]
    return ThreePlusThree(
        selection_probability=tuple(reached * closed[1:] * none * (none + 2 * one)),
        expected_subjects=tuple(3 * reached * (1 + one + none * closed[1:])),
        no_mtd_probability=min(closed[0], 1),
    )
