"""The dates and the spans of days that a protocol may state."""

from datetime import date
from typing import Annotated

from pydantic import Field

from trialstats.arguments import Count

Day = Annotated[date, Field(ge=date(1900, 1, 1), lt=date(2200, 1, 1))]
Days = Annotated[Count, Field(le=36_500)]
