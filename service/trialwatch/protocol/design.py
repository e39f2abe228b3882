"""The keys of the [design] table that every kind of design has."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import BaseModel, Field, field_validator

from trialstats.arguments import STRICT, Count


class DesignTable(BaseModel):
    """When the looks are taken. Each design adds `kind`, and its own keys."""

    model_config = STRICT

    looks: Annotated[tuple[Count, ...], Field(min_length=1, max_length=100)]
    settle_days: Annotated[int, Field(ge=0, le=3650)] = 0
    approval: bool = False
    # The day on which the trigger was met, or the date of the extract that showed it.
    cutoff: Literal["trigger", "extract"] = "trigger"

    @field_validator("looks")
    @classmethod
    def _increase(cls, looks: tuple[int, ...]) -> tuple[int, ...]:
        if any(later <= earlier for earlier, later in pairwise(looks)):
            raise ValueError("must be cumulative counts, each above the one before")
        return looks

    def frozen(self) -> dict[str, object]:
        """Return the keys that cannot change once anything has been computed from the results."""
        return {name: value for name, value in self if name not in ("settle_days", "approval")}
