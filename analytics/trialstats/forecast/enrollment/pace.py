"""The pace of enrollment from here on, judged from all sites together."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from trialstats.forecast import sampling
from trialstats.forecast.prior import PLAN_WEIGHT
from trialstats.results import Floats

_RECENT_SHARE = 0.25  # of the trial's age
_RECENT_SUBJECTS = 20
_TREND_CARRIED = 0.4  # at most this much of the recent change in log rate is still to come
_TREND_SD = 0.3  # the prior spread of that change, toward which a noisy one is shrunk
_VOLATILITY = 0.35  # of the log rate, over a span as long as the trial's age

# The ends of the steps in which the pace may change, in multiples of the trial's age.
STEPS = np.append(0, np.geomspace(0.04, 4, 14))
MIDDLES = (STEPS[1:] + STEPS[:-1]) / 2


@dataclass(frozen=True)
class RecentPace:
    """Recent enrollment: the subjects in a window of days, and the shrunken change in log rate."""

    subjects: float
    window: float
    trend: float
    age: float  # of the trial, in days

    @classmethod
    def of(cls, days: Floats, planned_rate: float | None) -> Self:
        """The recent pace, from each subject's days since randomization and any planned rate."""
        age = float(days.max(initial=0))
        window = max(_RECENT_SHARE * age, np.sort(days)[:_RECENT_SUBJECTS].max(initial=0))
        recent = int((days <= window).sum())
        trend = 0.0
        earlier = int((days <= 2 * window).sum()) - recent
        if earlier:
            change = math.log(recent / window) - math.log(earlier / min(window, age - window))
            trend = change * _TREND_SD**2 / (_TREND_SD**2 + 1 / recent + 1 / earlier)
        if planned_rate is None:
            return cls(recent, window, trend, age)
        window += PLAN_WEIGHT / planned_rate
        return cls(recent + PLAN_WEIGHT, window, trend, max(age, window))

    def rates(self, normals: Floats) -> Floats:
        """Subjects a day, one for each draw."""
        rate = sampling.gammas(self.subjects, normals[0]) / self.window
        return np.asarray(rate * np.exp(_TREND_CARRIED * self.trend * ndtr(normals[1])))


def wander(normals: Floats) -> Floats:
    """What the pace is multiplied by in each step, as its logarithm takes a random walk."""
    covariance = _VOLATILITY**2 * np.minimum.outer(MIDDLES, MIDDLES)
    return np.exp(sampling.correlated(covariance, np.diff(-np.exp(-STEPS)), normals))
