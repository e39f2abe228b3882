"""The `adjusted-rates` calculator: two rates standardized by a logistic model."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit, logit

from trialstats.arguments import Amount, Confidence, Sides, checked
from trialstats.compare.means import means_test_of
from trialstats.compare.outcomes.cumulative_logit import fit_cumulative_logit
from trialstats.compare.outcomes.estimates import LogRatio, RatioResult
from trialstats.compare.outcomes.inputs import (
    BinaryOutcome,
    NumericCovariates,
    checked_binary_sample,
)
from trialstats.compare.risk_sets import Arm, Stratum
from trialstats.compare.samples import OutcomeSample
from trialstats.compare.significance import HigherIsBetter
from trialstats.errors import InputError
from trialstats.results import Floats

RateMeasure = Literal["difference", "ratio", "odds-ratio"]


class AdjustedRates(RatioResult):
    """`rates` are (control, experimental). A difference's standard error is on its own scale.

    If any term has no estimate, as under separation, `converged` is false and there are no figures.
    """

    converged: bool
    rates: tuple[float, float] | None = None


@checked
def adjusted_rates(
    *,
    outcome: BinaryOutcome,
    arm: Arm,
    stratum: Stratum = None,
    covariates: NumericCovariates = None,
    measure: Annotated[
        RateMeasure, Field(description="difference, ratio or odds-ratio.")
    ] = "difference",
    higher_is_better: HigherIsBetter = True,
    margin: Annotated[
        Amount | None,
        Field(description="The largest acceptable loss (0), or the ratio under the null (1)."),
    ] = None,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> AdjustedRates:
    """Two rates adjusted for strata and covariates, with their difference, ratio or odds ratio.

    A logistic model predicts every subject in each arm. The variance is that of Ye and others
    (2023), which holds if the model is wrong. The odds ratio is that of the rates, not the model's.
    """
    if measure == "difference" and (margin or 0) >= 1:
        raise InputError("margin: must be a difference of rates, below 1.")
    if measure != "difference" and margin == 0:
        raise InputError("margin: must be the ratio under the null hypothesis, above 0.")
    fit = standardized_rates(checked_binary_sample(outcome, arm, stratum, covariates))
    if not (fit and fit.converged):
        return AdjustedRates(converged=False)
    rates = (fit.rates[0], fit.rates[1])
    effect, error = fit.effect(measure)
    if error is None:
        estimate = effect if measure == "difference" else math.exp(effect)
        return AdjustedRates(converged=True, rates=rates, estimate=estimate)
    if measure != "difference":
        ratio = LogRatio(effect, error)
        z = ratio.z_against(margin or 1)
        tested = RatioResult.of(ratio, z, higher_is_better, sides, confidence)
        return AdjustedRates(**dict(tested), converged=True, rates=rates)
    benefit = effect if higher_is_better else -effect
    test = means_test_of(effect, benefit + (margin or 0), error, None, sides, confidence)
    return AdjustedRates(
        converged=True,
        rates=rates,
        estimate=effect,
        standard_error=error,
        interval=test.interval,
        z=test.z,
        p_value=test.p_value,
    )


@dataclass(frozen=True)
class StandardizedRates:
    """The rates of the control and the experimental arm. `converged` is as for their model."""

    rates: Floats
    covariance: Floats
    converged: bool

    def effect(self, measure: RateMeasure) -> tuple[float, float | None]:
        """The difference or the log ratio, and its standard error by the delta method.

        In a very small sample the variance can come out negative, and there is then no error.
        """
        rates = self.rates
        if measure == "difference":
            scaled, slopes = rates, np.ones(2)
        elif measure == "ratio":
            scaled, slopes = np.log(rates), 1 / rates
        else:
            scaled, slopes = logit(rates), 1 / (rates * (1 - rates))
        gradient = slopes * [-1, 1]
        variance = float(gradient @ self.covariance @ gradient)
        return float(scaled[1] - scaled[0]), math.sqrt(variance) if variance > 0 else None


def standardized_rates(sample: OutcomeSample) -> StandardizedRates | None:
    """The rates, or None if the arm has no estimate in the logistic model."""
    fit = fit_cumulative_logit(sample)
    sizes = np.bincount(sample.arm, minlength=2)
    if fit is None or sizes.min() < 2:
        return None
    shifts = fit.odds_ratio.value * (np.array([[0.0], [1.0]]) - sample.arm)
    predicted = expit(fit.logits + shifts)  # of every subject, as if in each arm
    columns = np.vstack([sample.outcome, predicted])
    within = np.array([np.cov(columns[:, members]) for members in (~sample.arm, sample.arm)])
    with_outcome = within[:, 0, 1:]
    overall = np.cov(predicted)
    residual = within[:, 0, 0] - 2 * np.diag(with_outcome) + np.diag(overall)
    shared = (with_outcome + with_outcome.T - overall) / sizes.sum()
    covariance = shared + np.diag(residual / sizes)
    return StandardizedRates(predicted.mean(axis=1), covariance, fit.converged)
