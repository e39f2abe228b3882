"""The binomial distribution, and the arguments and checks for counts of responses."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import betainc, gammaln, xlog1py, xlogy

from trialstats.arguments import Probability, Tally
from trialstats.errors import InputError
from trialstats.results import Floats
from trialstats.sequential.schedule import require_length

NullRate = Annotated[Probability, Field(description="The response rate that is of no interest.")]
TargetRate = Annotated[Probability, Field(description="The response rate that is hoped for.")]
ExactAlpha = Annotated[Probability, Field(ge=1e-9, description="One-sided.")]
Responses = Annotated[Tally, Field(description="Among those subjects.")]

SLACK = 1 + 1e-12  # lets an exact probability that equals its limit pass, whatever the rounding


def log_choose(size: int) -> Floats:
    """The log binomial coefficient of each count from 0 to `size`."""
    factorials = gammaln(np.arange(1, size + 2))
    return np.asarray(factorials[-1] - factorials - factorials[::-1])


def log_mass(size: int, rate: float) -> Floats:
    """The log of the binomial probability of each count from 0 to `size`."""
    counts = np.arange(size + 1)
    return np.asarray(log_choose(size) + xlogy(counts, rate) + xlog1py(size - counts, -rate))


def mass(size: int, rate: float) -> Floats:
    """The binomial probability of each count from 0 to `size`."""
    chances = np.exp(log_mass(size, rate))
    return np.asarray(chances / chances.sum())


def above(count: ArrayLike, size: int, rate: float) -> Floats:
    """The chance of more than `count`, which may be any whole number."""
    counts = np.asarray(count)
    tail = betainc(np.maximum(counts + 1, 1), np.maximum(size - counts, 1), rate)
    return np.where(counts < 0, 1.0, np.where(counts >= size, 0.0, tail))


def tails(chances: Floats) -> Floats:
    """Along the last axis, the chance of each count or more; it ends with a 0."""
    ending = np.zeros((*chances.shape[:-1], 1))
    return np.concatenate([ending, chances[..., ::-1]], axis=-1).cumsum(axis=-1)[..., ::-1]


def best_power(null: Floats, target: Floats, alpha: float) -> float:
    """The power that no test between two distributions can exceed (Neyman and Pearson's lemma)."""
    order = np.argsort(np.arctan2(null, target))
    spent, gained = (np.append(0, law[order].cumsum()) for law in (null, target))
    return float(np.interp(alpha, spent, gained)) + 1e-9


def check_count(name: str, count: int, subjects: int) -> None:
    if count > subjects:
        raise InputError(f"{name}: {count} is more than the {subjects} subjects.")


def check_counts(name: str, counts: Sequence[int], subjects: Sequence[int], each: str) -> None:
    """Refuse counts that do not fit their subjects. There is one for `each` dose or stage."""
    require_length(name, counts, len(subjects), f"one for each {each}")
    for number, (count, size) in enumerate(zip(counts, subjects, strict=True), start=1):
        check_count(f"{name}, item {number}", count, size)


def check_rates(null_rate: float, target_rate: float) -> None:
    if target_rate <= null_rate:
        raise InputError(f"target_rate: must be above null_rate, {null_rate:g}.")
