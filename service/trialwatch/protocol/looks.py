"""One [[looks]] table: what sets off an analysis, or a series of them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from trialstats.arguments import STRICT, Count
from trialwatch.protocol.dates import Day

ONLY_ENDPOINT = "primary"  # the name of the count in a protocol with an [endpoint] table
MOST_LOOKS = 50


class LookTable(BaseModel):
    """The conditions of an analysis. Its cutoff is the first day on which they all hold."""

    model_config = STRICT

    events: Mapping[str, Count] = {}  # by hypothesis
    on: Day | None = None
    days_after_last_subject: Annotated[int, Field(ge=0, le=36_500, strict=True)] | None = None
    whichever: Literal["later", "earlier"] = "later"  # with "earlier", one condition is enough
    latest: Day | None = None
    # A series by the calendar, which starts `on` a date.
    every_months: Annotated[Count, Field(le=120)] | None = None
    until: Day | None = None
    times: Annotated[Count, Field(le=MOST_LOOKS)] | None = None

    @field_validator("events", mode="before")
    @classmethod
    def _named(cls, events: Any) -> Any:
        return events if isinstance(events, Mapping) else {ONLY_ENDPOINT: events}

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.every_months:
            self._check_series()
        elif self.until or self.times:
            raise ValueError("until and times are for a series, which needs every_months")
        if self._conditions == 0:
            raise ValueError("needs events, on or days_after_last_subject")
        if self.whichever == "earlier" and self._conditions == 1:
            raise ValueError('whichever = "earlier" needs two conditions or more')
        if self.latest and self.on and self.latest < self.on:
            raise ValueError("latest is before on")
        return self

    def _check_series(self) -> None:
        if self.on is None:
            raise ValueError("a series needs on, the date of its first analysis")
        if self._conditions > 1 or self.latest:
            raise ValueError("a series goes by the calendar alone. Give the rest its own [[looks]]")
        if self.until and self.times:
            raise ValueError("until and times are two ways to end a series: give one")
        if self.until and self.until < self.on:
            raise ValueError("until is before on")

    @property
    def _conditions(self) -> int:
        stated = [each for each in (self.on, self.days_after_last_subject) if each is not None]
        return len(self.events) + len(stated)

    @property
    def is_open_ended(self) -> bool:
        """Whether it is a series that goes on until the next analysis is due."""
        return bool(self.every_months) and not (self.until or self.times)
