"""Bounds at the information fractions observed: the `observed-boundaries` calculator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from trialstats.arguments import Count, Positive, Sides, checked
from trialstats.errors import InputError
from trialstats.results import Floats, Result, or_none
from trialstats.sequential.design import Alpha, Binding, Efficacy, Futility, Power, SequentialDesign
from trialstats.sequential.schedule import (
    Amounts,
    Bounds,
    Looks,
    Timing,
    increasing,
    planned_timing,
    require_length,
)
from trialstats.sequential.spending import Rule

LookNumbers = Annotated[
    Sequence[Count] | None,
    Field(description="The planned look that each one stands for, if some were skipped."),
]


class ObservedBoundaries(Result):
    """`futility_z` has a value for each look that is not final."""

    timing: tuple[float, ...]
    efficacy_z: Bounds
    futility_z: Bounds | None
    cumulative_alpha: tuple[float, ...]
    final: bool


@dataclass(frozen=True)
class ObservedRules:
    """The rules of the looks observed. Beta is spent at `drift`, and the last may be `final`."""

    efficacy: Sequence[Rule]
    futility: Sequence[Rule]
    drift: float
    final: bool


@checked
def observed_boundaries(
    *,
    efficacy: Efficacy,
    information: Annotated[Amounts, Field(description="Information at each look so far.")],
    max_information: Annotated[Positive, Field(description="Planned maximum, in the same unit.")],
    final: Annotated[bool, Field(description="Whether the last look is declared final.")] = False,
    timing: Timing = None,
    looks: Looks = None,
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    futility: Futility = None,
    binding: Binding = False,
    power: Power = None,
    look_numbers: LookNumbers = None,
) -> ObservedBoundaries:
    """The bounds at the looks that really happened.

    An interim look spends by its share of the planned maximum, and the final look spends all
    the alpha left, whether it falls short or runs over. Earlier fractions are never rescaled, so
    a bound once used never changes. Classical families keep their planned interim bounds, and
    beta spending keeps the planned drift.
    """
    design = SequentialDesign(efficacy, alpha, sides, futility, binding, power)
    fractions = increasing("information", information) / max_information
    planned = None if timing is None and looks is None else planned_timing(timing, looks)
    return observed_boundaries_of(
        design, fractions, planned=planned, final=final, look_numbers=look_numbers
    )


def observed_boundaries_of(
    design: SequentialDesign,
    fractions: Floats,
    *,
    planned: Floats | None = None,
    final: bool = False,
    look_numbers: Sequence[int] | None = None,
    used: Sequence[float | None] = (),
    spending_times: Sequence[float] | None = None,
) -> ObservedBoundaries:
    """The bounds of any design at the information fractions observed.

    `used` has the first looks' efficacy bounds, which are kept as they are.

    With `spending_times`, the spending functions are read at those times (Lan and DeMets 1989).
    The correlation between looks still follows the fractions, which may then pass 1.
    """
    rules = observed_rules(design, fractions, planned, final, look_numbers, spending_times)
    efficacy_rules = [*(math.inf if z is None else z for z in used), *rules.efficacy[len(used) :]]
    lower, upper = design.solve(fractions, efficacy_rules, rules.futility, rules.drift)
    interim_looks = len(fractions) - 1 if rules.final else len(fractions)
    return ObservedBoundaries(
        timing=tuple(fractions),
        efficacy_z=or_none(upper),
        futility_z=or_none(lower[:interim_looks]) if design.futility else None,
        cumulative_alpha=tuple(design.cumulative_alpha(fractions, rules.futility, lower, upper)),
        final=rules.final,
    )


def observed_rules(
    design: SequentialDesign,
    fractions: Floats,
    planned: Floats | None = None,
    final: bool = False,
    look_numbers: Sequence[int] | None = None,
    spending_times: Sequence[float] | None = None,
) -> ObservedRules:
    """What each of those looks may spend, or the bound that it keeps."""
    if spending_times is None:
        times = fractions.tolist()
        if (fractions[:-1] >= 1).any():
            raise InputError("information: has a look after the one that reached max_information.")
    else:
        times = _checked_times(design, spending_times, len(fractions))
    efficacy = design.efficacy
    futility = design.futility
    numbers = _checked_numbers(look_numbers, len(fractions))

    plan = None
    planned_looks = len(efficacy.z or efficacy.cumulative or ()) or None
    needs_plan = design.spends_beta or not (efficacy.spends or efficacy.z is not None)
    if needs_plan or planned is not None:
        planned = planned_timing(None, None) if planned is None else planned
        planned_looks = len(planned)
        plan = design.plan(planned) if needs_plan else None
    if planned_looks is not None or efficacy.z is not None:
        design.check_lengths(planned_looks or 1)
    if planned_looks is not None and not efficacy.follows_information:
        if numbers[-1] > planned_looks:
            raise InputError(f"information: has more looks than the {planned_looks} planned.")
        final = final or numbers[-1] == planned_looks
    final = final or times[-1] >= 1
    interim_looks = len(fractions) - 1 if final else len(fractions)
    listed = (futility.cumulative or futility.z) if futility else None
    if listed is not None and interim_looks and numbers[interim_looks - 1] > len(listed):
        raise InputError(f"futility: has no value for look {numbers[interim_looks - 1]}.")

    efficacy_rules: list[Rule] = []
    futility_rules: list[Rule] = []
    for k, (time, number) in enumerate(zip(times, numbers, strict=True)):
        look = number - 1
        is_final = k == interim_looks
        # A classical family keeps its planned bounds at the interim looks.
        if plan and futility and futility.classical and not is_final:
            futility_rules.append(float(plan.lower[look]))
        else:
            futility_rules.append(design.futility_rule(time, look, final=is_final))
        if plan and efficacy.classical and not is_final:
            efficacy_rules.append(float(plan.upper[look]))
        else:
            efficacy_rules.append(design.efficacy_rule(time, look, final=is_final))
    return ObservedRules(efficacy_rules, futility_rules, plan.drift if plan else 0.0, final)


def _checked_times(design: SequentialDesign, times: Sequence[float], looks: int) -> list[float]:
    """The spending times, once it is known that the design can follow them."""
    if design.efficacy.classical:
        raise InputError(
            f"efficacy: {design.efficacy.family} is fixed by the planned information, and cannot "
            "follow a spending time. Use a spending family."
        )
    if design.spends_beta:
        raise InputError(
            "futility: beta is spent by information, and cannot follow a spending time. "
            "State the bounds outright."
        )
    require_length("spending_time", times, looks, "one for each value of information")
    if times[0] <= 0 or any(later < earlier for earlier, later in pairwise(times)):
        raise InputError("timing: the spending times must be above 0, and never decrease.")
    if any(time >= 1 for time in times[:-1]):
        raise InputError("timing: has a look after the one whose spending time reached 1.")
    return list(times)


def _checked_numbers(look_numbers: Sequence[int] | None, looks: int) -> Sequence[int]:
    """The planned look that each observed one stands for, counting from 1."""
    if look_numbers is None:
        return range(1, looks + 1)
    require_length("look_numbers", look_numbers, looks, "one for each value of information")
    if any(later <= earlier for earlier, later in pairwise(look_numbers)):
        raise InputError("look_numbers: must be strictly increasing.")
    return look_numbers
