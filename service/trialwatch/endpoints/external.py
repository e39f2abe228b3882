"""An endpoint that the statistician analyzes with a model of their own, such as an MMRM."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from trialstats.compare.inversion import InvertibleTest, TTest, WaldTest
from trialstats.results import Floats
from trialwatch.endpoints.data import ArmAndControl, EndpointTally
from trialwatch.endpoints.endpoint import Contrast, LookCorrelation
from trialwatch.endpoints.outcomes.continuous import Continuous
from trialwatch.endpoints.ratio_scale import RatioScale
from trialwatch.errors import InputError
from trialwatch.protocol.endpoint import EndpointTable, Measure
from trialwatch.protocol.text import Line
from trialwatch.views.estimates import ReportedFigure
from trialwatch.views.outside_estimates import ModelEstimate

_Z_95 = 1.959963984540054
_NO_NEW_ESTIMATE = "the outside model gives no new estimate between analyses"
_NOT_FITTED = "The statistician recorded that the outside model gave no estimate."
_PERIODS = (
    "The allocation changed during the trial. The estimate is free of drift in prognosis only if "
    "the outside model allows for the periods."
)


class ExternalTable(EndpointTable):
    """The table of an external endpoint whose estimate is a difference."""

    recorded_as = "date"
    plan_keys = ("difference", "sd")
    measures: ClassVar[tuple[Measure, ...]] = ("difference",)

    model: Annotated[Line, Field(max_length=200)] | None = None  # its name, for reports

    def frozen(self) -> dict[str, object]:
        return super().frozen() | {"model": self.model}

    @field_validator("strata", "covariates")
    @classmethod
    def _belong_to_the_model(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        if columns:
            raise ValueError(
                "belong to the outside model, which adjusts its own estimate. Leave them out"
            )
        return columns


class ExternalRatioTable(ExternalTable):
    """The same, for a ratio. The plan's `sd` is on the scale of its log."""

    plan_keys = ("effect_ratio", "sd")
    measures: ClassVar[tuple[Measure, ...]] = ("ratio",)

    @classmethod
    def is_implied_by(cls, measure: object, *, has_covariates: bool) -> bool:
        return measure in cls.measures


class ExternalOddsRatioTable(ExternalRatioTable):
    """The same, for an odds ratio."""

    measures = ("odds-ratio",)


class External(Continuous):
    """A difference that is entered with its standard error. The feed only dates the outcomes.

    It is planned and simulated as a normal outcome, which stands for the model.
    """

    table_model: ClassVar[type[EndpointTable]] = ExternalTable
    table: ExternalTable
    is_entered = True
    allows_adaptation = False
    result_column = "outcome_on"
    measure = "difference"
    error_title: ClassVar[str] = "Standard error"

    def refusals(self) -> Iterator[tuple[str, str]]:
        if self._checks_between_looks and self._is_the_only_kind:
            yield "monitoring.conditional_power", f'must be "looks": {_NO_NEW_ESTIMATE}.'

    def warnings(self) -> Iterator[str]:
        if self._checks_between_looks:
            yield f"It has conditional power only at analyses, since {_NO_NEW_ESTIMATE}."

    @property
    def _checks_between_looks(self) -> bool:
        return self.protocol.monitoring.conditional_power != "looks"

    @property
    def _is_the_only_kind(self) -> bool:
        return all(each.kind == self.table.kind for each in self.protocol.endpoint_tables)

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        return replace(super().tally(subjects, cutoff), outcomes=None)

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        named = f" ({self.table.model})" if self.table.model else ""
        return (
            f"Wald test of the estimate that the statistician enters from an outside model{named}"
        )

    @property
    def correlation(self) -> LookCorrelation:
        return "information"

    def compare(self, pair: ArmAndControl) -> Contrast:
        if pair.entered is None:
            return Contrast(None, None, None, None)
        contrast = self.contrast_of(pair.entered)
        return contrast.with_notes(_PERIODS) if pair.by_period else contrast

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        return self._test_of(pair.entered) if pair.entered else None

    def contrast_of(self, entered: ModelEstimate) -> Contrast:
        """Return the test of an estimate. With degrees of freedom, z has the t's p-value."""
        test = self._test_of(entered)
        if test is None:
            return Contrast(None, None, None, None, notes=(_NOT_FITTED,))
        half_width = test.estimate_on(_Z_95) or 0.0
        ends = sorted(
            (test.estimate - half_width, test.estimate + half_width), key=self.estimate_of
        )
        low, high = map(self.finite_estimate_of, ends)
        error = test.standard_error
        figures = [ReportedFigure(name="standard_error", title=self.error_title, value=error)]
        if freedom := entered.degrees_of_freedom:
            title = "Degrees of freedom"
            figures.append(ReportedFigure(name="degrees_of_freedom", title=title, value=freedom))
        return Contrast(
            estimate=entered.estimate,
            interval=None if low is None or high is None else (low, high),
            z=test.z_at(0),
            information=1 / error**2,
            figures=tuple(figures),
        )

    def _test_of(self, entered: ModelEstimate) -> WaldTest | TTest | None:
        if entered.estimate is None or entered.standard_error is None:
            return None
        effect = self.effect_of(entered.estimate)
        if entered.degrees_of_freedom is None:
            return WaldTest(effect, entered.standard_error)
        return TTest(effect, entered.standard_error, entered.degrees_of_freedom)

    def planned_error(self, controls: int, treated: int) -> float | None:
        """Return the standard error that the plan implies for so many outcomes, if it does."""
        sd = self.protocol.plan.sd
        if not (sd and controls and treated):
            return None
        return sd * math.sqrt(1 / controls + 1 / treated)


class ExternalRatio(RatioScale, External):
    """A ratio, experimental over control, that is entered with the standard error of its log."""

    table_model: ClassVar[type[EndpointTable]] = ExternalRatioTable
    measure = "ratio"
    error_title = "Standard error of the log of the ratio"

    @property
    def _benefit_sign(self) -> int:
        return 1 if self.table.higher_is_better else -1

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.effect_ratio

    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        if not (estimates > 0).all():
            raise InputError(f"The {self.measure} must be above 0.")
        return super().true_parameters(np.log(estimates), trend)


class ExternalOddsRatio(ExternalRatio):
    """The same, for an odds ratio."""

    table_model = ExternalOddsRatioTable
    measure = "odds ratio"
    error_title = "Standard error of the log odds ratio"
