"""The open view. It depends on the design and the feed alone, never on the treatment codes."""

from datetime import date, datetime
from typing import Literal, Self

import numpy as np

from trialstats.forecast.results import EventsByDate, EventsByDeadline
from trialstats.results import Integers
from trialwatch.views.base import View
from trialwatch.views.early_phase import DecisionRow, LatestResult
from trialwatch.views.forecast import ForecastDetails, Unit
from trialwatch.views.looks import AnyLook
from trialwatch.views.quality import DataQuality
from trialwatch.views.safety import PooledSafety

DecisionKind = Literal["continue", "modify", "stop"]
_SERIES_POINTS = 150


class RunningTotal(View):
    """A cumulative count over calendar time, such as that of events."""

    days: tuple[date, ...] = ()
    totals: tuple[int, ...] = ()

    @classmethod
    def of(cls, days: Integers) -> Self:
        """Return the total on each day that it rose, thinned if there are many.

        `days` has an ordinal date for each thing counted, in order.
        """
        distinct = np.unique(days)
        kept = np.linspace(0, len(distinct) - 1, min(len(distinct), _SERIES_POINTS))
        distinct = distinct[kept.round().astype(int)]
        return cls(
            days=tuple(map(date.fromordinal, distinct.tolist())),
            totals=tuple(days.searchsorted(distinct, side="right").tolist()),
        )


class AnalysisSetCount(View):
    """A hypothesis's events or outcomes, all arms together, and their forecast."""

    name: str
    title: str
    unit: Unit
    endpoint: str | None
    population: str | None
    count: int
    history: RunningTotal
    path: tuple[EventsByDate, ...] = ()
    by_deadline: EventsByDeadline | None = None
    assumptions: tuple[str, ...] = ()


class SiteCounts(View):
    """One site's subjects, events and dropouts, all arms together."""

    site: str
    randomized: int
    events: int
    dropouts: int
    last_randomized_on: date


class DataCurrency(View):
    """How recent the data are, as of the extract."""

    last_randomized_on: date | None = None
    last_event_on: date | None = None
    on_study: int = 0
    median_days_since_seen: int | None = None


class BlindedSize(View):
    """A blinded re-estimation of the sample size, from a pooled nuisance parameter.

    Sizes are subjects: for survival those to randomize, and otherwise those with an outcome.
    """

    parameter: str
    pooled: float
    planned: int | None
    needed: int
    advised: int  # within the protocol's limit, and not below those so far


class PooledCounts(View):
    """What one snapshot of the data holds, all arms together."""

    randomized: int
    in_run_in: int
    events: int
    dropouts: int
    competing_events: int = 0
    pending_events: int
    dropout_per_year: float | None
    quality: DataQuality
    safety: PooledSafety | None
    safety_warnings: tuple[str, ...] = ()  # of the safety rules that the data cannot check
    sites: tuple[SiteCounts, ...]
    currency: DataCurrency
    enrollment_history: RunningTotal
    blinded_size: BlindedSize | None = None


class PlannedProgress(View):
    """What the protocol's plan expects of enrollment, dropout and events."""

    subjects: int | None
    subjects_by_now: int | None
    enrollment_starts_on: date | None
    enrollment_ends_on: date | None
    enrollment_closes_on: date | None = None  # as declared, whatever the number of subjects
    ends_on: date | None
    dropout_per_year: float
    events: tuple[tuple[date, float], ...] = ()  # the count that the plan expects, over time


class ReleasedDecision(View):
    """A decision of the committee that everyone may know."""

    decision: DecisionKind
    after_look: int
    statement: str
    released_at: datetime
    target: int | None = None  # of the final look, if the decision sets it
    subjects: int | None = None  # to randomize for that
    dropped: tuple[str, ...] = ()


class TrialProgress(PooledCounts, ForecastDetails):
    """A trial's pooled counts, plan and forecast: the open view without its analyses."""

    trial: str
    title: str | None
    open_label: bool = False
    as_of: date | None
    generated_at: datetime
    snapshot: int | None
    protocol_version: int
    planned: PlannedProgress
    decisions: tuple[ReleasedDecision, ...]
    # An early-phase rule's result between looks. The open view has it only if open-label.
    standing: LatestResult | None = None
    decision_table: tuple[DecisionRow, ...] = ()  # of a BOIN design
    event_history: RunningTotal
    event_forecast: tuple[EventsByDate, ...]
    analysis_sets: tuple[AnalysisSetCount, ...] = ()  # if the protocol has [[looks]]
    first_endpoint: str | None = None  # of several: the one whose `events` these are

    @property
    def noun(self) -> str:
        """What `events` counts, such as "event" or "OS event"."""
        return f"{self.first_endpoint} {self.unit}" if self.first_endpoint else self.unit


class TrialView(TrialProgress):
    """The base of the open and the closed view. It is all that an open section may read."""

    looks: tuple[AnyLook, ...]


class OpenView(TrialView):
    """A trial as blinded people may see it."""
