"""Distributions of the time to an event.

In each, a linear function of log time, the index, has a standard distribution.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, model_validator
from scipy.special import log_ndtr

from trialstats.arguments import STRICT, Number, Positive
from trialstats.results import Floats

DistributionFamily = Literal["exponential", "weibull", "log-logistic", "log-normal"]


@dataclass(frozen=True)
class StandardDistribution:
    """The standardized form of a survival distribution, in the index shape * log(time / scale).

    Both functions take the index, and the hazard is per unit of it.
    """

    cumulative_hazard: Callable[[Floats], Floats]
    log_hazard: Callable[[Floats], Floats]


def _exp(index: Floats) -> Floats:
    """The exponential, capped so that it cannot overflow."""
    return np.exp(np.minimum(index, 50))


EXTREME_VALUE = StandardDistribution(_exp, lambda index: index)
LOGISTIC = StandardDistribution(
    lambda index: np.log1p(_exp(index)), lambda index: -np.log1p(_exp(-index))
)
NORMAL = StandardDistribution(
    lambda index: -log_ndtr(-index),
    lambda index: -(index**2 + math.log(2 * math.pi)) / 2 - log_ndtr(-index),
)
STANDARDS: Mapping[DistributionFamily, StandardDistribution] = {
    "exponential": EXTREME_VALUE,
    "weibull": EXTREME_VALUE,
    "log-logistic": LOGISTIC,
    "log-normal": NORMAL,
}
_PARAMETERS: Mapping[DistributionFamily, tuple[str, ...]] = {
    "exponential": ("hazard",),
    "weibull": ("shape", "scale"),
    "log-logistic": ("shape", "scale"),
    "log-normal": ("log_mean", "log_sd"),
}


@dataclass(frozen=True)
class SurvivalDistribution:
    """A distribution of the time to an event, with its parameters fixed."""

    standard: StandardDistribution
    log_scale: float
    shape: float

    @classmethod
    def exponential(cls, hazard: float) -> Self:
        return cls(EXTREME_VALUE, -math.log(hazard), 1.0)

    def cumulative_hazard(self, time: Floats) -> Floats:
        return self.standard.cumulative_hazard(self._index(time))

    def log_hazard(self, time: Floats) -> Floats:
        return self.standard.log_hazard(self._index(time)) + np.log(self.shape / time)

    def _index(self, time: Floats) -> Floats:
        with np.errstate(divide="ignore"):  # time 0 has an index of -infinity, and no hazard yet
            return self.shape * (np.log(time) - self.log_scale)


class Distribution(BaseModel):
    """A family with its parameters: a hazard, a shape and a scale, or a log mean and log sd."""

    model_config = STRICT

    family: DistributionFamily
    hazard: Positive | None = None
    shape: Positive | None = None
    scale: Positive | None = None
    log_mean: Number | None = None
    log_sd: Positive | None = None

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        given = {name for name, value in self if value is not None} - {"family"}
        needed = _PARAMETERS[self.family]
        if given != set(needed):
            raise ValueError(f"the family {self.family} takes {' and '.join(needed)}, and no more")
        return self

    @property
    def law(self) -> SurvivalDistribution:
        scale = 1 / self.hazard if self.hazard else self.scale
        log_scale = math.log(scale) if scale else (self.log_mean or 0.0)
        shape = self.shape or 1 / (self.log_sd or 1)
        return SurvivalDistribution(STANDARDS[self.family], log_scale, shape)
