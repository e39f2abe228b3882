"""Negative binomial regression of each subject's count of events (Lawless 1987).

A count has the mean mu = follow-up * exp(x'b), and the variance mu + k mu^2.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from trialstats.compare.recurrent.fitting import RateRatioFit, maximum_of
from trialstats.compare.regression import inverse_information
from trialstats.compare.samples import RecurrentSample
from trialstats.results import Floats
from trialstats.roots import root_within

_LOG_DISPERSIONS = (-14.0, 14.0)


def fit_negative_binomial(sample: RecurrentSample) -> RateRatioFit | None:
    """The maximum likelihood fit, or None if the rate ratio has no estimate.

    The standard error is from the expected information. If the counts vary no more than Poisson
    counts do, the dispersion k is 0.
    """
    if not sample.events_by_arm.all():
        return None
    likelihood = _CountLikelihood.of(sample)
    dispersion = 0.0
    beta = maximum_of(partial(likelihood.at, dispersion), np.zeros(likelihood.terms.shape[1]))
    if beta is None:
        return None
    means = likelihood.means(beta)
    excess = float(((likelihood.counts - means) ** 2 - likelihood.counts).sum())
    if excess > 0:
        # The dispersion and the coefficients are nearly orthogonal, so fitting in turn is quick.
        dispersion = excess / float(means @ means)
        for _ in range(200):
            earlier = dispersion
            dispersion = likelihood.best_dispersion(means, earlier)
            beta = maximum_of(partial(likelihood.at, dispersion), beta)
            if beta is None:
                return None
            earlier_means = means
            means = likelihood.means(beta)
            is_settled = np.abs(means - earlier_means).max() < 1e-5 * means.max()
            if is_settled and abs(dispersion - earlier) < 1e-5 * (1 + dispersion):
                break
        else:
            return None
    covariance, _ = inverse_information(likelihood.weighted(means / (1 + dispersion * means)))
    return RateRatioFit(float(beta[0]), math.sqrt(covariance[0, 0]), dispersion)


@dataclass(frozen=True)
class _CountLikelihood:
    """The subjects who were followed at all, in the strata that have events."""

    terms: Floats  # the arm, the covariates and an indicator of each stratum
    offset: Floats  # the log of the count that is expected at its stratum's crude rate
    counts: Floats
    with_more_than: Floats  # the number of subjects with more than 0, 1, 2 ... events

    @classmethod
    def of(cls, sample: RecurrentSample) -> Self:
        counts = sample.counts
        events = np.bincount(sample.stratum, counts)
        exposure = np.bincount(sample.stratum, sample.follow_up)
        kept = (events[sample.stratum] > 0) & (sample.follow_up > 0)
        stratum = sample.stratum[kept]
        indicators = stratum[:, None] == np.flatnonzero(events)
        return cls(
            terms=np.column_stack([sample.arm[kept] - 0.5, sample.covariates[kept], indicators]),
            offset=np.log(sample.follow_up[kept] * events[stratum] / exposure[stratum]),
            counts=counts[kept].astype(float),
            with_more_than=len(counts) - np.cumsum(np.bincount(counts)).astype(float),
        )

    def means(self, beta: Floats) -> Floats:
        return np.asarray(np.exp((self.offset + self.terms @ beta).clip(-200, 200)))

    def weighted(self, weights: Floats) -> Floats:
        """The sum of x x' over the subjects, each with its weight."""
        return np.asarray(self.terms.T * weights @ self.terms)

    def at(self, dispersion: float, beta: Floats) -> tuple[float, Floats, Floats]:
        """The log likelihood but for a constant, its gradient and the observed information."""
        means = self.means(beta)
        inflation = 1 + dispersion * means
        shape = 1 + dispersion * self.counts
        expected = shape @ np.log1p(dispersion * means) / dispersion if dispersion else means.sum()
        value = float(self.counts @ np.log(means) - expected)
        score = (self.counts - means) / inflation @ self.terms
        return value, score, self.weighted(shape * means / inflation**2)

    def best_dispersion(self, means: Floats, guess: float) -> float:
        """The dispersion at which the likelihood is highest, given the means."""
        earlier_events = np.arange(len(self.with_more_than))

        def descent(log_dispersion: float) -> float:
            k = math.exp(log_dispersion)
            scaled = k * means
            of_counts = self.with_more_than @ (k * earlier_events / (1 + k * earlier_events))
            of_means = np.log1p(scaled).sum() / k - (self.counts + 1 / k) @ (scaled / (1 + scaled))
            return -float(of_counts + of_means)

        low, high = _LOG_DISPERSIONS
        start = min(max(math.log(guess), low), high)
        return math.exp(root_within(descent, start, 0.2, low, high))
