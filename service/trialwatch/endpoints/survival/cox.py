"""The Wald test of a Cox model, adjusted for the protocol's covariates."""

from dataclasses import replace
from typing import Literal

from trialstats.compare.logrank import log_rank_of
from trialstats.compare.regression import CoxFit, Transform, fit_cox
from trialstats.compare.samples import TimeToEventSample
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast, LookCorrelation
from trialwatch.endpoints.survival.endpoint import Survival
from trialwatch.endpoints.survival.time_to_event_test import TimeToEventTable, TimeToEventTest
from trialwatch.protocol.endpoint import NamedTest
from trialwatch.views.estimates import SurvivalDetail

_UNADJUSTED = (
    "The Cox model has no estimate with the covariates, so this analysis leaves them all out."
)
_RUNAWAY_TERM = (
    "A term of the covariates has no finite coefficient, as when a rare label has no events. The "
    "hazard ratio is the value that it approaches as that coefficient grows."
)
_BY_SCORE = (
    "The hazard ratio has no finite estimate, as when an arm has no events, so there is no Wald "
    "test. This z is that of the log-rank test, without covariates."
)
NOTES_ON_FAILED_FITS = frozenset((_UNADJUSTED, _RUNAWAY_TERM, _BY_SCORE))


class CoxSettings(NamedTest):
    ties: Literal["efron", "breslow"] = "efron"


class CoxTable(TimeToEventTable):
    test_family = "cox"
    covariates_adjust = "test"

    test: CoxSettings


class CoxTest(TimeToEventTest):
    """The estimate is the hazard ratio among subjects with the same stratum and covariates."""

    table_model = CoxTable
    table: CoxTable

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._with_its_terms("Wald test of a Cox model")

    def compare_sample(self, sample: TimeToEventSample) -> Contrast:
        if fit := self._fit(sample):
            contrast = self._wald_test(fit)
            return contrast.with_notes(_RUNAWAY_TERM) if fit.not_estimable else contrast
        if sample.covariates.size:
            unadjusted = self._fit(replace(sample, covariates=sample.covariates[:, :0]))
            if unadjusted:
                return self._wald_test(unadjusted).with_notes(_UNADJUSTED)
        return self._score_test(sample)

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> SurvivalDetail | None:
        """Return the further analyses, with proportional hazards tested in the model itself."""
        detail = super().detail(pair, crossed_at)
        fit = self._fit(self.sample_of(pair)[0], "kaplan-meier") if detail else None
        if not (detail and fit and fit.proportionality):
            return detail
        p_value = fit.proportionality.p_values["arm"]
        return detail.model_copy(update={"proportional_hazards_p": p_value})

    @property
    def correlation(self) -> LookCorrelation:
        return "count"

    # Schoenfeld's (1983) formula holds with covariates too, for the adjusted hazard ratio.

    def planned_drift(self, count: float, one_sided_alpha: float) -> float | None:
        return Survival.planned_drift(self, count, one_sided_alpha)

    def planned_information(self) -> float | None:
        return Survival.planned_information(self)

    def _fit(self, sample: TimeToEventSample, transform: Transform | None = None) -> CoxFit | None:
        terms = {f"term {k}": column for k, column in enumerate(sample.covariates.T)}
        return fit_cox(sample.survival, terms, self.table.test.ties == "efron", transform)

    def _wald_test(self, fit: CoxFit) -> Contrast:
        found = fit.result()
        error = float(fit.errors[0])
        effect = self.margin_effect + self._benefit_sign * float(fit.coefficients[0])
        return Contrast(found.hazard_ratio, found.interval, effect / error, error**-2)

    def _score_test(self, sample: TimeToEventSample) -> Contrast:
        sets = self._oriented(sample.survival.risk_sets)
        found = log_rank_of(sets, self.table.margin or 1.0)
        contrast = Contrast(None, None, found.z, found.variance)
        return contrast if found.z is None else contrast.with_notes(_BY_SCORE)
