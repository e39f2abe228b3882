"""A binary endpoint, compared by a risk ratio or an odds ratio over its strata."""

from abc import ABC
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import field_validator
from scipy.special import expit, logit

from trialstats.compare.inversion import InvertibleTest
from trialstats.compare.outcomes.rate_ratios import RatioMeasure, RatioScoreTest, StratumTables
from trialstats.compare.samples import OutcomeSample
from trialstats.results import Floats
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.endpoints.outcomes.binary import Binary, BinaryTable
from trialwatch.endpoints.outcomes.ratio import OutcomeRatio, check_ratio_margin
from trialwatch.errors import InputError
from trialwatch.protocol.endpoint import EndpointTable, Measure

_NO_ESTIMATE = "as when every subject of an arm has the same outcome"


class RatioOfRatesTable(BinaryTable):
    """The table of a binary endpoint whose margin is a ratio."""

    def check_margin(self, margin: float) -> None:
        check_ratio_margin(margin)


class MantelHaenszelTable(RatioOfRatesTable):
    test_family = "mantel-haenszel"

    @classmethod
    def is_implied_by(cls, measure: object, *, has_covariates: bool) -> bool:
        return measure in cls.measures and not has_covariates

    @field_validator("measure")
    @classmethod
    def _is_a_ratio(cls, measure: Measure | None) -> Measure | None:
        if measure == "difference":
            raise ValueError("must be ratio or odds-ratio. For a difference, leave out test")
        return measure


class RiskRatioTable(MantelHaenszelTable):
    measures = ("ratio",)


class OddsRatioTable(MantelHaenszelTable):
    measures = ("odds-ratio",)


class RatioOfRates(OutcomeRatio, Binary, ABC):
    """The Mantel-Haenszel estimate, with their test against 1, or Wald's against a margin."""

    ratio_measure: ClassVar[RatioMeasure]

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        if self._null_ratio == 1:
            return self._with_its_terms("Mantel-Haenszel test")
        return self._with_its_terms(f"Wald test of the Mantel-Haenszel {self.measure}")

    def compare_sample(self, sample: OutcomeSample) -> Contrast:
        tables = StratumTables.of(sample)
        ratio = tables.log_ratio(self.ratio_measure)
        if not (ratio and ratio.standard_error):
            score = tables.score(self.ratio_measure, self._null_ratio)
            return self._score_test(score, _NO_ESTIMATE, has_both_arms=len(tables.a) > 0)
        z = tables.z_against(self.ratio_measure, self._null_ratio)
        z = None if z is None else self._benefit_sign * z + 0.0
        return replace(self._wald_test(ratio), z=z)

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        sample = self.sample_of(pair)[0]
        tables = StratumTables.of(sample)
        ratio = tables.log_ratio(self.ratio_measure)
        if ratio and ratio.standard_error and self._is_mantel_haenszel_test(sample):
            return RatioScoreTest(tables, self.ratio_measure, self._benefit_sign, ratio)
        return super().inverted(pair)

    @property
    def design_estimate(self) -> float | None:
        rates = self._assumed_rates
        if rates is None:
            return None
        control, treated = rates if self.ratio_measure == "ratio" else rates / (1 - rates)
        return float(f"{treated / control:.12g}")

    def planned_information(self) -> float | None:
        rates = self._assumed_rates
        if rates is None:
            return None
        if self.ratio_measure == "ratio":
            return 1 / self._unit_variance((1 - rates) / rates)
        return 1 / self._unit_variance(1 / (rates * (1 - rates)))

    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        if not (np.isfinite(estimates) & (estimates > 0)).all():
            raise InputError(f"The {self.measure} must be above 0.")
        control = self.protocol.plan.control_rate or 0
        treated = control * estimates
        if self.ratio_measure == "odds-ratio":
            treated = expit(logit(control) + np.log(estimates))
        return super().true_parameters(treated - control, trend)

    def _is_mantel_haenszel_test(self, sample: OutcomeSample) -> bool:
        return self._null_ratio == 1

    @property
    def _assumed_rates(self) -> Floats | None:
        plan = self.protocol.plan
        if plan.control_rate is None or plan.treatment_rate is None:
            return None
        return np.array([plan.control_rate, plan.treatment_rate])


class RiskRatioTest(RatioOfRates):
    table_model: ClassVar[type[EndpointTable]] = RiskRatioTable
    ratio_measure = "ratio"
    measure = "risk ratio"


class OddsRatioTest(RatioOfRates):
    table_model: ClassVar[type[EndpointTable]] = OddsRatioTable
    ratio_measure = "odds-ratio"
    measure = "odds ratio"
