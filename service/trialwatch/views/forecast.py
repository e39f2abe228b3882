"""Forecasts, as they are stored and shown."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from trialstats.arguments import STRICT, Count, Number, Probability
from trialstats.forecast.results import (
    Dates,
    EventsByDate,
    EventsByDeadline,
    ModelComparison,
    ReportingDelay,
    Sources,
    SubjectsNeeded,
)
from trialwatch.protocol.dates import Day
from trialwatch.views.base import View
from trialwatch.views.triggers import Trigger

Unit = Literal["event", "outcome"]  # what looks are counted in; in JSON either is "events"


class DateForecast(View):
    """The forecast of the day on which a target is reached.

    `low` to `high` is a 90% interval. A date that may never come is None.
    """

    median: date | None = None
    low: date | None = None
    high: date | None = None
    probability_reached: float | None = None
    probability_by_deadline: float | None = None  # by the planned end
    reason: str | None = None
    known: Dates | None = None  # where reports lag, when the target will be seen to be reached
    sources: Sources | None = None


class TargetDate(DateForecast):
    """The forecast for one number of events, and the subjects needed to reach it in time."""

    events: int
    subjects_needed: SubjectsNeeded | None = None


class Obstacle(View):
    """Why the data will not meet a condition, and what mends that, each in a sentence or two."""

    kind: Literal["too_few_subjects", "empty_population", "enrollment_stalled"]
    cause: str
    remedy: str

    @property
    def is_certain(self) -> bool:
        return self.kind != "enrollment_stalled"  # which may be a pause


class Condition(View):
    """One thing that may give an analysis its cutoff.

    Beside the keys of [[looks]], that may be the `previous` analysis or an `agreed` cutoff.
    """

    kind: Literal["events", "on", "days_after_last_subject", "latest", "previous", "agreed"]
    name: str | None = None  # of the hypothesis whose events it counts
    target: int | None = None  # the events, or the days after the last subject
    unit: Unit = "event"
    so_far: int | None = None  # the events
    day: date | None = None


class ConditionForecast(Condition):
    """The day on which a condition holds, and its chance of being the one that gives the cutoff."""

    forecast: DateForecast
    probability_deciding: float | None = None
    obstacle: Obstacle | None = None
    subjects_needed: SubjectsNeeded | None = None


class LookForecast(View):
    """The cutoff of an analysis under its whole trigger."""

    number: int
    forecast: DateForecast
    conditions: tuple[ConditionForecast, ...]
    probability_superseded: float = 0  # that its series is ended first, by the analysis after it


class CountForecast(View):
    """The path of one endpoint's count in one population, which these hypotheses share."""

    names: tuple[str, ...]
    path: tuple[EventsByDate, ...]
    by_deadline: EventsByDeadline | None
    assumptions: tuple[str, ...]


class AnalysesAhead(View):
    """The analyses that lay ahead when a forecast was made."""

    first_number: int
    triggers: tuple[Trigger, ...]
    not_before: date | None = None  # the day after the last cutoff
    agreed: date | None = None  # the cutoff that the first is to have, whatever its trigger


class BlindedPower(View):
    """The power at the planned effect: with the events expected by the end, and with all."""

    by_end: float
    at_target: float


class ForecastDetails(View):
    """What a forecast says beside its dates."""

    unit: Unit = "event"
    assumptions: tuple[str, ...] = ()
    last_subject: Dates | None = None
    delay: ReportingDelay | None = None
    models: ModelComparison | None = None
    by_deadline: EventsByDeadline | None = None
    blinded_power: BlindedPower | None = None


class Forecast(ForecastDetails):
    """A blinded forecast of the dates of some targets, and of the count of events over time."""

    as_of: date
    randomized: int
    events: int
    targets: tuple[TargetDate, ...]
    path: tuple[EventsByDate, ...]
    resized: bool = False  # it follows a target that the committee has released
    # With [[looks]]. The fields above are then of the first endpoint, in all subjects.
    schedule: AnalysesAhead | None = None
    looks: tuple[LookForecast, ...] = ()
    counts: tuple[CountForecast, ...] = ()


class WhatIfChanges(BaseModel):
    """What is to differ from the protocol."""

    model_config = STRICT

    subjects: Count | None = Field(None, description="The size at which enrollment stops.")
    speed: Annotated[Number, Field(ge=0.01, le=100)] = Field(
        1, description="Times the recent pace."
    )
    resumes_on: Day | None = Field(None, description="Nobody is randomized before this day.")
    events: Count | None = Field(None, description="A target other than the last look's.")
    hypothesis: Annotated[str, Field(max_length=100)] | None = Field(
        None, description="Whose events that target counts, if there are several."
    )
    by: Day | None = Field(None, description="A date other than the planned end.")
    probability: Probability | None = Field(
        None, description="Find the subjects that reach the target by the date with this chance."
    )


class WhatIf(View):
    """The answer to a what-if question: the forecast as planned, and under the changes."""

    scenario: WhatIfChanges
    by: date | None
    as_planned: Forecast
    changed: Forecast
