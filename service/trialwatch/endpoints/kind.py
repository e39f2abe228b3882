"""What monitoring asks of an endpoint."""

import typing
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from trialstats.forecast.backtesting import Backtest
from trialstats.results import Flags, Integers
from trialwatch.views.curves import Curve
from trialwatch.views.forecast import Forecast, Scenario


@dataclass(frozen=True)
class Tally:
    """The subjects randomized by a cutoff. Days are day numbers; information days are in order."""

    rows: Integers  # positions in the table
    entry_days: Integers
    information_days: Integers  # one for each unit that looks are counted in
    counted: Flags  # of each row: whether it is such a unit
    dropped_out: Flags
    on_study: Flags
    failed: Flags  # had the event, or the outcome 1
    days: Integers  # on study


@dataclass(frozen=True)
class Contrast:
    z: float | None
    estimate: float | None
    interval: tuple[float, float] | None


class Endpoint(typing.Protocol):
    @property
    def test(self) -> str:
        """The name of the test, for reports."""

    @property
    def measure(self) -> str:
        """The name of the estimate, for reports."""

    @property
    def design_estimate(self) -> float | None:
        """The planned effect, on the scale of the estimate."""

    def effect_of(self, estimate: float) -> float:
        """An estimate as an effect, which is E[z] / sqrt(information)."""

    def estimate_of(self, effect: float) -> float:
        """The inverse of `effect_of`."""

    def information(self, count: int) -> float:
        """The statistical information in that count."""

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> Tally:
        """Count, blind."""

    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        scenario: Scenario,
    ) -> Forecast:
        """Say when each target count will be reached, blind."""

    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        """Forecast the trial from its own past."""

    def compare(self, subjects: pd.DataFrame, treated: Flags, cutoff: date) -> Contrast:
        """Test the treated subjects against the others."""

    def curves(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> tuple[Curve, ...]:
        """Each arm's course over time, if the endpoint has one."""
