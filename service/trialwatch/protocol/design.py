"""The [design] table: the looks and their boundaries."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

from pydantic import BaseModel, Field, field_validator

from trialstats.arguments import STRICT, Count, Sides
from trialstats.sequential import observed_boundaries
from trialstats.sequential.design import Alpha, Efficacy, Futility, Power
from trialstats.sequential.observed import ObservedBoundaries


class Design(BaseModel):
    model_config = STRICT

    looks: Annotated[tuple[Count, ...], Field(min_length=1, max_length=50)]
    efficacy: Efficacy
    alpha: Alpha = 0.025
    sides: Sides = 1
    futility: Futility = None
    binding: bool = False
    power: Power = None
    settle_days: Annotated[int, Field(ge=0, le=3650, strict=True)] = 0

    @field_validator("looks")
    @classmethod
    def _increase(cls, looks: tuple[int, ...]) -> tuple[int, ...]:
        if any(later <= earlier for earlier, later in pairwise(looks)):
            raise ValueError("must be cumulative counts, each above the one before")
        return looks

    def bounds(self, counts: Sequence[int] = (), numbers: Sequence[int] = ()) -> ObservedBoundaries:
        """The bounds of looks `numbers`, taken at `counts`, then of the rest at their targets."""
        taken = numbers[-1] if numbers else 0
        return observed_boundaries(
            information=[*counts, *self.looks[taken:]],
            look_numbers=[*numbers, *range(taken + 1, len(self.looks) + 1)],
            max_information=self.looks[-1],
            timing=[target / self.looks[-1] for target in self.looks],
            efficacy=self.efficacy,
            alpha=self.alpha,
            sides=self.sides,
            futility=self.futility,
            binding=self.binding,
            power=self.power,
        )
