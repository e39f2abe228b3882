"""A binary endpoint, compared by rates that a logistic model standardizes."""

from abc import ABC, abstractmethod
from dataclasses import replace

from trialstats.compare.means import means_test_of
from trialstats.compare.outcomes.estimates import LogRatio
from trialstats.compare.outcomes.standardization import RateMeasure, standardized_rates
from trialstats.compare.samples import OutcomeSample
from trialstats.compare.strata import StratumSummaries, compare_rates
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.endpoints.outcomes.binary import Binary, BinaryTable
from trialwatch.endpoints.outcomes.model_notes import logistic_notes
from trialwatch.endpoints.outcomes.outcome_test import OutcomeTest
from trialwatch.endpoints.outcomes.rate_ratios import (
    OddsRatioTest,
    RatioOfRates,
    RatioOfRatesTable,
    RiskRatioTest,
)
from trialwatch.views.estimates import ReportedFigure

_WITHOUT_MODEL = (
    "The logistic model cannot be fitted, as when every subject of an arm has the same outcome or "
    "the covariates predict it exactly. This analysis is without the model and its covariates."
)


class AdjustedRatesTable(BinaryTable):
    test_family = "adjusted-rates"
    covariates_adjust = "test"

    @classmethod
    def is_implied_by(cls, measure: object, *, has_covariates: bool) -> bool:
        return has_covariates and (measure or "difference") in cls.measures


class AdjustedRiskRatioTable(AdjustedRatesTable, RatioOfRatesTable):
    measures = ("ratio",)


class AdjustedOddsRatioTable(AdjustedRatesTable, RatioOfRatesTable):
    measures = ("odds-ratio",)


class AdjustedRatesTest(OutcomeTest, ABC):
    """A Wald test of two standardized rates. If the model fails, the test without covariates."""

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._with_its_terms("Wald test of standardized rates")

    def compare_sample(self, sample: OutcomeSample) -> Contrast:
        if adjusted := self._with_model(sample):
            return adjusted
        contrast = self._without_model(sample)
        return contrast if contrast.z is None else contrast.with_notes(_WITHOUT_MODEL)

    def _with_model(self, sample: OutcomeSample) -> Contrast | None:
        fit = standardized_rates(sample)
        if fit is None:
            return None
        measure: RateMeasure = self.table.measures[0]
        effect, error = fit.effect(measure)
        if error is None:
            return None
        control, treated = fit.rates.tolist()
        figures = (
            ReportedFigure(name="control_rate", title="Adjusted rate, control", value=control),
            ReportedFigure(
                name="treatment_rate", title="Adjusted rate, experimental", value=treated
            ),
        )
        notes = tuple(logistic_notes(sample, converged=fit.converged))
        return replace(self._tested(effect, error), figures=figures, notes=notes)

    @abstractmethod
    def _tested(self, effect: float, error: float) -> Contrast:
        """Return the Wald test of a difference or a log ratio."""

    @abstractmethod
    def _without_model(self, sample: OutcomeSample) -> Contrast: ...


class AdjustedDifferenceTest(AdjustedRatesTest, Binary):
    table_model = AdjustedRatesTable

    def planned_information(self) -> float | None:
        return Binary.planned_information(self)

    def _tested(self, effect: float, error: float) -> Contrast:
        found = means_test_of(effect, self.effect_of(effect), error, None)
        return Contrast(effect, found.interval, found.z, found.information)

    def _without_model(self, sample: OutcomeSample) -> Contrast:
        cells = StratumSummaries.of(sample.outcome, sample.arm, sample.stratum)
        sign, margin = self._benefit_sign, self.margin_effect
        return Contrast.of(compare_rates(cells, sign, margin, stratified=bool(self.table.strata)))


class AdjustedRatioTest(AdjustedRatesTest, RatioOfRates, ABC):
    """The ratio is that of the two standardized rates or their odds, and not the model's own."""

    def _tested(self, effect: float, error: float) -> Contrast:
        return self._wald_test(LogRatio(effect, error))

    def _without_model(self, sample: OutcomeSample) -> Contrast:
        return RatioOfRates.compare_sample(self, sample)

    def _is_mantel_haenszel_test(self, sample: OutcomeSample) -> bool:
        return self._null_ratio == 1 and self._with_model(sample) is None


class AdjustedRiskRatioTest(AdjustedRatioTest, RiskRatioTest):
    table_model = AdjustedRiskRatioTable


class AdjustedOddsRatioTest(AdjustedRatioTest, OddsRatioTest):
    table_model = AdjustedOddsRatioTable
