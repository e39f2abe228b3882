"""The `repeated-intervals` calculator."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated

from pydantic import Field
from scipy.optimize import brentq
from scipy.special import log_ndtr

from trialstats.arguments import Number, Positive, Sides, checked
from trialstats.errors import InputError
from trialstats.results import Result
from trialstats.sequential.design import Alpha, Efficacy
from trialstats.sequential.families import Boundary
from trialstats.sequential.observed import LookNumbers, observed_boundaries
from trialstats.sequential.schedule import Amounts, Bounds, Looks, Timing, require_length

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

    def bounds(level: float, taken: int) -> Bounds:
        return observed_boundaries(
            efficacy=_scaled(efficacy, level / alpha),
            information=information[:taken],
            max_information=max_information,
            final=final and taken == len(z),
            timing=timing,
            looks=looks,
            alpha=level,
            sides=sides,
            look_numbers=look_numbers and look_numbers[:taken],
        ).efficacy_z

    def p_value(look: int) -> float | None:
        if efficacy.family in ("fixed", "haybittle-peto"):
            return None
        statistic = abs(z[look]) if sides == 2 else z[look]
        return _level_at(lambda level: bounds(level, look + 1)[-1], statistic)

    roots = [math.sqrt(each) for each in information]
    return RepeatedIntervals(
        estimates=tuple(each / root for each, root in zip(z, roots, strict=True)),
        intervals=tuple(
            None if bound is None else ((each - bound) / root, (each + bound) / root)
            for each, bound, root in zip(z, bounds(alpha, len(z)), roots, strict=True)
        ),
        repeated_p_values=tuple(map(p_value, range(len(z)))),
    )


def _scaled(efficacy: Boundary, factor: float) -> Boundary:
    if efficacy.cumulative is None:
        return efficacy
    return efficacy.model_copy(
        update={"cumulative": tuple(c * factor for c in efficacy.cumulative)}
    )


def _level_at(bound: Callable[[float], float | None], z: float) -> float:
    def gap(log_level: float) -> float:
        """On the scale of log p it is nearly a straight line."""
        try:
            found = bound(min(max(math.exp(log_level), _SMALLEST_P), _LARGEST_P))
        except InputError:  # planned classical bounds, at other looks, spend more than that level
            found = None
        return float(log_ndtr(-(40 if found is None else found)) - log_ndtr(-min(z, 39)))

    # No bound is below the fixed-size one, so neither is the p-value.
    low, high = max(float(log_ndtr(-z)) - 0.01, math.log(_SMALLEST_P)), math.log(_LARGEST_P)
    if gap(high) <= 0:
        return _LARGEST_P
    return math.exp(low if gap(low) >= 0 else brentq(gap, low, high, xtol=1e-7))
