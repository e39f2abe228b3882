"""Groups of subjects reduced to their sufficient statistics."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field

from trialstats.arguments import STRICT, Amount, Number, Tally
from trialstats.errors import InputError
from trialstats.results import Floats, Integers

Kind = Literal["binary", "continuous", "survival"]
Endpoint = Annotated[Kind, Field(description="binary, continuous or survival.")]

_FIELDS = {
    "binary": ("responses",),
    "continuous": ("mean", "sd"),
    "survival": ("events", "exposure"),
}


class Summary(BaseModel):
    """A group's subjects with data, and their outcomes in the terms of the endpoint."""

    model_config = STRICT

    subjects: Tally
    responses: Tally | None = None
    mean: Number | None = None
    sd: Amount | None = None
    events: Tally | None = None
    exposure: Amount | None = None

    def check(self, where: str, endpoint: Kind, *, sd_known: bool = False) -> None:
        """Refuse a field that the endpoint needs and lacks, or has no use for."""
        for kind, names in _FIELDS.items():
            for name in names:
                value = getattr(self, name)
                optional = name == "sd" and (sd_known or self.subjects < 2)
                needed = self.subjects > 0 and not optional
                if kind != endpoint and value is not None:
                    raise InputError(f"{where}.{name}: is only for a {kind} endpoint.")
                if kind == endpoint and value is None and needed:
                    raise InputError(f"{where}.{name}: is required for a {kind} endpoint.")
                if name in ("responses", "events") and (value or 0) > self.subjects:
                    raise InputError(
                        f"{where}.{name}: {value} is more than the {self.subjects} subjects."
                    )


@dataclass(frozen=True)
class Summaries:
    """Many groups, as arrays of one shape. What the endpoint lacks is 0.

    A binary endpoint's responses are its `events`, and their rate is its `mean`. The mean of an
    empty group and the sd of fewer than two subjects are 0, whatever was passed.
    """

    endpoint: Kind
    subjects: Floats
    events: Floats
    mean: Floats
    sd: Floats
    exposure: Floats

    @classmethod
    def binary(cls, subjects: ArrayLike, responses: ArrayLike) -> Self:
        n, x, zeros = _alike(subjects, responses, 0)
        return cls("binary", n, x, quotient(x, n), zeros, zeros)

    @classmethod
    def continuous(cls, subjects: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Self:
        n, center, spread, zeros = _alike(subjects, mean, sd, 0)
        return cls(
            "continuous", n, zeros, np.where(n > 0, center, 0), np.where(n > 1, spread, 0), zeros
        )

    @classmethod
    def survival(cls, subjects: ArrayLike, events: ArrayLike, exposure: ArrayLike) -> Self:
        n, d, time, zeros = _alike(subjects, events, exposure, 0)
        return cls("survival", n, d, zeros, zeros, time)

    @classmethod
    def of_outcomes(cls, endpoint: Kind, outcomes: Floats, groups: Integers, count: int) -> Self:
        """The summaries from each subject's outcome, and which of `count` groups it is in."""
        sizes, totals = (np.bincount(groups, each, count) for each in (None, outcomes))
        if endpoint == "binary":
            return cls.binary(sizes, totals)
        means = quotient(totals, sizes)
        squares = np.bincount(groups, (outcomes - means[groups]) ** 2, count)
        return cls.continuous(sizes, means, np.sqrt(quotient(squares, np.maximum(sizes - 1, 0))))

    def shaped(self, *shape: int) -> Self:
        """The same groups, with every array reshaped."""
        arrays = {name: value for name, value in vars(self).items() if name != "endpoint"}
        return replace(self, **{name: value.reshape(shape) for name, value in arrays.items()})

    @classmethod
    def checked(
        cls, endpoint: Kind, groups: Mapping[str, Summary], *, sd_known: bool = False
    ) -> Self:
        """The summaries of a calculator's groups, each keyed by the name that messages give it."""
        for where, group in groups.items():
            group.check(where, endpoint, sd_known=sd_known)
        names = ("subjects", *_FIELDS[endpoint])
        columns = [[getattr(group, name) or 0 for group in groups.values()] for name in names]
        summaries: Self = getattr(cls, endpoint)(*columns)
        return summaries

    @property
    def squares(self) -> Floats:
        """The sum of squares about each group's mean, for a continuous endpoint."""
        return np.maximum(self.subjects - 1, 0) * self.sd**2


def quotient(above: ArrayLike, below: ArrayLike) -> Floats:
    """`above` / `below`, or 0 where the divisor, never negative, is too small to divide by."""
    top, bottom = _alike(above, below)
    return np.asarray(np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 1e-280))


def shares(weights: ArrayLike) -> Floats:
    """The weights scaled to sum to 1 along the last axis; 0 where all are 0."""
    return quotient(weights, np.sum(np.asarray(weights), axis=-1, keepdims=True))


def _alike(*values: ArrayLike) -> tuple[Floats, ...]:
    """The values as float arrays of one shape."""
    return tuple(np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values)))
