"""The `repeated-intervals` calculator."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr

from trialstats.arguments import Number, Positive, Sides, checked
from trialstats.errors import InputError
from trialstats.results import Floats, Result
from trialstats.roots import root_within
from trialstats.sequential.design import Alpha, Efficacy, SequentialDesign
from trialstats.sequential.observed import LookNumbers, observed_boundaries, observed_boundaries_of
from trialstats.sequential.schedule import Amounts, Looks, Timing, planned_timing, require_length

_LARGEST_P, _SMALLEST_P = 0.5, 1e-12


class RepeatedIntervals(Result):
    """Effects are z / sqrt(information). A look without a bound has no interval."""

    estimates: tuple[float, ...]
    intervals: tuple[tuple[float, float] | None, ...]
    repeated_p_values: tuple[float | None, ...]


@checked
def repeated_intervals(
    *,
    efficacy: Efficacy,
    z: Annotated[Sequence[Number], Field(description="The statistic at each look so far.")],
    information: Annotated[Amounts, Field(description="Information at each look so far.")],
    max_information: Annotated[Positive, Field(description="Planned maximum, in the same unit.")],
    final: Annotated[bool, Field(description="Whether the last look is declared final.")] = False,
    timing: Timing = None,
    looks: Looks = None,
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    look_numbers: LookNumbers = None,
) -> RepeatedIntervals:
    """Confidence intervals and p-values that hold at every look, whatever is decided.

    Jennison and Turnbull (1989). Together the intervals cover with probability 1 - 2 alpha / sides.
    A look's p-value is the alpha at which its bound would equal its z, from 1e-12 up to 0.5.
    """
    require_length("z", z, len(information), "one for each value of information")

    design = SequentialDesign(efficacy, alpha, sides, None, False, None)
    bounds = observed_boundaries(
        efficacy=efficacy,
        information=information,
        max_information=max_information,
        final=final,
        timing=timing,
        looks=looks,
        alpha=alpha,
        sides=sides,
        look_numbers=look_numbers,
    )
    planned = None if timing is None and looks is None else planned_timing(timing, looks)

    def p_value(taken: int) -> float | None:
        return repeated_p_value(
            design,
            z[taken - 1],
            np.array(bounds.timing[:taken]),
            planned=planned,
            final=final and taken == len(z),
            look_numbers=look_numbers and look_numbers[:taken],
        )

    roots = [math.sqrt(each) for each in information]
    return RepeatedIntervals(
        estimates=tuple(each / root for each, root in zip(z, roots, strict=True)),
        intervals=tuple(
            None if bound is None else ((each - bound) / root, (each + bound) / root)
            for each, bound, root in zip(z, bounds.efficacy_z, roots, strict=True)
        ),
        repeated_p_values=tuple(map(p_value, range(1, len(z) + 1))),
    )


def repeated_p_value(
    design: SequentialDesign,
    z: float,
    fractions: Floats,
    *,
    planned: Floats | None,
    final: bool,
    look_numbers: Sequence[int] | None,
    spending_times: Sequence[float] | None = None,
) -> float | None:
    """The alpha at which the bound of the last of these looks would equal its z.

    A family whose bounds do not follow from alpha has none.
    """
    if design.efficacy.family in ("fixed", "haybittle-peto"):
        return None
    log_p = float(log_ndtr(-min(abs(z) if design.sides == 2 else z, 39)))

    def gap(log_level: float) -> float:
        """The bound's nominal log p less the statistic's, which is nearly a straight line."""
        level = math.exp(log_level)
        try:
            efficacy = design.efficacy.scaled(level / design.alpha)
            at_level = replace(design, alpha=level, efficacy=efficacy)
            bound = observed_boundaries_of(
                at_level,
                fractions,
                planned=planned,
                final=final,
                look_numbers=look_numbers,
                spending_times=spending_times,
            ).efficacy_z[-1]
        except InputError:  # the design's other bounds leave no test at that level
            bound = None
        return float(log_ndtr(-(40 if bound is None else bound))) - log_p

    low, high = math.log(_SMALLEST_P), math.log(_LARGEST_P)
    log_level = root_within(gap, min(math.log(design.alpha), high), 0.5, low, high)
    # The ends are given exactly, since exp(log(p)) may be off by rounding.
    if log_level == low:
        return _SMALLEST_P
    if log_level == high:
        return _LARGEST_P
    return math.exp(log_level)
