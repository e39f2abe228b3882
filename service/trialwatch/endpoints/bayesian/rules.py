"""Bayesian rules for two arms: the posterior probability of benefit, for each kind of endpoint."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from trialstats.compare.cox import hazard_ratio_of
from trialstats.compare.inversion import LogRankTest
from trialstats.compare.posterior import (
    Beta,
    beta_update,
    normal_update,
    probability_of_lead,
)
from trialstats.compare.samples import OutcomeSample, TimeToEventSample
from trialstats.compare.significance import critical_z
from trialstats.compare.strata import StratumSummaries, compare_means, compare_rates
from trialwatch.endpoints.bayesian.tables import (
    BinaryPosteriorTable,
    ContinuousPosteriorTable,
    PosteriorTable,
    SurvivalPosteriorTable,
)
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast, Endpoint, LookCorrelation
from trialwatch.endpoints.outcomes.binary import Binary
from trialwatch.endpoints.outcomes.continuous import Continuous
from trialwatch.endpoints.outcomes.outcome_test import OutcomeTest
from trialwatch.endpoints.posterior_cutoffs import (
    NOT_WITH_HYPOTHESES,
    BetaPair,
)
from trialwatch.endpoints.survival.time_to_event_test import TimeToEventTest
from trialwatch.views.estimates import ReportedFigure

_LEAST_TAIL = 1e-12  # quadrature cannot tell a probability nearer to 0 or 1
_LIKE_A_RATIO = 0.5  # a log hazard ratio this high is more likely a hazard ratio


class PosteriorRule(Endpoint, ABC):
    """Its z is the normal quantile of the posterior probability of benefit, and gives no p-value.

    The estimate and its interval are those of the data alone.
    """

    table: PosteriorTable

    def refusals(self) -> Iterator[tuple[str, str]]:
        if self.protocol.hypotheses:
            yield f"{self.key}.test", f"posterior-benefit {NOT_WITH_HYPOTHESES}"
        elif len(self.protocol.arms) > 2:
            yield f"{self.key}.test", "posterior-benefit is for two arms."

    @property
    def correlation(self) -> LookCorrelation:
        return "count"  # no bound depends on it

    @property
    def why_no_conditional_power(self) -> str:
        return "the rule is on the posterior probability, and not on a test statistic"

    @property
    def why_no_adjusted_estimate(self) -> str:
        return "a rule on the posterior probability holds no alpha to adjust them by"

    @property
    def benefit_in_words(self) -> str:
        """The statement whose posterior probability is computed."""
        side = "above" if self.higher_favors_treatment else "below"
        return f"the {self.measure} is {side} {round(self.estimate_of(0), 12) + 0.0:.4g}"

    @property
    @abstractmethod
    def prior_in_words(self) -> str: ...

    def _posterior_figures(self, center: str, *values: float) -> tuple[ReportedFigure, ...]:
        """Return the posterior's center and the limits of its central 95%, as estimates."""
        names = (f"posterior_{center}", "credible_lower", "credible_upper")
        titles = (
            f"Posterior {center} of the {self.measure}",
            "95% credible interval, from",
            "95% credible interval, to",
        )
        return tuple(
            ReportedFigure(name=name, title=title, value=value)
            for name, title, value in zip(names, titles, values, strict=True)
        )


class BinaryPosterior(PosteriorRule, OutcomeTest, Binary):
    """Each arm's rate has a beta prior, and the posterior is exact."""

    table_model = BinaryPosteriorTable
    table: BinaryPosteriorTable

    def warnings(self) -> Iterator[str]:
        if self.table.strata:
            yield "The posterior of two rates pools the strata. They are only described."

    @property
    def margin_effect(self) -> float:
        return super().margin_effect - self.table.test.threshold

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return "beta posterior of each arm's rate"

    @property
    def prior_in_words(self) -> str:
        test = self.table.test
        treated, control = (
            "beta({:g}, {:g})".format(*each) for each in (test.prior, self._control_prior)
        )
        if treated == control:
            return f"Each arm's rate has a {treated} prior."
        return f"The experimental arm's rate has a {treated} prior, and the control's a {control}."

    def compare_sample(self, sample: OutcomeSample) -> Contrast:
        if sample.arm.all() or not sample.arm.any():
            return Contrast()
        better, worse = self._posteriors(sample)[:: self._benefit_sign]
        probability = probability_of_lead(better, worse, -self.margin_effect)
        return Contrast(
            estimate=float(sample.outcome[sample.arm].mean() - sample.outcome[~sample.arm].mean()),
            z=float(ndtri(np.clip(probability, _LEAST_TAIL, 1 - _LEAST_TAIL))),
        )

    def compare(self, pair: ArmAndControl) -> Contrast:
        sample, _ = self.sample_of(pair)
        z = self.compare_sample(sample).z
        if z is None:
            return Contrast()
        pooled = StratumSummaries.of(sample.outcome, sample.arm, np.zeros_like(sample.stratum))
        observed = Contrast.of(compare_rates(pooled, self._benefit_sign, 0, stratified=False))
        treated, control = self._posteriors(sample)

        def exceeded_with(chance: float) -> float:
            return brentq(lambda lead: probability_of_lead(treated, control, lead) - chance, -1, 1)

        mean = treated[0] / sum(treated) - control[0] / sum(control)
        figures = self._posterior_figures("mean", mean, exceeded_with(0.975), exceeded_with(0.025))
        contrast = replace(observed, z=z, figures=figures)
        if not pair.by_period:
            return contrast
        return contrast.with_notes(
            "The allocation ratio has changed. The posterior pools the periods, so a drift in "
            "prognosis would bias it."
        )

    @property
    def _control_prior(self) -> BetaPair:
        return self.table.test.control_prior or self.table.test.prior

    def _posteriors(self, sample: OutcomeSample) -> tuple[Beta, Beta]:
        """Return that of the experimental arm's rate, and that of the control's."""
        treated = sample.outcome[sample.arm]
        control = sample.outcome[~sample.arm]
        return (
            beta_update(self.table.test.prior, int(treated.sum()), len(treated)),
            beta_update(self._control_prior, int(control.sum()), len(control)),
        )


class NormalPosteriorRule(PosteriorRule, ABC):
    """The estimate, or a ratio's log, is taken as normal with a known error. So is its prior."""

    table: ContinuousPosteriorTable | SurvivalPosteriorTable

    @property
    def prior_in_words(self) -> str:
        test = self.table.test
        name = f"log {self.measure}" if self.no_difference else self.measure
        if test.prior_sd is None:
            return f"The {name} has a flat prior."
        moments = f"mean {test.prior_mean:g} and standard deviation {test.prior_sd:g}"
        return f"The {name} has a normal prior, with {moments}."

    def _with_posterior(self, observed: Contrast, value: float, information: float) -> Contrast:
        """Return a contrast with the posterior's z. `value` is its estimate, or a ratio's log."""
        test = self.table.test
        mean, precision = normal_update(value, information**-0.5, test.prior_mean, test.prior_sd)
        sd = precision**-0.5
        sign = 1 if self.higher_favors_treatment else -1
        summary = [mean, mean - critical_z(0.95) * sd, mean + critical_z(0.95) * sd]
        if self.no_difference:
            figures = self._posterior_figures("median", *np.exp(np.clip(summary, -700, 700)))
        else:
            figures = self._posterior_figures("mean", *summary)
        z = (sign * mean + self.margin_effect) / sd
        return replace(observed, z=z, information=information, figures=figures)


class ContinuousPosterior(NormalPosteriorRule, OutcomeTest, Continuous):
    table_model = ContinuousPosteriorTable
    table: ContinuousPosteriorTable

    @property
    def margin_effect(self) -> float:
        return super().margin_effect - self.table.test.threshold

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._with_its_terms("normal posterior of the difference in means")

    def compare_sample(self, sample: OutcomeSample) -> Contrast:
        cells = StratumSummaries.of(sample.outcome, sample.arm, sample.stratum)
        stratified = bool(self.table.strata or sample.stratum.any())
        observed = Contrast.of(compare_means(cells, self._benefit_sign, 0, stratified=stratified))
        if observed.estimate is None or not observed.information:
            return replace(observed, z=None)
        return self._with_posterior(observed, observed.estimate, observed.information)


class SurvivalPosterior(NormalPosteriorRule, TimeToEventTest):
    table_model = SurvivalPosteriorTable
    table: SurvivalPosteriorTable

    def warnings(self) -> Iterator[str]:
        test = self.table.test
        if test.threshold >= _LIKE_A_RATIO:
            yield (
                f"The threshold is on the scale of the log: {test.threshold:g} means that "
                f"{self.benefit_in_words}. For any benefit, write 0."
            )
        if test.prior_mean >= _LIKE_A_RATIO:
            yield (
                f"prior_mean is on the scale of the log: {test.prior_mean:g} is a hazard ratio of "
                f"{math.exp(test.prior_mean):.3g}. For no difference, write 0."
            )

    @property
    def margin_effect(self) -> float:
        return super().margin_effect - self.table.test.threshold

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._with_its_terms("normal posterior of the log hazard ratio of a Cox model")

    def compare_sample(self, sample: TimeToEventSample) -> Contrast:
        sets = sample.survival.risk_sets
        if found := hazard_ratio_of(sets):
            observed = Contrast(found.estimate, found.interval)
            information = found.log_standard_error**-2
            return self._with_posterior(observed, math.log(found.estimate), information)
        log_rank = LogRankTest(sets)
        if log_rank.z is None:
            return Contrast()
        one_step = -log_rank.z / math.sqrt(log_rank.information)
        return self._with_posterior(Contrast(), one_step, log_rank.information).with_notes(
            "The hazard ratio has no finite estimate, so the posterior is from Peto's one-step "
            "estimate: observed less expected events, over their variance."
        )

    def detail(self, pair: ArmAndControl, crossed_at: float | None) -> None:
        """The further analyses of survival are of the log-rank test, so it has none."""
