"""A design before its first subject: its looks, its power and its expected course."""

from collections.abc import Mapping
from datetime import date
from typing import Literal

from trialwatch.views.base import View
from trialwatch.views.early_phase import DecisionRow
from trialwatch.views.forecast import Unit
from trialwatch.views.looks import Look
from trialwatch.views.results import AnalysisMethod, OwnScaleBounds, ProjectedLook


class BoundScales(OwnScaleBounds):
    """A planned look's efficacy bound as a p-value, and each of its bounds as an estimate.

    An estimate is approximate, unless the protocol states the bound as one.
    """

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


class DecidingCondition(View):
    """The condition of a trigger that is expected to set the data cutoff."""

    key: Literal["events", "on", "days_after_last_subject", "latest"]  # of its [[looks]] table
    hypothesis: str | None = None  # whose events


class ExpectedAnalysis(Look):
    """An analysis of a protocol's [[looks]], and when the plan expects its data cutoff.

    It is "merged" if it shares its cutoff with the next, and "skipped" if its series has ended by
    its date. It is "unknown" if the plan says too little. `day` counts from the first subject.
    """

    expected: Literal["held", "merged", "skipped", "never", "unknown"]
    day: float | None = None
    expected_on: date | None = None
    decided_by: DecidingCondition | None = None  # None if it only waits for the analysis before
    randomized: int | None = None
    expected_events: Mapping[str, int] = {}  # by hypothesis, in all arms together


class SimulatedPower(View):
    """The simulation that gave a power, and the size that it found for another.

    That size has the subjects and every count in proportion, and the same calendar.
    """

    trials: int
    seed: int
    measure: str
    effect: float  # the true one, which is a hazard ratio for any survival test
    assumptions: tuple[str, ...]
    power_aimed_at: float
    events_needed: int | None = None
    subjects_needed: int | None = None


class PlannedBound(View):
    """A hypothesis's efficacy bound at one of its analyses. The estimate is approximate."""

    number: int
    efficacy_z: float | None
    nominal_p: float | None
    efficacy_estimate: float | None


class PlannedLevel(View):
    """A hypothesis's bounds and power, if it holds one alpha throughout."""

    alpha: float
    power: float | None
    bounds: tuple[PlannedBound, ...]
    power_standard_error: float | None = None  # if it was simulated


class PlannedTest(View):
    """An analysis that tests a hypothesis, with any futility and harm bounds as they are stated."""

    number: int
    events: int | None  # those that its bounds are for, in the two arms that it compares
    expected_events: int | None  # by the plan's accrual. The protocol may list others
    spending_time: float
    futility_z: float | None = None
    futility_estimate: float | None = None
    harm_z: float | None = None
    harm_estimate: float | None = None


class PlannedHypothesis(View):
    """One of several hypotheses, at its starting alpha and at the most that it could hold."""

    name: str
    looks: tuple[PlannedTest, ...]
    at_start: PlannedLevel
    at_most: PlannedLevel
    path: tuple[tuple[int, float], ...]  # days, and its expected count in all arms together
    simulated: SimulatedPower | None = None


class PlanView(View):
    """A design before its first subject: its looks, power, size and calendar.

    A figure is None if the plan lacks what it needs. With several arms, power is one arm's.
    """

    trial: str
    title: str | None
    unit: Unit
    method: AnalysisMethod
    looks: tuple[PlannedLook, ...] = ()
    power: float | None = None
    needs_simulation: bool = False  # for its power
    power_standard_error: float | None = None  # if it was simulated
    simulated: SimulatedPower | None = None
    why_not_simulated: str | None = None  # where a power has no formula
    adapts: bool  # the power is that of a trial in which nothing is changed
    power_aimed_at: float | None = None
    events_needed: int | None = None
    subjects_needed: int | None = None
    subjects: int | None
    enrollment_days: float | None
    ends_on: date | None
    most_events: float | None = None
    path: tuple[tuple[int, float], ...] = ()
    analyses: tuple[ExpectedAnalysis, ...] = ()  # of a protocol with [[looks]]
    hypotheses: tuple[PlannedHypothesis, ...] = ()  # with these, `looks` is empty
    decision_table: tuple[DecisionRow, ...] = ()  # of a BOIN design
    dates_need: tuple[str, ...] = ()  # the keys that the protocol lacks, to date its [[looks]]
    warnings: tuple[str, ...] = ()
