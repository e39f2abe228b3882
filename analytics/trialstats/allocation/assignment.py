"""The next subject's probabilities under a scheme: the `next-assignment` calculator."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field

from trialstats.allocation.schemes import MAX_ARMS, Scheme, imbalance_scores
from trialstats.arguments import STRICT, Amount, Tally, checked
from trialstats.errors import InputError
from trialstats.results import Result
from trialstats.sequential.schedule import require_length

ByArm = Annotated[Sequence[Tally], Field(min_length=2, max_length=MAX_ARMS)]
AnyScheme = Annotated[
    Scheme,
    Field(
        description="simple (ratio), permuted-block (block), biased-coin (probability, threshold), "
        "urn or play-the-winner (initial, added), or minimization (probability)."
    ),
]

# The arguments that a family of schemes takes. Any other family takes `counts`.
_ARGUMENTS = {"minimization": ["factors"], "play-the-winner": ["responses", "failures"]}


class Factor(BaseModel):
    """`counts` are those assigned to each arm at the new subject's level of the factor."""

    model_config = STRICT

    counts: ByArm
    weight: Amount = 1.0


class NextAssignment(Result):
    probabilities: tuple[float, ...]
    imbalance_scores: tuple[float, ...] | None = None


@checked
def next_assignment(
    *,
    scheme: AnyScheme,
    counts: Annotated[ByArm | None, Field(description="Assigned to each arm so far.")] = None,
    factors: Annotated[
        Annotated[Sequence[Factor], Field(min_length=1, max_length=100)] | None,
        Field(description="For minimization: each has counts by arm, and perhaps a weight."),
    ] = None,
    responses: Annotated[ByArm | None, Field(description="By arm, for play-the-winner.")] = None,
    failures: Annotated[ByArm | None, Field(description="By arm, for play-the-winner.")] = None,
) -> NextAssignment:
    """The next subject's probabilities under a classical randomization scheme.

    To stratify, use blocks and pass the counts of the subject's stratum. Counts restart with each
    allocation period. Play-the-winner is that of Wei and Durham (1978).
    """
    _check_arguments(scheme, counts=counts, factors=factors, responses=responses, failures=failures)
    if factors:
        return _by_minimization(scheme, factors)
    if responses and failures:
        return _by_play_the_winner(scheme, responses, failures)
    assert counts
    scheme.check(len(counts))
    if scheme.block:
        _check_blocks(scheme.block, counts)
    probabilities = scheme.next_probabilities(np.array(counts, dtype=float))
    return NextAssignment(probabilities=tuple(probabilities))


def _check_arguments(scheme: Scheme, **arguments: object) -> None:
    """Refuse a call that lacks an argument of this scheme, or has one of another."""
    needed = _ARGUMENTS.get(scheme.family, ["counts"])
    for name in needed:
        if arguments[name] is None:
            raise InputError(f"{name}: is required for {scheme.family}.")
    for name, value in arguments.items():
        if value is not None and name not in needed:
            raise InputError(f"{name}: is not for {scheme.family}; give {' and '.join(needed)}.")


def _by_minimization(scheme: Scheme, factors: Sequence[Factor]) -> NextAssignment:
    arms = len(factors[0].counts)
    scheme.check(arms)
    for number, factor in enumerate(factors, start=1):
        require_length(f"factors, item {number}.counts", factor.counts, arms, "one an arm")
    counts = np.array([factor.counts for factor in factors], dtype=float)
    weights = np.array([factor.weight for factor in factors])
    scores = imbalance_scores(counts, weights)
    return NextAssignment(
        probabilities=tuple(scheme.minimization_probabilities(scores)),
        imbalance_scores=tuple(scores),
    )


def _by_play_the_winner(
    scheme: Scheme, responses: Sequence[int], failures: Sequence[int]
) -> NextAssignment:
    """Draw from an urn in which a response adds to its own arm, and a failure to the others."""
    arms = len(responses)
    scheme.check(arms)
    require_length("failures", failures, arms, "as responses has")
    from_failures_elsewhere = (sum(failures) - np.array(failures)) / (arms - 1)
    additions = np.array(responses) + from_failures_elsewhere
    return NextAssignment(probabilities=tuple(scheme.urn_probabilities(additions)))


def _check_blocks(block: Sequence[int], counts: Sequence[int]) -> None:
    """Refuse counts that permuted blocks of this makeup cannot have produced."""
    full_blocks = sum(counts) // sum(block)
    for number, (places, count) in enumerate(zip(block, counts, strict=True), start=1):
        fewest = full_blocks * places
        most = (full_blocks + 1) * places
        if not fewest <= count <= most:
            raise InputError(
                f"counts, item {number}: these blocks give that arm {fewest} to "
                f"{most} of {sum(counts)} subjects, never {count}."
            )
