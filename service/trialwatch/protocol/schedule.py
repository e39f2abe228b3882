"""What the [design] table has for every kind of design: when its looks are taken."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Annotated, ClassVar

from pydantic import BaseModel, Field, field_validator

from trialstats.arguments import STRICT, Count

Day = Annotated[date, Field(ge=date(1900, 1, 1), lt=date(2200, 1, 1))]


class LookTaken(BaseModel):
    """One that was taken before the trial came to Trialwatch."""

    model_config = STRICT

    events: Count
    cutoff: Day


class DesignTable(BaseModel):
    model_config = STRICT

    fewest_arms: ClassVar[int] = 2
    most_arms: ClassVar[int] = 9
    # A look has exactly its target, of the first subjects enrolled who did not drop out.
    in_order: ClassVar[bool] = True

    looks: Annotated[tuple[Count, ...], Field(min_length=1, max_length=100)]
    settle_days: Annotated[int, Field(ge=0, le=3650)] = 0
    approval: bool = False

    @field_validator("looks")
    @classmethod
    def _increase(cls, looks: tuple[int, ...]) -> tuple[int, ...]:
        if any(later <= earlier for earlier, later in pairwise(looks)):
            raise ValueError("must be cumulative counts, each above the one before")
        return looks

    @property
    def flexible(self) -> bool:
        """Whether its own rule lets a look be added or moved without harm to the type I error."""
        return False

    @property
    def taken_before(self) -> tuple[LookTaken, ...]:
        return ()

    def check_sizes(self, sizes: Sequence[int]) -> None:
        """Raise `InputError` if the trial cannot be judged with looks of just these sizes."""

    def frozen(self) -> dict[str, object]:
        """What cannot change once anything has been computed from the results."""
        return {name: value for name, value in self if name not in ("settle_days", "approval")}
