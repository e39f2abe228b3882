"""The events and the information that a trial of recurrent events is expected to have by a time.

Each subject's events are a Poisson process, whose rate is gamma between subjects. So a count has
the variance mu + k mu^2, where k is the dispersion. Subjects enter at an even pace.
"""

import math
from dataclasses import dataclass

import numpy as np

from trialstats.compare.recurrent.rate_ratio import RateModel
from trialstats.quadrature import crowded_rule
from trialstats.results import Floats

_NEGLIGIBLE = 40.0  # a cumulative hazard of dropout past which nobody is left
_NODES = 60


@dataclass(frozen=True)
class RecurrentModel:
    """Two arms' rates and follow-up. Every figure is for one subject of the planned size.

    A time counts from the first entry. `cap` is the longest follow-up of a subject.
    """

    control_rate: float
    rate_ratio: float
    dispersion: float
    allocation_ratio: float = 1.0
    dropout_hazard: float = 0.0
    cap: float = math.inf
    accrual_duration: float = 0.0

    @property
    def shares(self) -> Floats:
        return np.array([1, self.allocation_ratio]) / (1 + self.allocation_ratio)

    @property
    def rates(self) -> Floats:
        return self.control_rate * np.array([1, self.rate_ratio])

    def exposure(self, time: float) -> float:
        """The mean follow-up by a time, which is 0 for those who have not entered."""
        return float(self._followed(time)[1].sum())

    def events(self, time: float) -> float:
        return float(self.shares @ self.rates) * self.exposure(time)

    def variance_of_events(self, time: float) -> float:
        """The variance of a subject's count by a time."""
        ages, weights = self._followed(time)
        mean_square = 2 * ages @ weights
        squares = (1 + self.dispersion) * mean_square - weights.sum() ** 2
        return self.events(time) + float(self.shares @ self.rates**2 * squares)

    def information(self, time: float, model: RateModel) -> float:
        """The information on the log rate ratio, with the variance under the alternative.

        For the negative binomial model it is that of Mutze and others (2019), and for LWYY that of
        Tang and Fitzpatrick (2019). With equal follow-up, both are Zhu and Lakkis's (2014) second.
        """
        ages, weights = self._followed(time)
        exposure = weights.sum()
        if exposure <= 0:
            return 0.0
        rates = self.rates
        if model == "lwyy":
            variances = 1 / (rates * exposure) + self.dispersion * 2 * ages @ weights / exposure**2
        else:
            variances = 1 / (
                rates * ((1 + self.dispersion * np.outer(rates, ages)) ** -2 @ weights)
            )
        return 1 / float((variances / self.shares).sum())

    def _followed(self, time: float) -> tuple[Floats, Floats]:
        """Times on study, with weights that integrate over the chance of being followed at each.

        The mean of a function of follow-up that starts at 0 is its slope's sum under those weights.
        """
        reach = _NEGLIGIBLE / self.dropout_hazard if self.dropout_hazard else math.inf
        longest = max(min(time, self.cap, reach), 0)
        of_last_subject = min(max(time - self.accrual_duration, 0), longest)
        points, weights = crowded_rule(_NODES)
        rest = longest - of_last_subject
        ages = np.append(of_last_subject * points, of_last_subject + rest * points)
        chances = np.exp(-self.dropout_hazard * ages)
        if self.accrual_duration:
            chances *= ((time - ages) / self.accrual_duration).clip(0, 1)
        return ages, chances * np.append(of_last_subject * weights, rest * weights)
