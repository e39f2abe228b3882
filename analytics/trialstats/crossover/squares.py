"""Sequences in which each subject has every treatment once: the `latin-square` calculator."""

import string
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trialstats.arguments import Count, Seed, checked
from trialstats.crossover.balance import SequenceBalance, balance_of
from trialstats.crossover.treatments import MOST_TREATMENTS, Label
from trialstats.errors import InputError
from trialstats.results import Integers, Result

_LETTERS = string.ascii_uppercase + string.ascii_lowercase


class LatinSquare(Result):
    """Each sequence lists its treatments by period. Two `squares` come one after the other."""

    listed_apart = ("treatments",)

    treatments: tuple[str, ...]
    squares: int
    sequences: tuple[tuple[str, ...], ...]
    balance: SequenceBalance


@checked
def latin_square(
    *,
    treatments: Annotated[
        Annotated[Count, Field(ge=2, le=MOST_TREATMENTS)] | None,
        Field(description="How many. They are named A, B and so on."),
    ] = None,
    names: Annotated[
        Annotated[Sequence[Label], Field(min_length=2, max_length=MOST_TREATMENTS)] | None,
        Field(description="The treatments' names, in place of their number."),
    ] = None,
    kind: Annotated[
        Literal["williams", "cyclic"],
        Field(description="williams, which is balanced for carryover, or cyclic."),
    ] = "williams",
    extra_period: Annotated[
        bool, Field(description="Repeat the last period, so that a treatment also follows itself.")
    ] = False,
    seed: Annotated[
        Seed | None, Field(description="To give the treatments their places at random.")
    ] = None,
) -> LatinSquare:
    """The sequences of a Williams design or a cyclic Latin square, for a crossover trial.

    In a Latin square each treatment comes once in each sequence and each period. In the design of
    Williams (1949) it also follows every other treatment equally often. That takes one square for
    an even number of treatments, and two for an odd number. Randomize subjects to the sequences
    in equal numbers.
    """
    if names is None:
        if treatments is None:
            raise InputError("treatments: is required, or names.")
        names = tuple(_LETTERS[:treatments])
    count = len(names)
    if treatments not in (None, count):
        raise InputError(f"treatments: is {treatments}, but there are {count} names.")
    if len(set(names)) < count:
        raise InputError("names: must all differ.")

    sequences = _williams(count) if kind == "williams" else _shifts_of(np.arange(count))
    if seed is not None:
        sequences = np.random.default_rng(seed).permutation(count)[sequences]
    if extra_period:
        sequences = np.column_stack([sequences, sequences[:, -1]])
    return LatinSquare(
        treatments=tuple(names),
        squares=len(sequences) // count,
        sequences=tuple(tuple(names[each] for each in sequence) for sequence in sequences),
        balance=balance_of(sequences, [1] * len(sequences), count),
    )


def _shifts_of(first: Integers) -> Integers:
    """The square in which each row adds one to the row above, around the treatments."""
    return (first + np.arange(len(first))[:, None]) % len(first)


def _williams(count: int) -> Integers:
    # The first row is 0, 1, -1, 2, -2... With an even count, no two of its steps are the same.
    periods = np.arange(count)
    square = _shifts_of(np.where(periods % 2, (periods + 1) // 2, -periods // 2))
    # With an odd count it takes half of the steps twice, and its mirror image takes the others.
    return np.vstack([square, square[:, ::-1]]) if count % 2 else square
