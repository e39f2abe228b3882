"""A design before its first subject: its looks, its power and its expected course."""

from datetime import date

from trialwatch.views.base import View
from trialwatch.views.forecast import Unit
from trialwatch.views.results import AnalysisMethod, ProjectedLook


class BoundScales(View):
    """A planned look's efficacy bound as a p-value, and each of its bounds as an estimate.

    An estimate is approximate, unless the protocol states the bound as one.
    """

    nominal_p: float | None = None
    efficacy_estimate: float | None = None
    futility_estimate: float | None = None
    harm_estimate: float | None = None


class PlannedLook(BoundScales, ProjectedLook):
    """A look as planned, with its bounds and when it is expected.

    `day` counts from the first subject. It is None if the plan never gets there.
    """

    cumulative_alpha: float | None = None
    day: float | None
    expected_on: date | None
    randomized: int | None


class PlanView(View):
    """A design before its first subject: its looks, power, size and calendar.

    A figure is None if the plan lacks what it needs. With several arms, power is one arm's.
    """

    trial: str
    title: str | None
    unit: Unit
    method: AnalysisMethod
    looks: tuple[PlannedLook, ...]
    power: float | None
    needs_simulation: bool  # for its power
    adapts: bool  # the power is that of a trial in which nothing is changed
    power_aimed_at: float | None
    events_needed: int | None
    subjects_needed: int | None
    subjects: int | None
    enrollment_days: float | None
    ends_on: date | None
    most_events: float | None
    path: tuple[tuple[int, float], ...]
    warnings: tuple[str, ...] = ()
