"""What a forecast returns."""

from datetime import date

from trialstats.results import Result


class Dates(Result):
    """A forecast date, as its median and interval.

    `low` to `high` is a 90% interval. A date that may never come is None.
    """

    median: date | None = None
    low: date | None = None
    high: date | None = None


class Sources(Result):
    """Expected events by where they come from. `at_risk` includes the unreported and pending."""

    observed: int
    at_risk: float
    in_run_in: float
    to_enroll: float


class SubjectsNeeded(Result):
    """The fewest further subjects that reach a target in time with the probability asked for.

    If no number does, `more` is None and `probability` is the most that any gives.
    """

    more: int | None
    in_all: int | None
    probability: float


class TargetForecast(Dates):
    """When one target number of events will be reached.

    The dates are of the day on which the target's event happens, which may be past.

    Where reports lag, `known` is when that many events will have been reported. `sources` is as of
    the median. `reason` says why, when the answer is not a forecast: the target is reached, or
    impossible, or there is nothing to go on.
    """

    events: int
    probability_reached: float | None = None
    probability_by_deadline: float | None = None
    reason: str | None = None
    known: Dates | None = None
    sources: Sources | None = None
    subjects_needed: SubjectsNeeded | None = None


class EventsByDate(Result):
    """The total number of events by a day: its median and 90% interval."""

    day: date
    low: int
    median: int
    high: int


class EventsByDeadline(EventsByDate):
    """The total number of events by the deadline, with its mean."""

    expected: float


class Model(Result):
    """One family of the pool, alone. `dates` are when its expected events reach each target."""

    name: str
    weight: float
    aic: float
    dates: tuple[date | None, ...]
    event_free: tuple[float, ...]


class ModelComparison(Result):
    """Each family's survival curve beside the Kaplan-Meier one, which ends with the data."""

    targets: tuple[int, ...]
    days: tuple[int, ...]
    kaplan_meier: tuple[float, ...]
    models: tuple[Model, ...]


class ReportingDelay(Result):
    """How long events take to be reported or, with `at_visits`, the wait for the next visit."""

    at_visits: bool
    median_days: int
    nine_in_ten_days: int
    unreported_events: float


class EventForecast(Result):
    """A trial's state on one day, and the forecast for each of its targets.

    `plan_share` is how much of the event rate is the plan's assumption, from 0 to 1.

    `paused_for` is the days without a subject, if enrollment looks paused with no known end.
    `overdue` counts subjects silent for three of the usual gaps between visits.
    """

    as_of: date
    randomized: int
    events: int
    in_run_in: int
    pending_events: int
    still_to_enroll: int
    plan_share: float
    overdue: int
    targets: tuple[TargetForecast, ...]
    last_subject: Dates | None = None
    paused_for: int = 0
    by_site: bool = False
    path: tuple[EventsByDate, ...] = ()
    by_deadline: EventsByDeadline | None = None
    delay: ReportingDelay | None = None
    models: ModelComparison | None = None
