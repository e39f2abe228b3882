"""What an endpoint's distribution has beyond each arm's hazard, rate or mean.

Covariates are independent and standard normal. An endpoint's *prognostic index* is the sum of its
own, scaled to a variance of 1. It enters as the model of each test has it, so that an effect is
the one that the test estimates: in the log hazard, rate or odds, or in a latent normal outcome.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, roots_hermitenorm

from trialstats.results import Floats

Distribution = Literal["survival", "binary", "continuous", "ordinal", "recurrent"]

_SD_OF_LOG_LIFETIME = math.pi / math.sqrt(6)
_SD_OF_LOGISTIC = math.pi / math.sqrt(3)


def is_multiplicative(distribution: Distribution) -> bool:
    """Whether an arm's effect is a ratio: of hazards, of odds or of rates of events."""
    return distribution not in ("binary", "continuous")


@dataclass(frozen=True)
class EndpointFeatures:
    """The defaults leave times exponential, and every subject of an arm alike."""

    effect_delay: float = 0.0  # the days on study for which every arm has the control's hazard
    competing_hazard: float = 0.0  # the same in every arm
    covariates: tuple[str, ...] = ()
    # That of the prognostic index with the outcome, its latent value, or the log of its time.
    covariate_correlation: float = 0.0
    level_probabilities: tuple[float, ...] = ()  # in the control arm of an ordinal outcome
    dispersion: float = 0.0  # the variance of the gamma frailty of recurrent events

    def relative_hazard(self, index: Floats) -> Floats:
        """A subject's hazard over that of a subject with average covariates."""
        return np.exp(-self._slope(_SD_OF_LOG_LIFETIME) * index)

    def relative_rate(self, index: Floats) -> Floats:
        """A subject's rate of recurrent events over the arm's mean."""
        return self.relative_hazard(index) * math.exp(-(self._slope(_SD_OF_LOG_LIFETIME) ** 2) / 2)

    def normal_score(self, own: Floats, index: Floats) -> Floats:
        """A standard normal outcome, from the index and a standard normal draw."""
        correlation = self.covariate_correlation
        return correlation * index + math.sqrt(1 - correlation**2) * own

    def levels(self, logistic: Floats, index: Floats, log_odds_ratio: Floats) -> Floats:
        """Each subject's level from 0, under proportional odds (McCullagh 1980)."""
        slope = self._slope(_SD_OF_LOGISTIC)
        shares_below = np.cumsum(self.level_probabilities)[:-1] / sum(self.level_probabilities)
        thresholds = [_threshold(share, slope) for share in shares_below]
        return np.searchsorted(thresholds, logistic + slope * index + log_odds_ratio).astype(float)

    def _slope(self, residual_sd: float) -> float:
        correlation = self.covariate_correlation
        return residual_sd * correlation / math.sqrt(1 - correlation**2)


class SimulatedCovariates:
    """Each named covariate, by trial and subject."""

    def __init__(
        self, names: Sequence[str], shape: tuple[int, int], rng: np.random.Generator
    ) -> None:
        self._shape = shape
        self.by_name = {name: rng.standard_normal(shape) for name in dict.fromkeys(names)}

    def index(self, features: EndpointFeatures) -> Floats:
        """An endpoint's prognostic index, which is 0 if it has no covariates."""
        if not features.covariates:
            return np.broadcast_to(0.0, self._shape)
        own = [self.by_name[name] for name in features.covariates]
        return np.asarray(np.sum(own, axis=0) / math.sqrt(len(own)))

    def of_trial(self, trial: int, features: EndpointFeatures) -> Floats:
        """An endpoint's covariates in one trial, with a row for each subject."""
        own = [self.by_name[name][trial] for name in features.covariates]
        return np.reshape(own, (len(own), self._shape[1])).T


def time_to_reach(
    lifetime: np.ndarray, hazards: Sequence[Floats], starts: Sequence[float]
) -> Floats:
    """When a cumulative hazard reaches `lifetime`. Each hazard holds from its start to the next."""
    time = np.zeros(lifetime.shape)
    left = lifetime.astype(float)
    for hazard, length in zip(hazards, np.diff([*starts, math.inf]), strict=True):
        with np.errstate(divide="ignore", invalid="ignore"):  # a hazard may be 0
            needed = np.where(left > 0, left / hazard, 0)
            left = np.where(needed > length, left - hazard * length, 0)
        time += np.minimum(needed, length)
    return time


def _threshold(share_below: float, slope: float) -> float:
    """The value that so many lie below, of a logistic draw plus `slope` times a normal one."""
    if not (slope and 0 < share_below < 1):
        return float(logit(min(share_below, 1.0)))
    nodes, weights = roots_hermitenorm(60)

    def excess(threshold: float) -> float:
        return float(np.average(expit(threshold - slope * nodes), weights=weights)) - share_below

    return float(brentq(excess, -1000, 1000))
