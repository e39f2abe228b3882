"""What monitoring asks of an endpoint."""

import typing
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd

from trialstats.compare.inversion import InvertibleTest
from trialstats.compare.strata import ArmDifference
from trialstats.compare.summaries import Summaries
from trialstats.follow_up import FollowUp
from trialstats.forecast.backtesting import Backtest
from trialstats.results import Flags, Floats, Integers
from trialwatch.endpoints.course import Course
from trialwatch.views.estimates import SurvivalCurve, SurvivalDetail
from trialwatch.views.forecast import Forecast, Unit, WhatIfChanges

Contrast = ArmDifference  # on the endpoint's own scale, which may be a ratio


@dataclass(frozen=True)
class EndpointTally:
    """The subjects randomized by a cutoff. Days are day numbers; information days are in order."""

    rows: Integers  # positions in the table
    entry_days: Integers
    information_days: Integers  # one for each unit that looks are counted in
    counted: Flags  # of each row: whether it is such a unit
    dropped_out: Flags
    on_study: Flags
    failed: Flags  # had the event, or the outcome 1
    days: Integers  # on study
    outcomes: Floats | None

    @classmethod
    def of(cls, seen: FollowUp, cap: float, failed: Flags, outcomes: Floats | None = None) -> Self:
        return cls(
            rows=seen.rows,
            entry_days=seen.entry,
            information_days=seen.event_days,
            counted=seen.event,
            dropped_out=seen.dropout,
            on_study=~seen.event & ~seen.dropout & (seen.time < cap),
            failed=failed,
            days=seen.time,
            outcomes=outcomes,
        )


@dataclass(frozen=True)
class ArmAndControl:
    """One arm and its controls. With `by_period`, the subjects' strata are also their periods.

    `everyone` has the subjects of all arms, for a test whose periods have fixed weights.
    """

    subjects: pd.DataFrame
    treated: Flags
    cutoff: date
    arm: int
    by_period: bool
    everyone: pd.DataFrame | None = None


class Endpoint(typing.Protocol):
    @property
    def unit(self) -> Unit:
        """What looks are counted in."""

    @property
    def test(self) -> str:
        """The name of the test, for reports."""

    @property
    def measure(self) -> str:
        """The name of the estimate, for reports."""

    @property
    def no_difference(self) -> float:
        """The estimate when the arms are alike: 1 for a ratio, 0 for a difference."""

    @property
    def design_estimate(self) -> float | None:
        """The planned effect, on the scale of the estimate."""

    @property
    def estimate_range(self) -> tuple[float, float]:
        """The least and the most that an estimate can be."""

    def effect_of(self, estimate: float) -> float:
        """An estimate as the benefit beyond the null: a difference, or a log ratio."""

    def estimate_of(self, effect: float) -> float:
        """The inverse of `effect_of`."""

    def planned_drift(self, count: float) -> float | None:
        """The mean of an arm's z at that count over all arms, if the plan is right."""

    def planned_course(self) -> Course | None:
        """The count over time, if the plan says enough."""

    def nuisance(self, tally: EndpointTally) -> tuple[str, float]:
        """The name and value of the pooled figure that the size depends on."""

    def needed(self, pooled: float, dropout_hazard: float, inflation: float) -> float:
        """The subjects that it calls for. Looks cost `inflation` times a single test's."""

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        """Count, blind."""

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        scenario: WhatIfChanges,
    ) -> Forecast:
        """Say when each target count will be reached, blind."""

    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        """Forecast the trial from its own past."""

    def compare(self, pair: ArmAndControl) -> Contrast:
        """Test the treated subjects against the others."""

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        """The same test, against any effect. None if the data give it no z."""

    def as_analyzed(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        """All that an analysis reads of each subject's follow-up, as it stood at a cutoff."""

    def pending(self, subjects: pd.DataFrame, cutoff: date) -> Flags:
        """Who has an event that awaits adjudication, and would count if it were confirmed."""

    def summaries(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> Summaries:
        """Each arm's data, as a rule of allocation takes them."""

    def curves(
        self, subjects: pd.DataFrame, arms: Integers, cutoff: date
    ) -> tuple[SurvivalCurve, ...]:
        """Each arm's course over time, if the endpoint has one."""

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> SurvivalDetail | None:
        """Further analyses, if there are any. `crossed_at` is the efficacy bound, if crossed."""
