"""The open view. It depends on the design and the feed alone, never on the treatment codes."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict


class View(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class DateForecast(View):
    """`low` to `high` is a 90% interval. A date that may never come is None."""

    median: date | None = None
    low: date | None = None
    high: date | None = None
    probability_reached: float | None = None
    reason: str | None = None


class TargetForecast(DateForecast):
    events: int


class CountByDate(View):
    day: date
    low: int
    median: int
    high: int


class Forecast(View):
    as_of: date
    randomized: int
    events: int
    targets: tuple[TargetForecast, ...]
    path: tuple[CountByDate, ...]
    assumptions: tuple[str, ...]


class Look(View):
    number: int
    target: int


class ReachedLook(Look):
    """Planned looks that share a cutoff are one look, under the number of the last of them."""

    cutoff: date
    events: int
    merged_targets: tuple[int, ...] = ()


class DoneLook(ReachedLook):
    state: Literal["done"] = "done"
    randomized: int


class DueLook(ReachedLook):
    state: Literal["due"] = "due"
    needs_extract_of: date | None = None  # set while the data settle


class UpcomingLook(Look):
    state: Literal["upcoming"] = "upcoming"
    forecast: DateForecast


class Series(View):
    """A running total."""

    days: tuple[date, ...] = ()
    totals: tuple[int, ...] = ()


class Progress(View):
    """All of a view but its looks."""

    trial: str
    title: str | None
    as_of: date | None
    generated_at: datetime
    snapshot: int | None
    protocol_version: int
    planned_subjects: int | None
    randomized: int
    in_run_in: int
    events: int
    dropouts: int
    assumptions: tuple[str, ...]
    enrollment_history: Series
    event_history: Series
    event_forecast: tuple[CountByDate, ...]


class OpenView(Progress):
    looks: tuple[DoneLook | DueLook | UpcomingLook, ...]
