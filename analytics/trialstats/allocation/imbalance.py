"""The `imbalance-probability` calculator."""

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
    # By whether the imbalance has been reached, the first arm's subjects, and its added balls.
    mass = np.array([1.0, 0.0]).reshape(2, 1, 1)
    for assigned in range(1, subjects + 1):
        mass = _with_one_more(mass, scheme, response_rates)
        apart = np.abs(2 * np.arange(assigned + 1) - assigned)
        mass[1] += (reached := mass[0] * (apart >= imbalance)[:, None])
        mass[0] -= reached
    final = mass.sum(axis=(0, 2))
    first = float(final @ np.arange(subjects + 1))
    return ImbalanceProbability(
        probability_final=min(final[apart >= imbalance].sum(), 1),
        probability_ever=min(mass[1].sum(), 1),
        probability_balanced=min(final[apart <= 1].sum(), 1),
        expected_subjects=(first, max(subjects - first, 0)),
    )


def _with_one_more(mass: Floats, scheme: Scheme, rates: Sequence[float] | None) -> Floats:
    counts = np.arange(mass.shape[1], dtype=float)
    splits = np.array([counts, counts[::-1]]).T
    after = np.zeros((2, len(counts) + 1, len(counts) + 1 if rates else 1))
    if rates is None:
        first = scheme.after(splits)[:, :1].clip(0, 1)
        after[:, 1:] += mass * first
        after[:, :-1] += mass * (1 - first)
        return after
    first, second = scheme.drawn(splits).T
    after[:, 1:, 1:] += mass * (first * rates[0])
    after[:, 1:, :-1] += mass * (first * (1 - rates[0]))
    after[:, :-1, :-1] += mass * (second * rates[1])
    after[:, :-1, 1:] += mass * (second * (1 - rates[1]))
    return after
