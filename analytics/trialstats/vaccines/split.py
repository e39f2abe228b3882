"""One split of the cases. Given their total, those in the vaccine arm are binomial.

A case's chance of being in the vaccine arm is that arm's *share* (Chan and Bohidar 1998).
"""

import functools
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import betainc, betainccinv, betaincinv, ndtri_exp

from trialstats.arguments import Number
from trialstats.early_phase.binomial import log_mass
from trialstats.results import Floats

MOST_CASES = 100_000

NullEfficacy = Annotated[
    Number, Field(ge=-99, le=0.99, description="The efficacy to exceed, such as 0.3 for 30%.")
]
ExposureRatio = Annotated[
    Number, Field(ge=0.001, le=1000, description="Time at risk, vaccine over control.")
]


def vaccine_share(efficacy: float, exposure_ratio: float) -> float:
    """The probability that a case is in the vaccine arm."""
    odds = exposure_ratio * (1 - efficacy)
    return odds / (1 + odds)


def efficacy_at(share: float, exposure_ratio: float) -> float | None:
    """The efficacy at which the vaccine arm has a share of the cases. None if it has them all."""
    return None if share >= 1 else 1 - share / (exposure_ratio * (1 - share))


def efficacy_interval(
    vaccine_cases: int, cases: int, exposure_ratio: float, confidence: float
) -> tuple[float | None, float]:
    """Clopper and Pearson's (1934) interval. With no control case it has no lower limit."""
    control_cases = cases - vaccine_cases
    tail = (1 - confidence) / 2
    least = float(betaincinv(vaccine_cases, control_cases + 1, tail)) if vaccine_cases else 0.0
    most = float(betainccinv(vaccine_cases + 1, control_cases, tail)) if control_cases else 1.0
    return efficacy_at(most, exposure_ratio), efficacy_at(least, exposure_ratio) or 0.0


@functools.lru_cache(maxsize=256)
def exact_z(cases: int, null_share: float) -> Floats:
    """The normal quantile of the exact p-value of each count of vaccine cases, from 0.

    If the vaccine arm has all the cases, the p-value is 1 and has no quantile. That of the mid-p
    value stands in for it, which keeps z finite and in order.
    """
    each = log_mass(cases, null_share)
    at_most = np.logaddexp.accumulate(each)
    at_least = np.logaddexp.accumulate(each[::-1])[::-1]
    above = np.append(at_least[1:], each[-1] - np.log(2))
    # The smaller tail has the digits.
    z = np.where(at_most < above, -1, 1) * ndtri_exp(np.minimum(at_most, above))
    z.flags.writeable = False
    return np.asarray(z)


def posterior_probabilities(cases: int, null_share: float, prior: Sequence[float]) -> Floats:
    """P(efficacy is above the null's) for each count of vaccine cases, from 0."""
    counts = np.arange(cases + 1)
    return np.asarray(betainc(prior[0] + counts, prior[1] + counts[::-1], null_share))
