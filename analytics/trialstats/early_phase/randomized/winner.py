"""The `pick-the-winner` calculator."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Count, Probability, Proportion, checked
from trialstats.early_phase.binomial import SLACK, mass
from trialstats.errors import InputError
from trialstats.quadrature import unit_rule
from trialstats.results import Result

MAX_PER_ARM = 20_000


class PickTheWinner(Result):
    subjects_per_arm: int
    selection_probability: tuple[float, ...]


@checked
def pick_the_winner(
    *,
    rates: Annotated[
        Sequence[Proportion],
        Field(min_length=2, max_length=20, description="Each arm's true response rate."),
    ],
    subjects_per_arm: Annotated[
        Annotated[Count, Field(le=MAX_PER_ARM)] | None, Field(description="To get the chances.")
    ] = None,
    power: Annotated[
        Probability | None, Field(description="The chance to pick the best arm, to get the size.")
    ] = None,
) -> PickTheWinner:
    """The chance that each arm has the most responses, with ties broken at random.

    Simon, Wittes and Ellenberg (1985). Picking an arm in this way holds no type I error.
    """
    if (subjects_per_arm is None) == (power is None):
        raise InputError("subjects_per_arm: is required, or power, but not both.")
    size = subjects_per_arm or _least_size(rates, power or 0)
    chances = tuple(_wins(rates, size, arm) for arm in range(len(rates)))
    return PickTheWinner(subjects_per_arm=size, selection_probability=chances)


def _least_size(rates: Sequence[float], power: float) -> int:
    """The fewest subjects an arm with which the best arm is picked with that probability.

    Bisection finds it, since more subjects never make the best arm less likely to win.
    """
    if sorted(rates)[-2] == max(rates):
        raise InputError("rates: one arm must be the best, to get a size from power.")
    best = int(np.argmax(rates))
    sizes = range(MAX_PER_ARM + 1)
    size = bisect_left(sizes, power, lo=1, key=lambda n: _wins(rates, n, best) * SLACK)
    if size > MAX_PER_ARM:
        raise InputError(f"power: needs more than the limit of {MAX_PER_ARM:,} subjects an arm.")
    return size


def _wins(rates: Sequence[float], size: int, arm: int) -> float:
    """The chance that one arm is picked.

    Each arm draws a uniform number to break ties, and this arm's is integrated out exactly.
    """
    draws, weights = unit_rule(len(rates) // 2 + 1)
    own = mass(size, rates[arm])
    ahead = np.ones((np.count_nonzero(own), len(draws)))
    for rate in (*rates[:arm], *rates[arm + 1 :]):
        rival = mass(size, rate)
        ahead *= rival.cumsum()[own > 0, None] - rival[own > 0, None] * draws
    return min(float(own[own > 0] @ ahead @ weights), 1.0)
