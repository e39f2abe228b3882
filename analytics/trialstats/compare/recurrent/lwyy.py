"""The proportional rates model of Lin, Wei, Yang and Ying (2000).

It is a stratified Cox model of all events, with Breslow's ties and a variance that is robust to
any dependence between the events of one subject.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from trialstats.compare.recurrent.fitting import RateRatioFit, maximum_of
from trialstats.compare.regression import inverse_information
from trialstats.compare.samples import RecurrentSample
from trialstats.results import Floats, Integers

_NO_VARIANCE = 1e-14


class RobustScore(NamedTuple):
    """A z that is above 0 for a lower rate in the experimental arm, and the information."""

    z: float
    information: float


def fit_lwyy(sample: RecurrentSample) -> RateRatioFit | None:
    """The rate ratio, or None if it has no estimate or no variance."""
    if not sample.events_by_arm.all():
        return None
    likelihood = _RateLikelihood.of(sample, sample.covariates)
    beta = maximum_of(likelihood.at, np.zeros(likelihood.terms.shape[1]))
    if beta is None:
        return None
    rates = likelihood.rates_at(beta)
    covariance, _ = inverse_information(likelihood.information(rates))
    influence = likelihood.residuals(rates) @ covariance[0]
    variance = float(influence @ influence)
    return RateRatioFit(float(beta[0]), math.sqrt(variance)) if variance > _NO_VARIANCE else None


def robust_score(sample: RecurrentSample, rate_ratio: float) -> RobustScore | None:
    """The robust score test of a rate ratio (Lawless and Nadeau 1995), without covariates.

    It exists even if an arm has no events.
    """
    if len(sample.event_times) == 0:
        return None
    likelihood = _RateLikelihood.of(sample, sample.covariates[:, :0])
    rates = likelihood.rates_at(np.array([math.log(rate_ratio)]))
    residuals = likelihood.residuals(rates)[:, 0]
    variance = float(residuals @ residuals)
    if variance < _NO_VARIANCE:
        return None
    slope = float(likelihood.information(rates)[0, 0])
    return RobustScore(-float(residuals.sum()) / math.sqrt(variance), slope**2 / variance)


class _FittedRates(NamedTuple):
    """The model at some coefficients."""

    log_weights: Floats  # by subject
    at_risk: Floats  # by event: the sum of the weights at risk
    means: Floats  # by event: the weighted mean of the terms at risk
    expected: Floats  # by subject: the events expected over its follow-up
    expected_means: Floats  # by subject: the sum of `means` over those


@dataclass(frozen=True)
class _RateLikelihood:
    """The partial likelihood. Subjects are in order of stratum and length of follow-up."""

    terms: Floats
    event_subjects: Integers
    first_at_risk: Integers  # for each event, the first subject who is followed that long
    stratum_edges: list[int]

    @classmethod
    def of(cls, sample: RecurrentSample, covariates: Floats) -> Self:
        subjects = len(sample.arm)
        times = np.concatenate([sample.follow_up, sample.event_times])
        strata = np.concatenate([sample.stratum, sample.stratum[sample.event_subjects]])
        keys = strata * len(times) + np.unique(times, return_inverse=True)[1]
        order = np.argsort(keys[:subjects], kind="stable")
        return cls(
            terms=np.column_stack([sample.arm - 0.5, covariates])[order],
            event_subjects=np.argsort(order)[sample.event_subjects],
            first_at_risk=keys[order].searchsorted(keys[subjects:]),
            stratum_edges=[0, *np.cumsum(np.bincount(sample.stratum)).tolist()],
        )

    def at(self, beta: Floats) -> tuple[float, Floats, Floats]:
        """The log likelihood, its gradient and the information."""
        rates = self.rates_at(beta)
        value = rates.log_weights[self.event_subjects].sum() - np.log(rates.at_risk).sum()
        score = (self.terms[self.event_subjects] - rates.means).sum(axis=0)
        return float(value), score, self.information(rates)

    def rates_at(self, beta: Floats) -> _FittedRates:
        index = self.terms @ beta
        log_weights = (index - index.max()).clip(min=-600)
        weights = np.exp(log_weights)[:, None]
        weighted = np.hstack([weights, weights * self.terms])
        sums = self._sums_in_strata(weighted, direction=-1)[self.first_at_risk]
        at_risk = sums[:, :1]
        moments = sums / at_risk
        steps = self._by_subject(self.first_at_risk, moments / at_risk)
        expected = weights * self._sums_in_strata(steps, direction=1)
        return _FittedRates(
            log_weights, at_risk[:, 0], moments[:, 1:], expected[:, 0], expected[:, 1:]
        )

    def information(self, rates: _FittedRates) -> Floats:
        return np.asarray(self.terms.T * rates.expected @ self.terms - rates.means.T @ rates.means)

    def residuals(self, rates: _FittedRates) -> Floats:
        """Each subject's part of the score: that of its events, less that of those expected."""
        own = self._by_subject(self.event_subjects, self.terms[self.event_subjects] - rates.means)
        return np.asarray(own - self.terms * rates.expected[:, None] + rates.expected_means)

    def _by_subject(self, subjects: Integers, values: Floats) -> Floats:
        """The sums of rows of values, each of which belongs to a subject."""
        return np.column_stack([np.bincount(subjects, each, len(self.terms)) for each in values.T])

    def _sums_in_strata(self, values: Floats, direction: int) -> Floats:
        """Running sums down each stratum's subjects or, if `direction` is -1, up them."""
        sums = np.empty_like(values)
        for start, end in pairwise(self.stratum_edges):
            np.cumsum(values[start:end][::direction], axis=0, out=sums[start:end][::direction])
        return sums
