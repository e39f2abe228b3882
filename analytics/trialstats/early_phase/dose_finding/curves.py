"""Dose-toxicity curves with one parameter, and that parameter's posterior.

The parameter is a column of values, and what is by dose runs along the last axis.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit, logit, softmax

from trialstats.quadrature import rule_over
from trialstats.results import Floats

_NEGLIGIBLE = 45.0  # how far the log posterior falls before it is left out


@dataclass(frozen=True)
class LogisticModel:
    """The logistic dose-toxicity model.

    expit(intercept + a (logit skeleton - intercept)), where a is standard exponential.
    """

    skeleton: Floats
    intercept: float
    support = (0.0, 1e9)

    def log_prior(self, a: Floats) -> Floats:
        return -a

    def log_chances(self, a: Floats) -> tuple[Floats, Floats]:
        """The log probabilities of a toxicity, and of none."""
        odds = self.intercept + a * (logit(self.skeleton) - self.intercept)
        return log_expit(odds), log_expit(-odds)

    def crossings(self, target: float) -> Floats:
        """The parameters at which the doses have that toxicity."""
        slopes = logit(self.skeleton) - self.intercept
        return np.asarray((logit(target) - self.intercept) / slopes[slopes != 0])


@dataclass(frozen=True)
class PowerModel:
    """The power, or empiric, dose-toxicity model.

    skeleton ** exp(a), where a is normal with mean 0.
    """

    skeleton: Floats
    prior_sd: float
    support = (-300.0, 300.0)

    def log_prior(self, a: Floats) -> Floats:
        return -((a / self.prior_sd) ** 2) / 2

    def log_chances(self, a: Floats) -> tuple[Floats, Floats]:
        toxic = np.exp(a) * np.log(self.skeleton)
        return toxic, np.log(-np.expm1(toxic))

    def crossings(self, target: float) -> Floats:
        return np.asarray(np.log(np.log(target) / np.log(self.skeleton)))


def posterior(
    curve: LogisticModel | PowerModel, subjects: Floats, toxicities: Floats, target: float
) -> tuple[Floats, Floats]:
    """The parameter's posterior, as quadrature nodes and their probabilities.

    No panel straddles a dose's crossing of the target.
    """

    def log_density(a: Floats) -> Floats:
        toxic, spared = curve.log_chances(a[:, None])
        return np.asarray(
            curve.log_prior(a) + toxic @ toxicities + spared @ (subjects - toxicities)
        )

    # The density is log-concave, so narrowing a grid around its highest points cannot lose it.
    edges = np.linspace(*curve.support, 401)
    for _ in range(8):
        heights = log_density(edges)
        kept = np.flatnonzero(heights >= heights.max() - _NEGLIGIBLE)
        edges = np.linspace(edges[max(kept[0] - 1, 0)], edges[min(kept[-1] + 1, 400)], 401)
    edges = np.union1d(edges, curve.crossings(target).clip(edges[0], edges[-1]))
    nodes, weights = rule_over(edges, 10)
    return nodes, softmax(log_density(nodes) + np.log(np.maximum(weights, 1e-300)))
