"""The open view. It depends on the design and the feed alone, never on the treatment codes."""

from datetime import date, datetime
from typing import Literal, Self

import numpy as np

from trialstats.forecast.results import EventsByDate
from trialstats.results import Integers
from trialwatch.views.base import View
from trialwatch.views.forecast import DateForecast, Outlook, Unit
from trialwatch.views.quality import Quality
from trialwatch.views.safety import PooledSafety
from trialwatch.views.stages import Stage, Standing

Verdict = Literal["continue", "modify", "stop"]
_SERIES_POINTS = 150


class Look(View):
    number: int
    target: int
    unit: Unit = "event"


class ReachedLook(Look):
    """Planned looks that share a cutoff are one look, under the number of the last of them."""

    cutoff: date
    events: int
    merged_targets: tuple[int, ...] = ()
    final: bool = False
    extra: bool = False  # called by the statistician; its target is then its events
    declaration: int | None = None  # the one that called it or made it final
    overrun: bool = False  # a final look after a released stop, with the data that came since
    after_redo: int = 0  # how many times looks had been sent back when this one fell due

    @property
    def occasion(self) -> str:
        """Its name among alerts and reports, which a look that is taken again does not share."""
        redo = f"-redo-{self.after_redo}" if self.after_redo else ""
        return f"look-{self.number}{redo}"


class DoneLook(ReachedLook):
    state: Literal["done"] = "done"
    randomized: int | None
    pending_events: int | None = None  # dated by the cutoff, and not yet adjudicated
    taken_elsewhere: bool = False  # before the trial came to Trialwatch, which has no result
    stage: Stage | None = None  # an early-phase result; in the open view only if it is open-label


class DueLook(ReachedLook):
    state: Literal["due"] = "due"
    needs_extract_of: date | None = None  # set while the data settle
    needs_strata: bool = False  # an amendment added a stratum that the extract lacks
    needs_approval: bool = False
    needs_release: bool = False  # of the decision after the last interim look, whatever it is
    ratio_adapts: bool = False  # so it also waits to learn when each update took effect

    @property
    def ready(self) -> bool:
        waits = (self.needs_extract_of, self.needs_strata, self.needs_approval, self.needs_release)
        return not any(waits)


class UpcomingLook(Look):
    state: Literal["upcoming"] = "upcoming"
    forecast: DateForecast


class Series(View):
    """A running total."""

    days: tuple[date, ...] = ()
    totals: tuple[int, ...] = ()

    @classmethod
    def of(cls, days: Integers) -> Self:
        """The total on each day that it rose, thinned if there are many. `days` are in order."""
        distinct = np.unique(days)
        kept = np.linspace(0, len(distinct) - 1, min(len(distinct), _SERIES_POINTS))
        distinct = distinct[kept.round().astype(int)]
        return cls(
            days=tuple(map(date.fromordinal, distinct.tolist())),
            totals=tuple(days.searchsorted(distinct, side="right").tolist()),
        )


class Site(View):
    site: str
    randomized: int
    events: int
    dropouts: int
    last_randomized_on: date


class Currency(View):
    """How recent the data are, as of the extract."""

    last_randomized_on: date | None = None
    last_event_on: date | None = None
    on_study: int = 0
    median_days_since_seen: int | None = None


class BlindedSize(View):
    """Sizes are subjects: for survival those to randomize, and otherwise those with an outcome."""

    parameter: str
    pooled: float
    planned: int | None
    needed: int
    advised: int  # within the protocol's limit, and not below those so far


class Counts(View):
    """What one snapshot holds."""

    randomized: int
    in_run_in: int
    events: int
    dropouts: int
    pending_events: int
    dropout_per_year: float | None
    quality: Quality
    safety: PooledSafety | None
    safety_warnings: tuple[str, ...] = ()  # of the safety rules that the data cannot check
    sites: tuple[Site, ...]
    currency: Currency
    enrollment_history: Series
    blinded_size: BlindedSize | None = None


class Planned(View):
    subjects: int | None
    subjects_by_now: int | None
    enrollment_starts_on: date | None
    enrollment_ends_on: date | None
    ends_on: date | None
    dropout_per_year: float
    events: tuple[tuple[date, float], ...] = ()  # the count that the plan expects, over time


class Release(View):
    """A decision of the committee that everyone may know."""

    decision: Verdict
    after_look: int
    statement: str
    released_at: datetime
    target: int | None = None  # of the final look, if the decision sets it
    subjects: int | None = None  # to randomize for that
    dropped: tuple[str, ...] = ()


class Progress(Counts, Outlook):
    """All of a view but its looks."""

    trial: str
    title: str | None
    open_label: bool = False
    as_of: date | None
    generated_at: datetime
    snapshot: int | None
    protocol_version: int
    planned: Planned
    decisions: tuple[Release, ...]
    standing: Standing | None = None  # the same, between looks
    event_history: Series
    event_forecast: tuple[EventsByDate, ...]


AnyLook = DoneLook | DueLook | UpcomingLook


class OpenView(Progress):
    looks: tuple[AnyLook, ...]
