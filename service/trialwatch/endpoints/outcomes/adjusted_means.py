"""A continuous endpoint, compared by the analysis of covariance."""

from dataclasses import replace

from trialstats.compare.inversion import InvertibleTest, TTest
from trialstats.compare.means import means_test_of
from trialstats.compare.outcomes.least_squares import LeastSquaresFit, fit_least_squares
from trialstats.compare.samples import OutcomeSample
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast
from trialwatch.endpoints.outcomes.continuous import Continuous, ContinuousTable
from trialwatch.endpoints.outcomes.model_notes import WITHOUT_COVARIATES
from trialwatch.endpoints.outcomes.outcome_test import OutcomeTest
from trialwatch.protocol.endpoint import NamedTest
from trialwatch.views.estimates import ReportedFigure

_NO_VARIANCE = (
    "There is no test, because the outcomes show no variance: they are all alike within the arms "
    "and strata, or an arm has a single subject."
)


class AdjustedMeansSettings(NamedTest):
    robust: bool = True


class AdjustedMeansTable(ContinuousTable):
    test_family = "adjusted-means"
    covariates_adjust = "test"

    test: AdjustedMeansSettings = AdjustedMeansSettings(family="adjusted-means")

    @classmethod
    def is_implied_by(cls, measure: object, *, has_covariates: bool) -> bool:
        return has_covariates


class AdjustedMeansTest(OutcomeTest, Continuous):
    """The t test of the arm's term, in a least squares fit with the strata and covariates."""

    table_model = AdjustedMeansTable
    table: AdjustedMeansTable

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        name = "robust t test" if self.table.test.robust else "t test"
        return self._with_its_terms(f"{name} of an analysis of covariance")

    def compare_sample(self, sample: OutcomeSample) -> Contrast:
        fit, error, notes = self._fit(sample)
        if fit is None:
            return Contrast()
        if error is None:
            return Contrast(fit.estimate).with_notes(_NO_VARIANCE)
        freedom = fit.degrees_of_freedom
        found = means_test_of(fit.estimate, self.effect_of(fit.estimate), error, freedom)
        figures = (
            ReportedFigure(name="standard_error", title="Standard error", value=error),
            ReportedFigure(name="degrees_of_freedom", title="Degrees of freedom", value=freedom),
        )
        return Contrast(found.estimate, found.interval, found.z, found.information, figures, notes)

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        fit, error, _ = self._fit(self.sample_of(pair)[0])
        if not (fit and error):
            return None
        return TTest(self.effect_of(fit.estimate), error, fit.degrees_of_freedom)

    def planned_information(self) -> float | None:
        unadjusted = Continuous.planned_information(self)
        explained = (self.protocol.plan.covariate_correlation or 0) ** 2
        return unadjusted and unadjusted / (1 - explained)

    def _fit(
        self, sample: OutcomeSample
    ) -> tuple[LeastSquaresFit | None, float | None, tuple[str, ...]]:
        """Return the fit, its standard error, and a note if it had to do without the covariates."""
        fit = fit_least_squares(sample) if len(sample.arm) else None
        error = fit.standard_error(robust=self.table.test.robust) if fit else None
        if error or not sample.covariates.size:
            return fit, error, ()
        fit, error, _ = self._fit(replace(sample, covariates=sample.covariates[:, :0]))
        return fit, error, (WITHOUT_COVARIATES,)
