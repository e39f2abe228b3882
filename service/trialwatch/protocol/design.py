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
    approval: bool = False

    @field_validator("looks")
    @classmethod
    def _increase(cls, looks: tuple[int, ...]) -> tuple[int, ...]:
        if any(later <= earlier for earlier, later in pairwise(looks)):
            raise ValueError("must be cumulative counts, each above the one before")
        return looks

    @property
    def flexible(self) -> bool:
        """Whether a look may be added or moved without harm to the type I error."""
        return all(b is None or b.follows_information for b in (self.efficacy, self.futility))

    def bounds(self, counts: Sequence[int], numbers: Sequence[int] | None) -> ObservedBoundaries:
        """The bounds of the looks `numbers` at `counts`. The last of them is the final one."""
        return observed_boundaries(
            information=counts,
            look_numbers=None if self.flexible else numbers,
            final=True,
            max_information=self.looks[-1],
            timing=[target / self.looks[-1] for target in self.looks],
            efficacy=self.efficacy,
            alpha=self.alpha,
            sides=self.sides,
            futility=self.futility,
            binding=self.binding,
            power=self.power,
        )
