"""How far a scheme lets two arms drift apart: the `imbalance-probability` calculator."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.allocation.assignment import AnyScheme
from trialstats.allocation.schemes import Scheme
from trialstats.arguments import Count, Proportion, Tally, checked
from trialstats.errors import InputError
from trialstats.results import Floats, Result

_MAX_WITH_OUTCOMES = 600  # the work grows with the cube of the subjects


class ImbalanceProbability(Result):
    """`probability_balanced` is that of arms that end at most one subject apart."""

    probability_final: float
    probability_ever: float
    probability_balanced: float
    expected_subjects: tuple[float, float]


@checked
def imbalance_probability(
    *,
    scheme: AnyScheme,
    subjects: Annotated[Count, Field(le=10_000, description="In both arms together.")],
    imbalance: Annotated[Tally, Field(description="The difference in size that matters.")],
    response_rates: Annotated[
        Annotated[Sequence[Proportion], Field(min_length=2, max_length=2)] | None,
        Field(description="By arm, for play-the-winner with outcomes that are seen at once."),
    ] = None,
) -> ImbalanceProbability:
    """The exact chance that two arms differ by so many subjects, at the end or at any time."""
    if scheme.family == "minimization":
        raise InputError("scheme: cannot be minimization, whose balance depends on the factors.")
    scheme.check(2)
    if (scheme.family == "play-the-winner") != (response_rates is not None):
        raise InputError("response_rates: is required for play-the-winner, and only for it.")
    if response_rates and subjects > _MAX_WITH_OUTCOMES:
        raise InputError(f"subjects: must be at most {_MAX_WITH_OUTCOMES} for play-the-winner.")
    # The joint distribution of whether the imbalance has been reached, the first arm's subjects,
    # and, for play-the-winner, the additions to the first arm's balls.
    mass = np.array([1.0, 0.0]).reshape(2, 1, 1)
    for assigned in range(1, subjects + 1):
        if response_rates is None:
            mass = _after_one_assignment(mass, scheme)
        else:
            mass = _after_one_outcome(mass, scheme, response_rates)
        difference = np.abs(2 * np.arange(assigned + 1) - assigned)
        newly_reached = mass[0] * (difference >= imbalance)[:, None]
        mass[1] += newly_reached
        mass[0] -= newly_reached
    by_first_size = mass.sum(axis=(0, 2))
    expected_first = float(by_first_size @ np.arange(subjects + 1))
    return ImbalanceProbability(
        probability_final=min(by_first_size[difference >= imbalance].sum(), 1),
        probability_ever=min(mass[1].sum(), 1),
        probability_balanced=min(by_first_size[difference <= 1].sum(), 1),
        expected_subjects=(expected_first, max(subjects - expected_first, 0)),
    )


def _after_one_assignment(mass: Floats, scheme: Scheme) -> Floats:
    """The distribution with one more subject, under a scheme that looks only at the counts."""
    assigned = mass.shape[1] - 1
    to_first = scheme.next_probabilities(_splits(assigned))[:, :1].clip(0, 1)
    after = np.zeros((2, assigned + 2, 1))
    after[:, 1:] += mass * to_first
    after[:, :-1] += mass * (1 - to_first)
    return after


def _after_one_outcome(mass: Floats, scheme: Scheme, rates: Sequence[float]) -> Floats:
    """The distribution with one more subject and that subject's outcome, for play-the-winner.

    The first arm gains balls from a response of its own, or from a failure of the second arm.
    """
    assigned = mass.shape[1] - 1
    to_first, to_second = scheme.urn_probabilities(_splits(assigned)).T
    first_rate, second_rate = rates
    after = np.zeros((2, assigned + 2, assigned + 2))
    after[:, 1:, 1:] += mass * (to_first * first_rate)
    after[:, 1:, :-1] += mass * (to_first * (1 - first_rate))
    after[:, :-1, :-1] += mass * (to_second * second_rate)
    after[:, :-1, 1:] += mass * (to_second * (1 - second_rate))
    return after


def _splits(total: int) -> Floats:
    """Every way to divide a total between two arms, one a row, with the first arm's ascending."""
    first = np.arange(total + 1, dtype=float)
    return np.array([first, first[::-1]]).T
