"""The `next-assignment` calculator."""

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

_NEEDS = {"minimization": ["factors"], "play-the-winner": ["responses", "failures"]}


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
    needs = _NEEDS.get(scheme.family, ["counts"])
    given = {"counts": counts, "factors": factors, "responses": responses, "failures": failures}
    for name in needs:
        if given.pop(name) is None:
            raise InputError(f"{name}: is required for {scheme.family}.")
    if extra := [name for name, value in given.items() if value is not None]:
        raise InputError(f"{extra[0]}: is not for {scheme.family}; give {' and '.join(needs)}.")
    scheme.check(arms := len(factors[0].counts if factors else counts or responses or ()))
    if factors:
        for number, factor in enumerate(factors, start=1):
            require_length(f"factors, item {number}.counts", factor.counts, arms, "one an arm")
        table = np.array([factor.counts for factor in factors], dtype=float)
        scores = imbalance_scores(table, np.array([factor.weight for factor in factors]))
        return NextAssignment(
            probabilities=tuple(scheme.minimizing(scores)), imbalance_scores=tuple(scores)
        )
    if responses and failures:
        require_length("failures", failures, arms, "as responses has")
        elsewhere = (sum(failures) - np.array(failures)) / (arms - 1)
        return NextAssignment(probabilities=tuple(scheme.drawn(np.array(responses) + elsewhere)))
    if scheme.block and counts:
        _check_blocks(scheme.block, counts)
    return NextAssignment(probabilities=tuple(scheme.after(np.array(counts, dtype=float))))


def _check_blocks(block: Sequence[int], counts: Sequence[int]) -> None:
    full = sum(counts) // sum(block)
    for number, (places, count) in enumerate(zip(block, counts, strict=True), start=1):
        if not full * places <= count <= (full + 1) * places:
            raise InputError(
                f"counts, item {number}: these blocks give that arm {full * places} to "
                f"{(full + 1) * places} of {sum(counts)} subjects, never {count}."
            )
