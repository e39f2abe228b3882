"""The `adjusted-means` calculator: the analysis of covariance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Amount, Confidence, Number, Sides, checked
from trialstats.compare.means import means_test_of
from trialstats.compare.outcomes.inputs import NumericCovariates, checked_sample
from trialstats.compare.risk_sets import Arm, Stratum
from trialstats.compare.samples import OutcomeSample
from trialstats.compare.significance import HigherIsBetter
from trialstats.errors import InputError
from trialstats.results import Floats, Result

Robust = Annotated[bool, Field(description="The HC2 sandwich variance, or else the usual one.")]
_COLLINEAR = 1e-7  # of a term's length, which the terms before it must leave unexplained
_ROUNDING = 1e-9


class AdjustedMeans(Result):
    """`estimate` is experimental less control. `z` has the one-sided p-value of the t statistic."""

    estimate: float
    standard_error: float
    degrees_of_freedom: int
    interval: tuple[float, float]
    z: float
    p_value: float


@checked
def adjusted_means(
    *,
    outcome: Annotated[Sequence[Number], Field(description="Each subject's outcome.")],
    arm: Arm,
    stratum: Stratum = None,
    covariates: NumericCovariates = None,
    robust: Robust = True,
    higher_is_better: HigherIsBetter = True,
    margin: Annotated[Amount, Field(description="The largest loss that is acceptable.")] = 0.0,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> AdjustedMeans:
    """The difference in means, adjusted for strata and covariates by least squares (ANCOVA).

    The robust variance is HC2, of MacKinnon and White (1985). z above 0 is for benefit.
    """
    fit = fit_least_squares(checked_sample(outcome, arm, stratum, covariates))
    if fit is None:
        raise InputError(
            f"{'covariates' if covariates else 'stratum'}: the terms are collinear. One is "
            "constant, or follows from the arm, the strata and the covariates. Leave it out."
        )
    if fit.degrees_of_freedom < 1:
        raise InputError("outcome: must have more values than the model has terms.")
    if robust and (alone := np.flatnonzero(fit.leverages > 1 - _ROUNDING)).size:
        raise InputError(
            f"outcome, item {alone[0] + 1}: has a leverage of 1, as the only subject of an arm, a "
            "stratum or a level has. Pool that stratum or level, or set robust to false."
        )
    error = fit.standard_error(robust=robust)
    if error is None:
        raise InputError("outcome: is fitted exactly by the model, so it shows no variance.")
    benefit = fit.estimate if higher_is_better else -fit.estimate
    test = means_test_of(
        fit.estimate, benefit + margin, error, fit.degrees_of_freedom, sides, confidence
    )
    return AdjustedMeans(
        estimate=fit.estimate,
        standard_error=error,
        degrees_of_freedom=fit.degrees_of_freedom,
        interval=test.interval,
        z=test.z,
        p_value=test.p_value,
    )


@dataclass(frozen=True)
class LeastSquaresFit:
    """The arm's coefficient, which is the sum of the outcomes under `weights`."""

    estimate: float
    degrees_of_freedom: int
    weights: Floats
    residuals: Floats
    leverages: Floats
    largest_outcome: float  # in size, by which rounding is told from variance

    def standard_error(self, *, robust: bool) -> float | None:
        """The estimate's standard error, or None if the data show no variance for it.

        A subject with a leverage of 1 shows none, which matters only if it has any weight.
        """
        if self.degrees_of_freedom < 1:
            return None
        squared_weights = self.weights**2
        if robust:
            shown = self.leverages <= 1 - _ROUNDING
            if squared_weights[~shown].sum() > _ROUNDING * squared_weights.sum():
                return None
            variances = self.residuals[shown] ** 2 / (1 - self.leverages[shown])
            variance = squared_weights[shown] @ variances
        else:
            residual_variance = self.residuals @ self.residuals / self.degrees_of_freedom
            variance = squared_weights.sum() * residual_variance
        rounding = 1e-13 * self.largest_outcome * math.sqrt(squared_weights.sum())
        error = math.sqrt(variance)
        return error if error > max(rounding, 1e-150) else None


def fit_least_squares(sample: OutcomeSample) -> LeastSquaresFit | None:
    """The fit of the arm, the strata and the covariates, or None if they are collinear.

    Strata are taken out by centering within them (Frisch and Waugh 1933), so they need no columns.
    """
    sizes = np.bincount(sample.stratum)
    terms = np.column_stack([sample.covariates, sample.arm.astype(float)])
    freedom = len(terms) - np.count_nonzero(sizes) - terms.shape[1]
    if freedom < 0:
        return None

    def centered(column: Floats) -> Floats:
        means = np.bincount(sample.stratum, column) / sizes.clip(min=1)
        return np.asarray(column - means[sample.stratum])

    basis, triangle = np.linalg.qr(np.column_stack([*map(centered, terms.T)]))
    if (np.abs(np.diag(triangle)) <= _COLLINEAR * np.linalg.norm(terms, axis=0)).any():
        return None
    outcome = centered(sample.outcome)
    weights = basis[:, -1] / triangle[-1, -1]
    return LeastSquaresFit(
        estimate=float(weights @ outcome),
        degrees_of_freedom=int(freedom),
        weights=weights,
        residuals=outcome - basis @ (basis.T @ outcome),
        leverages=1 / sizes[sample.stratum] + (basis**2).sum(axis=1),
        largest_outcome=float(np.abs(sample.outcome).max()),
    )
