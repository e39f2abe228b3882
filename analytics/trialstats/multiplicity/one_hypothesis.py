"""The `sequential-p-value` calculator."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Annotated

from pydantic import Field
from scipy.special import ndtri

from trialstats.arguments import Positive, Proportion, checked
from trialstats.errors import InputError
from trialstats.multiplicity.spending import SpendingBounds, spending_times
from trialstats.results import Result
from trialstats.sequential.families import Boundary
from trialstats.sequential.schedule import Amounts, increasing, require_length

SpendingFamily = Annotated[Boundary, Field(description="A spending family.")]
PlannedMaximum = Annotated[Positive, Field(description="Planned maximum, in the same unit.")]
NominalPValues = Annotated[
    Sequence[Proportion], Field(description="One-sided, from all the data at each look.")
]
DeclaredFinal = Annotated[bool, Field(description="Whether the last look is declared final.")]
SpendingTime = Annotated[
    Amounts | None, Field(description="Of each look, in place of its share of max_information.")
]
PlannedInformation = Annotated[
    Amounts | None,
    Field(description="At each look, to spend by the smaller of planned and observed."),
]


class SequentialPValues(Result):
    """By look. A sequential p-value is the least of the repeated ones so far."""

    spending_time: tuple[float, ...]
    repeated_p_values: tuple[float, ...]
    sequential_p_values: tuple[float, ...]


@checked
def sequential_p_value(
    *,
    efficacy: SpendingFamily,
    information: Annotated[Amounts, Field(description="Information at each look so far.")],
    max_information: PlannedMaximum,
    p_values: NominalPValues,
    final: DeclaredFinal = False,
    spending_time: SpendingTime = None,
    planned_information: PlannedInformation = None,
) -> SequentialPValues:
    """The least alpha at which one hypothesis would have been rejected by each look.

    Liu and Anderson (2008). A later, worse look never raises it. Values run from 1e-12 to 0.5, and
    one beyond that range is given as its end.
    """
    bounds = bounds_of_looks(
        efficacy, information, max_information, final, spending_time, planned_information
    )
    z = z_of_looks(p_values, len(information))
    repeated = [bounds.repeated_p_value(look, each) for look, each in enumerate(z)]
    return SequentialPValues(
        spending_time=bounds.spending_time,
        repeated_p_values=tuple(repeated),
        sequential_p_values=tuple(accumulate(repeated, min)),
    )


def bounds_of_looks(
    efficacy: Boundary,
    information: Sequence[float],
    max_information: float,
    final: bool,
    spending_time: Sequence[float] | None,
    planned_information: Sequence[float] | None,
) -> SpendingBounds:
    """The bounds of a user's looks, by whichever rule for spending time they chose."""
    increasing("information", information)
    if spending_time is None:
        if planned_information is not None:
            increasing("planned_information", planned_information)
        times = spending_times(
            information, max_information, planned_information=planned_information, final=final
        )
    elif planned_information is None:
        increasing("spending_time", spending_time)
        times = spending_times(spending_time, 1.0, final=final)
    else:
        raise InputError("spending_time: cannot be used with planned_information. Give one.")
    return SpendingBounds(efficacy, tuple(information), times)


def z_of_looks(p_values: Sequence[float], looks: int) -> tuple[float, ...]:
    """The z of each look's one-sided p-value."""
    require_length("p_values", p_values, looks, "one for each value of information")
    return tuple(-float(ndtri(p)) for p in p_values)
