"""The [design] table: the looks and their boundaries."""

import functools
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, field_validator, model_validator

from trialstats.arguments import STRICT, Count, Probability, Sides
from trialstats.errors import InputError
from trialstats.sequential import Boundary, boundaries, observed_boundaries
from trialstats.sequential.design import Alpha, Efficacy, Futility, Power
from trialstats.sequential.observed import ObservedBoundaries
from trialstats.sequential.thresholds import z_at_power

Day = Annotated[date, Field(ge=date(1900, 1, 1), lt=date(2200, 1, 1))]


class Harm(Boundary):
    """A second one-sided test, on -z. It leaves the efficacy bounds alone."""

    alpha: Annotated[Alpha, Field(le=0.5)] = 0.025


class LookTaken(BaseModel):
    """One that was taken before the trial came to Trialwatch."""

    model_config = STRICT

    events: Count
    cutoff: Day


class Design(BaseModel):
    model_config = STRICT

    looks: Annotated[tuple[Count, ...], Field(min_length=1, max_length=50)]
    efficacy: Efficacy
    alpha: Alpha = 0.025
    sides: Sides = 1
    futility: Futility = None
    futility_power: Annotated[Probability, Field(ge=0.0001, le=0.5)] | None = None
    futility_power_under: Literal["trend", "design"] = "trend"
    binding: bool = False
    power: Power = None
    harm: Harm | None = None
    looks_taken: tuple[LookTaken, ...] = ()
    settle_days: Annotated[int, Field(ge=0, le=3650)] = 0
    approval: bool = False

    @field_validator("looks")
    @classmethod
    def _increase(cls, looks: tuple[int, ...]) -> tuple[int, ...]:
        if any(later <= earlier for earlier, later in pairwise(looks)):
            raise ValueError("must be cumulative counts, each above the one before")
        return looks

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.sides == 2 and (self.harm or self.futility_power):
            raise ValueError(
                "with sides = 2, -z has its own bound: no harm or futility can be added"
            )
        if self.futility and self.futility_power:
            raise ValueError("futility and futility_power are two rules for one thing: give one")
        if self.futility_power and self.futility_power_under == "design" and not self.power:
            raise ValueError('futility_power_under = "design" needs power')
        taken, later = self.looks_taken, self.looks[1:]
        if len(taken) > len(later) or any(
            t.events >= n for t, n in zip(taken, later, strict=False)
        ):
            raise ValueError("each of looks_taken must come before the next look's target")
        if any(b.events <= a.events or b.cutoff <= a.cutoff for a, b in pairwise(taken)):
            raise ValueError("looks_taken must be in order, with counts and cutoffs that increase")
        return self

    @property
    def flexible(self) -> bool:
        """Whether a look may be added or moved without harm to the type I error."""
        spend = all(
            b is None or b.follows_information for b in (self.efficacy, self.futility, self.harm)
        )
        return spend and not self.futility_power

    @property
    def has_futility(self) -> bool:
        return bool(self.futility or self.futility_power)

    @property
    def timing(self) -> list[float]:
        return [target / self.looks[-1] for target in self.looks]

    def bounds(self, counts: Sequence[int], numbers: Sequence[int]) -> ObservedBoundaries:
        """The bounds of the looks `numbers` at `counts`. The last of them is the final one."""
        futility = self.futility
        if self.futility_power:
            z: list[float | None] = [None] * (len(self.looks) - 1)
            for k in range(1, len(counts)):
                z[numbers[k - 1] - 1] = _futility_z(self, tuple(counts[:k]), tuple(numbers[:k]))
            futility = Boundary(family="fixed", z=tuple(z))
        return self._solved(counts, numbers, self.efficacy, self.alpha, futility)

    def harm_bounds(self, counts: Sequence[int], numbers: Sequence[int]) -> list[float | None]:
        """Of z. With two sides they mirror the efficacy bounds."""
        if self.harm is None and self.sides == 1:
            return [None] * len(counts)
        boundary = self.harm or self.efficacy
        try:
            solved = self._solved(counts, numbers, boundary, (self.harm or self).alpha, None)
        except InputError as error:
            raise InputError(str(error).replace("efficacy", "harm")) from None
        return [None if z is None else -z for z in solved.efficacy_z]

    def _solved(
        self,
        counts: Sequence[int],
        numbers: Sequence[int],
        efficacy: Boundary,
        alpha: float,
        futility: Boundary | None,
    ) -> ObservedBoundaries:
        return observed_boundaries(
            information=counts,
            look_numbers=None if self.flexible else numbers,
            final=True,
            max_information=self.looks[-1],
            timing=self.timing,
            efficacy=efficacy,
            alpha=alpha,
            sides=self.sides,
            futility=futility,
            binding=self.binding,
            power=self.power if futility else None,
        )


@functools.lru_cache(maxsize=1024)
def _futility_z(design: Design, counts: tuple[int, ...], numbers: tuple[int, ...]) -> float | None:
    """Conditional power is over the planned looks left, so later looks cannot move a bound."""
    assert design.futility_power
    later = design.looks[numbers[-1] :]
    plain = design.model_copy(update={"futility_power": None})
    every = (*numbers, *range(numbers[-1] + 1, len(design.looks) + 1))
    upper = plain.bounds((*counts, *later), every).efficacy_z[len(counts) - 1 :]
    drift = None
    if design.futility_power_under == "design":
        planned = {"timing": design.timing, "alpha": design.alpha, "power": design.power}
        drift = boundaries(efficacy=design.efficacy, **planned).drift  # type: ignore[arg-type]
    timing = np.array([counts[-1], *later]) / design.looks[-1]
    bounds = np.array([np.inf if z is None else z for z in upper])
    return z_at_power(timing, bounds, design.futility_power, drift)
