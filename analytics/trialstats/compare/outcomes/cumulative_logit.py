"""The model logit P(outcome <= level j) = t_j - x'b of McCullagh (1980), by maximum likelihood.

With two levels it is logistic regression. The thresholds and the strata's effects are *intercepts*.
They have no columns, so memory grows only with the subjects, however many there are of either.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, logit

from trialstats.compare.outcomes.estimates import LogRatio, RatioScore
from trialstats.compare.outcomes.intercepts import InterceptInformation
from trialstats.compare.regression import inverse_information
from trialstats.compare.samples import OutcomeSample
from trialstats.results import Floats, Integers

_LEAST_GAIN = 1e-8  # in twice the log likelihood, below which a Newton step is the last
_LONGEST_STEP = 5
# Where the likelihood has stopped rising, these are the marks of a term that runs off.
_RUNNING_STEP = 0.02
_RUNNING_ERROR = 300


@dataclass(frozen=True)
class CumulativeLogitFit:
    """A fit in which the arm has an estimate.

    Unless it has `converged`, another term has none, as a stratum whose outcomes are all at one end
    has none. The rest are then at the values that they approach as that term runs off.
    """

    odds_ratio: LogRatio
    log_likelihood: float
    converged: bool
    logits: Floats  # of being above the lowest level, for each subject


def fit_cumulative_logit(sample: OutcomeSample) -> CumulativeLogitFit | None:
    """The fit over the levels that occur, or None if the arm's odds ratio has no estimate."""
    model = _LogitModel.of(sample)
    found = model and model.maximum(held_log_ratio=None)
    if not (model and found):
        return None
    parameters, step = found
    covariance, estimable = inverse_information(step.information)
    error = math.sqrt(covariance[0, 0])
    if not estimable[0] or error > _RUNNING_ERROR:
        return None
    return CumulativeLogitFit(
        odds_ratio=LogRatio(float(parameters[model.intercepts]), error),
        log_likelihood=model.log_likelihood(parameters),
        converged=bool(estimable.all() and np.abs(step.change).max() < _RUNNING_STEP),
        logits=model.predictor(parameters) - parameters[0],
    )


def cumulative_logit_score(sample: OutcomeSample, null_ratio: float) -> RatioScore | None:
    """The score test of an odds ratio, which exists even where the arms do not overlap."""
    model = _LogitModel.of(sample)
    found = model and model.maximum(held_log_ratio=math.log(null_ratio))
    if not found:
        return None
    step = found[1]
    covariance, estimable = inverse_information(step.information)
    error = math.sqrt(covariance[0, 0])
    if not estimable[0] or error > _RUNNING_ERROR:
        return None
    return RatioScore(float(covariance[0] @ step.score) / error, error**-2)


@dataclass(frozen=True)
class _NewtonStep:
    change: Floats  # in every parameter
    gain: float  # in twice the log likelihood, were it quadratic
    # Those of the arm and the covariates, less what the intercepts explain.
    score: Floats
    information: Floats


@dataclass(frozen=True)
class _LogitModel:
    """The parameters are the thresholds, then all strata but the first, and then the terms."""

    level: Integers  # each subject's place among the levels that occur
    counts: Integers  # by level
    stratum: Integers
    strata: int
    terms: Floats  # the arm, and then the covariates

    @classmethod
    def of(cls, sample: OutcomeSample) -> Self | None:
        """The model, or None if the subjects are all at one level or in one arm."""
        _, level, counts = np.unique(sample.outcome, return_inverse=True, return_counts=True)
        if len(counts) < 2 or sample.arm.all() or not sample.arm.any():
            return None
        names, stratum = np.unique(sample.stratum, return_inverse=True)
        terms = np.column_stack([sample.arm - sample.arm.mean(), sample.covariates])
        return cls(level, counts, stratum, len(names), terms)

    @property
    def thresholds(self) -> int:
        return len(self.counts) - 1

    @property
    def intercepts(self) -> int:
        return self.thresholds + self.strata - 1

    def predictor(self, parameters: Floats) -> Floats:
        by_stratum = np.append(0.0, parameters[self.thresholds : self.intercepts])
        return np.asarray(by_stratum[self.stratum] + self.terms @ parameters[self.intercepts :])

    def log_likelihood(self, parameters: Floats) -> float:
        """A level's chance F(upper) - F(lower) is F(upper) F(-lower) (1 - exp(lower - upper))."""
        gaps = np.diff(parameters[: self.thresholds])
        if (gaps <= 0).any():
            return -math.inf
        lower, upper = self._limits(parameters)
        tails = np.logaddexp(0, lower).sum() + np.logaddexp(0, -upper).sum()
        return float(self.counts[1:-1] @ np.log(-np.expm1(-gaps)) - tails)

    def maximum(self, held_log_ratio: float | None) -> tuple[Floats, _NewtonStep] | None:
        """The parameters at the maximum and the last step to it, or None if it is not found.

        Newton's method, halving any step that lowers the likelihood.
        """
        parameters = np.zeros(self.intercepts + self.terms.shape[1])
        parameters[: self.thresholds] = logit(self.counts.cumsum()[:-1] / len(self.level))
        parameters[self.intercepts] = held_log_ratio or 0.0
        value = self.log_likelihood(parameters)
        for _ in range(100):
            try:
                step = self._step(parameters, holds_arm=held_log_ratio is not None)
            except np.linalg.LinAlgError:
                return None
            change = step.change * _LONGEST_STEP / max(np.abs(step.change).max(), _LONGEST_STEP)
            if not np.isfinite(change).all():
                return None
            lowest_allowed = value - 1e-10 * abs(value) - 1e-12
            while (value := self.log_likelihood(parameters + change)) < lowest_allowed:
                change /= 2
            parameters = parameters + change
            if step.gain < _LEAST_GAIN:
                return parameters, step
        return None

    def _limits(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The thresholds below and above each subject's level, less its predictor."""
        limits = np.concatenate([[-np.inf], parameters[: self.thresholds], [np.inf]])
        predictor = self.predictor(parameters)
        return limits[self.level] - predictor, limits[self.level + 1] - predictor

    def _step(self, parameters: Floats, *, holds_arm: bool) -> _NewtonStep:
        lower, upper = self._limits(parameters)
        below = expit(lower)
        above = expit(-upper)
        lower_density = below * expit(-lower)
        upper_density = above * expit(upper)
        weights = lower_density + upper_density
        # The slope of log(1 - exp(-gap)), for the levels between two thresholds.
        gaps = np.diff(parameters[: self.thresholds])
        slopes = np.exp(-gaps) / -np.expm1(-gaps)
        pushes = np.concatenate([[0], self.counts[1:-1] * slopes, [0]])
        intercepts = InterceptInformation(
            level=self.level,
            stratum=self.stratum,
            lower_density=lower_density,
            upper_density=upper_density,
            gap_curvature=pushes[1:-1] * (1 + slopes),
        )
        intercept_score = intercepts.totals(-below, above, below - above)
        intercept_score[: self.thresholds] -= np.diff(pushes)
        crossed = np.column_stack(
            [
                intercepts.totals(-lower_density * term, -upper_density * term, weights * term)
                for term in self.terms.T
            ]
        )
        solved = intercepts.solve(np.column_stack([intercept_score, crossed]))
        score = (below - above) @ self.terms - crossed.T @ solved[:, 0]
        information = (self.terms.T * weights) @ self.terms - crossed.T @ solved[:, 1:]

        free = slice(int(holds_arm), None)
        of_terms = np.zeros(len(score))
        if len(score[free]):
            of_terms[free] = inverse_information(information[free, free])[0] @ score[free]
        change = np.append(solved[:, 0] - solved[:, 1:] @ of_terms, of_terms)
        gain = float(intercept_score @ solved[:, 0] + score @ of_terms)
        return _NewtonStep(change, gain, score, information)
