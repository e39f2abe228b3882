"""The base class of every kind of endpoint, and of every test of one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd

from trialstats.compare.inversion import InvertibleTest
from trialstats.compare.strata import ArmDifference
from trialstats.compare.summaries import Kind, Summaries
from trialstats.forecast.backtesting import Backtest
from trialstats.forecast.series import EventSeries
from trialstats.results import Flags, Floats, Integers
from trialwatch.endpoints.accrual import PlannedAccrual
from trialwatch.endpoints.data import ArmAndControl, EndpointTally
from trialwatch.feeds.frame import with_endpoint
from trialwatch.protocol import Protocol
from trialwatch.protocol.endpoint import EndpointTable
from trialwatch.views.estimates import PairResults, ReportedFigure, SurvivalCurve, SurvivalDetail
from trialwatch.views.forecast import Forecast, Unit, WhatIfChanges

# What the z of two looks correlate by. "unknown" calls for the safe rule.
LookCorrelation = Literal["count", "information", "unknown"]


@dataclass(frozen=True)
class Contrast(ArmDifference):
    """An arm's test and estimate, on the endpoint's own scale, which may be a ratio.

    `information` is that on the effect, or else the variance of the test's score.
    """

    figures: tuple[ReportedFigure, ...] = ()
    notes: tuple[str, ...] = ()  # sentences on any rule that these data called for
    pairs: PairResults | None = None
    bounds_information: float | None = None  # what its looks correlate by, if not `information`

    @classmethod
    def of(cls, difference: ArmDifference) -> Self:
        return cls(difference.estimate, difference.interval, difference.z, difference.information)

    def with_notes(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))


@dataclass(frozen=True)
class SizedTest:
    """The single test for which a trial is sized."""

    power: float
    alpha: float
    sides: Literal[1, 2]
    allocation_ratio: float


@dataclass(frozen=True)
class Endpoint(ABC):
    """One of a trial's endpoints.

    An *estimate* is on the scale that reports show, such as a hazard ratio. An *effect* is the
    benefit beyond the null hypothesis: a difference or a log ratio, above 0 if the arm is better.
    """

    table_model: ClassVar[type[EndpointTable]]
    # As the simulator knows it. The rules of allocation know only those of `Kind`.
    distribution: ClassVar[Kind | Literal["ordinal", "recurrent", "hierarchical", "external"]]
    unit: ClassVar[Unit]  # what looks are counted in
    result_column: ClassVar[str]  # the field of a record that is filled when it is counted
    measure: ClassVar[str]  # the name of the estimate
    no_difference: ClassVar[float]  # the estimate when the arms are alike
    estimate_range: ClassVar[tuple[float, float]]
    simulation_needs: ClassVar[tuple[str, ...]]  # keys of [plan]
    reestimation_needs: ClassVar[tuple[str, ...]]  # keys of [plan], for blinded re-estimation
    # Whether it can be tested by stages, resized, or used to change the ratio.
    allows_adaptation: ClassVar[bool] = True
    is_entered: ClassVar[bool] = False  # its estimates come from the statistician's own model

    table: EndpointTable
    protocol: Protocol  # whose plan has the assumptions about this endpoint
    # Its name in the protocol's [endpoints]. That of an [endpoint] table has none.
    name: str | None = field(default=None, kw_only=True)

    def data_in(self, subjects: pd.DataFrame) -> pd.DataFrame:
        """Return a trial's subjects as this endpoint's other methods take them."""
        return with_endpoint(subjects, self.name)

    def assuming(self, assumed: Mapping[str, float | None]) -> Self:
        """Return the same endpoint, with other values for some keys of the plan."""
        plan = self.protocol.plan.model_copy(update=assumed)
        return replace(self, protocol=self.protocol.model_copy(update={"plan": plan}))

    def among(self, endpoints: Sequence["Endpoint"]) -> Self:
        """Return it with those of the trial's endpoints that it is made of."""
        return self

    # Whether its protocol can stand.

    def refusals(self) -> Iterator[tuple[str, str]]:
        """Yield each key of the protocol that cannot go with this endpoint, and why."""
        yield from ()

    def warnings_of_harm_on_z(self) -> Iterator[str]:
        """Yield what to know before a low z is taken as the sign of harm."""
        yield from ()

    def warnings(self) -> Iterator[str]:
        """Yield what the statistician should know of its test."""
        yield from ()

    @property
    def key(self) -> str:
        """The heading of its table in the protocol file."""
        return "endpoint" if self.name is None else f"endpoints.{self.name}"

    # Its scale.

    @abstractmethod
    def effect_of(self, estimate: float) -> float: ...

    @abstractmethod
    def estimate_of(self, effect: float) -> float: ...

    def finite_estimate_of(self, effect: float | None) -> float | None:
        """Return an effect as an estimate within the endpoint's range. None if it is unbounded."""
        if effect is None:
            return None
        estimate = float(np.clip(self.estimate_of(effect), *self.estimate_range))
        return estimate if math.isfinite(estimate) else None

    @property
    def higher_favors_treatment(self) -> bool:
        return self.estimate_of(1) > self.estimate_of(0)

    @property
    def tests_harm_apart(self) -> bool:
        """Whether its z may not serve for harm, which is then that of `without_margin`."""
        return bool(self.table.margin)

    def without_margin(self) -> Self:
        """Return the same endpoint, to be tested against no difference."""
        return replace(self, table=self.table.model_copy(update={"margin": None}))

    # What needs no treatment codes.

    @abstractmethod
    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        """Return what had become of each subject by a cutoff."""

    @abstractmethod
    def as_analyzed(self, subjects: pd.DataFrame, cutoff: date) -> pd.DataFrame:
        """Return all that an analysis reads of each subject's follow-up, as of a cutoff."""

    def pending(self, subjects: pd.DataFrame, cutoff: date) -> Flags | Integers:
        """Return each subject's events that await adjudication, and would count if confirmed."""
        return np.zeros(len(subjects), dtype=bool)

    def holding_up(self, subjects: pd.DataFrame, as_of: date) -> list[str]:
        """Return the subjects whose missing outcomes keep later ones from being counted."""
        return []

    def had_bad_outcome(self, subjects: pd.DataFrame, as_of: date) -> "pd.Series[bool] | None":
        """Return, for each subject of whom it is known, whether the endpoint went badly.

        It is None if the endpoint does not divide subjects in two.
        """
        return None

    @abstractmethod
    def forecast(
        self,
        subjects: pd.DataFrame,
        as_of: date,
        targets: Sequence[int],
        seed: int,
        changes: WhatIfChanges,
    ) -> Forecast:
        """Return when each target count will be reached."""

    @abstractmethod
    def forecast_series(self, subjects: pd.DataFrame) -> EventSeries:
        """Return its data and assumptions, to be forecast together with other endpoints'."""

    @abstractmethod
    def backtest(self, subjects: pd.DataFrame, as_of: date) -> Backtest:
        """Return how the trial's forecasts from its own past have fared."""

    # Comparing arms.

    @abstractmethod
    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        """Return the name of the test, for reports."""

    @abstractmethod
    def compare(self, pair: ArmAndControl) -> Contrast:
        """Return the test and the estimate of an arm against its controls."""

    @abstractmethod
    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        """Return the same test, against any effect. None if the data give it no z."""

    @property
    def correlation(self) -> LookCorrelation:
        return "count"

    @property
    def why_no_conditional_power(self) -> str | None:
        """A clause that follows "because", if conditional power is not valid for its test."""
        return None

    @property
    def why_no_adjusted_estimate(self) -> str | None:
        """The same, if estimates and intervals cannot allow for the looks."""
        return None

    @abstractmethod
    def summaries(self, subjects: pd.DataFrame, arms: Integers, cutoff: date) -> Summaries:
        """Return each arm's data, as a rule of allocation takes them."""

    def curves(
        self, subjects: pd.DataFrame, arms: Integers, cutoff: date
    ) -> tuple[SurvivalCurve, ...]:
        """Return each arm's curve over time, if the endpoint has one."""
        return ()

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> SurvivalDetail | None:
        """Return any further analyses. `crossed_at` is the efficacy bound, if it was crossed."""
        return None

    # What the plan expects.

    @property
    @abstractmethod
    def design_estimate(self) -> float | None:
        """The estimate that the trial was planned to detect."""

    @abstractmethod
    def planned_drift(self, count: float, one_sided_alpha: float) -> float | None:
        """Return the mean of an arm's z at that count over all arms, if the plan is right."""

    def drift_if_sized_for(self, count: float, one_sided_alpha: float) -> float | None:
        """Return the same, in a trial with just the subjects to reach that count by its end."""
        return self.planned_drift(count, one_sided_alpha)

    def planned_information(self) -> float | None:
        """Return the information on an arm's effect that each count over all arms brings.

        It is None if the plan does not say enough.
        """
        return None

    def planned_information_at(self, count: float) -> float | None:
        """Return the information at a count over all arms."""
        information = self.planned_information()
        return information and information * count

    @property
    def _plans_prognostic_covariates(self) -> bool:
        """Whether the plan says that its covariates predict, which few formulas allow for."""
        return bool(self.table.covariates and self.protocol.plan.covariate_correlation)

    def planned_estimate_at(self, z: float, count: float) -> float | None:
        """Return roughly the estimate that gives z at a count over all arms, if there is one."""
        information = self.planned_information_at(count)
        if not (information and math.isfinite(z)):
            return None
        least, most = self.estimate_range
        estimate = self.estimate_of(z / math.sqrt(information))
        return estimate if least < estimate < most else None

    @abstractmethod
    def planned_accrual(self) -> PlannedAccrual | None:
        """Return the count over time, if the plan says enough."""

    @abstractmethod
    def nuisance_parameter(self, tally: EndpointTally) -> tuple[str, float]:
        """Return the name and the pooled value of the figure that the sample size depends on."""

    @abstractmethod
    def subjects_needed(
        self, pooled: float, dropout_hazard: float, test: SizedTest, inflation: float
    ) -> float:
        """Return the subjects that such a value calls for. Looks cost `inflation` times more."""

    # Simulating it.

    @abstractmethod
    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        """Return each arm's hazard, rate or mean under true estimates, or raise `InputError`."""

    @abstractmethod
    def nuisance_values(self, true_parameters: Sequence[float]) -> Floats:
        """Return a grid over the values that the nuisance parameter may take in a simulation."""

    @property
    @abstractmethod
    def margin_effect(self) -> float:
        """The margin as a difference or a log ratio, which is 0 without one."""
