"""One hypothesis's efficacy bounds at any level, since the alpha that it holds may grow.

Spending follows the spending time, while the correlation between looks always follows the
observed information (Maurer and Bretz 2013).
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy.special import log_ndtr, ndtr

from trialstats.errors import InputError
from trialstats.results import Floats
from trialstats.roots import root_within
from trialstats.sequential.families import Boundary
from trialstats.sequential.recursion import Paths, exit_probabilities
from trialstats.sequential.schedule import increasing, require_length
from trialstats.sequential.spending import Rule, SpendTo, solve_bounds, z_of_tail

SMALLEST_P = 1e-12
LARGEST_P = 0.5
_BEYOND_BOUNDS = 40.0  # no finite bound is this high
_EACH_LOOK = "one for each value of information"


class EfficacyBounds(Protocol):
    """The bounds of one hypothesis's looks so far, as a function of the alpha that it holds."""

    def at(self, alpha: float) -> Floats:
        """The bound on z at each look, for a one-sided level. Infinite where nothing is spent."""

    def limits(self, alpha: float) -> list[tuple[float, float]]:
        """For each look, two values that its bound lies between. They take no integration."""

    def repeated_p_value(self, look: int, z: float) -> float:
        """The least level at which z crosses at a look, counted from 0. From 1e-12 to 0.5."""


def spending_times(
    information: Sequence[float],
    max_information: float,
    *,
    planned_information: Sequence[float] | None = None,
    final: bool = False,
) -> tuple[float, ...]:
    """Each look's share of the planned maximum, up to 1, and 1 at a last look that is `final`.

    With `planned_information`, which may go on to looks still to come, a look counts for no more
    than was planned for it.
    """
    counted = list(information)
    if planned_information is not None:
        if len(planned_information) < len(counted):
            raise InputError(
                f"planned_information: has {len(planned_information)} values but needs at least "
                f"{len(counted)}, {_EACH_LOOK}."
            )
        counted = [min(pair) for pair in zip(counted, planned_information, strict=False)]
    times = [min(float(each / max_information), 1.0) for each in counted]
    if final and times:
        times[-1] = 1.0
    return tuple(times)


@dataclass(frozen=True)
class SpendingBounds:
    """The bounds of a spending function. A look with a spending time of 1 spends all that is left.

    `look_numbers` count from 1, and say which entries of `custom-spending` apply.
    """

    efficacy: Boundary
    information: tuple[float, ...]
    spending_time: tuple[float, ...]
    look_numbers: tuple[int, ...] | None = None
    skipped: frozenset[int] = frozenset()  # the interim looks, from 0, that spend nothing

    def __post_init__(self) -> None:
        require_spending(self.efficacy)
        _check_information(self.information)
        require_length("spending_time", self.spending_time, len(self.information), _EACH_LOOK)
        times = self.spending_time
        if not times[0] > 0 or not all(earlier <= later for earlier, later in pairwise(times)):
            raise InputError("spending_time: must be above 0, and never decrease.")
        for number, time in enumerate(times[:-1], start=1):
            if time >= 1:
                raise InputError(
                    f"information: has a look after look {number}, which was final since its "
                    "spending time reached 1."
                )
        self._check_look_numbers()

    def _check_look_numbers(self) -> None:
        numbers = self._numbers
        require_length("look_numbers", numbers, len(self.information), _EACH_LOOK)
        if any(later <= earlier for earlier, later in pairwise((0, *numbers))):
            raise InputError("look_numbers: must count from 1, and be strictly increasing.")
        cumulative = self.efficacy.cumulative
        if cumulative is None:
            return
        if cumulative[-1] == 0:
            raise InputError("efficacy: cumulative must end above 0.")
        if numbers[-1] > len(cumulative):
            raise InputError(f"efficacy: cumulative has no value for look {numbers[-1]}.")

    @property
    def _numbers(self) -> Sequence[int]:
        if self.look_numbers is None:
            return range(1, len(self.information) + 1)
        return self.look_numbers

    def spent(self, alpha: float) -> tuple[float, ...]:
        """The part of a level above 0 that is spent by each look."""
        spent: list[float] = []
        for look, (time, number) in enumerate(zip(self.spending_time, self._numbers, strict=True)):
            if time >= 1:
                spent.append(alpha)
            elif look in self.skipped:
                spent.append(spent[-1] if spent else 0.0)
            else:
                spent.append(alpha * self.efficacy.share_spent(alpha, time, number - 1))
        return tuple(spent)

    def at(self, alpha: float) -> Floats:
        """The bound on z at each look, for a one-sided level. Infinite where nothing is spent."""
        if alpha <= 0:
            return np.full(len(self.information), math.inf)
        return _solved(self.information, tuple(map(SpendTo, self.spent(alpha))))

    def limits(self, alpha: float) -> list[tuple[float, float]]:
        """A look's nominal p-value is at least what it spends, and at most all that is spent."""
        spent = pairwise((0.0, *self.spent(alpha)))
        return [(z_of_tail(by_now), z_of_tail(by_now - before)) for before, by_now in spent]

    def repeated_p_value(self, look: int, z: float) -> float:
        """The level at which a look's bound equals z (Jennison and Turnbull 1989)."""
        log_p = float(log_ndtr(-min(z, _BEYOND_BOUNDS - 1)))

        def gap(log_level: float) -> float:
            """The bound's nominal log p less the statistic's, which is nearly a straight line."""
            rules = tuple(map(SpendTo, self.spent(math.exp(log_level))[: look + 1]))
            bound = _solved(self.information[: look + 1], rules)[-1]
            return float(log_ndtr(-min(bound, _BEYOND_BOUNDS))) - log_p

        low = math.log(SMALLEST_P)
        high = math.log(LARGEST_P)
        # No level below the nominal p-value can reject, so the search starts there.
        log_level = root_within(gap, min(max(log_p, low), high), 1.0, low, high)
        # The ends are given exactly, since exp(log(p)) may be off by rounding.
        return {low: SMALLEST_P, high: LARGEST_P}.get(log_level, math.exp(log_level))


@dataclass(frozen=True)
class FixedInterimBounds:
    """Interim bounds that a charter states outright, as Haybittle (1971) and Peto (1976) do.

    Let c be the null probability of crossing them by a look. At level alpha the hypothesis has
    spent min(c, alpha) by then, and a `final` last look, whose own z is ignored, spends the rest.
    So the stated bounds apply exactly while the alpha held pays for them, and every increment of
    spending grows with alpha, as Maurer and Bretz (2013) require.
    """

    z: tuple[float | None, ...]
    information: tuple[float, ...]
    final: bool

    def __post_init__(self) -> None:
        _check_information(self.information)
        require_length("z", self.z, len(self.information), _EACH_LOOK)

    @property
    def stated(self) -> tuple[float, ...]:
        """The bounds of the interim looks, infinite where there is none."""
        interim = self.z[:-1] if self.final else self.z
        return tuple(math.inf if z is None else z for z in interim)

    def at(self, alpha: float) -> Floats:
        """The bound on z at each look, for a one-sided level. Infinite where nothing is spent."""
        if alpha <= 0:
            return np.full(len(self.information), math.inf)
        costs = _crossed_by(self.information, self.stated)
        rules: list[Rule] = [z for z, cost in zip(self.stated, costs, strict=True) if cost <= alpha]
        if len(rules) < len(self.information):
            rules.append(SpendTo(alpha))
        rules += [math.inf] * (len(self.information) - len(rules))
        return _solved(self.information, tuple(rules))

    def limits(self, alpha: float) -> list[tuple[float, float]]:
        """The stated bounds cost no more than the sum of their nominal p-values."""
        limits = []
        left = alpha
        for z in self.stated:
            left -= float(ndtr(-z))
            limits.append((z, z if left > 0 else math.inf))
        if self.final:
            limits.append((z_of_tail(alpha), z_of_tail(left)))
        return limits

    def repeated_p_value(self, look: int, z: float) -> float:
        """The level that pays for the earlier bounds, and for a bound of z at this look.

        No level lowers an interim bound below the stated one.
        """
        stated = self.stated
        if look < len(stated) and (z < stated[look] or math.isinf(stated[look])):
            return LARGEST_P
        level = _crossed_by(self.information, (*stated[:look], z))[-1]
        return min(max(level, SMALLEST_P), LARGEST_P)


def require_spending(efficacy: Boundary) -> None:
    """Refuse a family that does not spend."""
    if not efficacy.spends:
        raise InputError(
            "efficacy: must be a spending family, such as spending-obrien-fleming. "
            f"The family {efficacy.family} does not say how to spend alpha that is passed on."
        )


def _check_information(information: tuple[float, ...]) -> None:
    if not information or not all(0 < each < math.inf for each in information):
        raise InputError("information: must have a value above 0 for each look.")
    increasing("information", information)


@functools.lru_cache(maxsize=4096)
def _solved(information: tuple[float, ...], rules: tuple[Rule, ...]) -> Floats:
    """The efficacy bounds that follow the rules. The array is shared, so it is read-only."""
    no_futility = [-math.inf] * len(rules)
    fractions = np.array(information) / information[0]
    _, bounds = solve_bounds(fractions, rules, no_futility, sides=1, binding=False, drift=0.0)
    bounds.flags.writeable = False
    return bounds


@functools.lru_cache(maxsize=4096)
def _crossed_by(information: tuple[float, ...], bounds: tuple[float, ...]) -> tuple[float, ...]:
    """The null probability of having crossed by each of the first looks, which have `bounds`."""
    fractions = np.array(information[: len(bounds)]) / information[0]
    no_futility = np.full(len(bounds), -math.inf)
    above, _ = exit_probabilities(Paths.start(0.0), fractions, no_futility, np.array(bounds))
    return tuple(np.cumsum(above).tolist())
