"""The `binomial-interval` calculator."""

import math
from typing import Annotated

from pydantic import Field
from scipy.special import betainccinv, betaincinv

from trialstats.arguments import Confidence, Count, checked
from trialstats.compare.significance import critical_z
from trialstats.early_phase.binomial import Responses, check_count
from trialstats.results import Result


class BinomialInterval(Result):
    estimate: float
    exact_interval: tuple[float, float]
    wilson_interval: tuple[float, float]
    wald_interval: tuple[float, float]


@checked
def binomial_interval(
    *,
    subjects: Annotated[Count, Field(description="A number that was fixed in advance.")],
    responses: Responses,
    confidence: Confidence = 0.95,
) -> BinomialInterval:
    """Intervals for one rate: exact, Wilson's and Wald's.

    Clopper and Pearson (1934); Wilson (1927). After a trial with stopping rules, use
    single-arm-inference.
    """
    check_count("responses", responses, subjects)
    rate = responses / subjects
    failures = subjects - responses
    tail = (1 - confidence) / 2
    pull = critical_z(confidence) ** 2 / subjects  # z^2 / n, which draws Wilson's center to a half
    wald_half_width = math.sqrt(pull * rate * (1 - rate))
    center = (rate + pull / 2) / (1 + pull)
    wilson_half_width = math.hypot(wald_half_width, pull / 2) / (1 + pull)
    return BinomialInterval(
        estimate=rate,
        exact_interval=(
            betaincinv(responses, failures + 1, tail) if responses else 0,
            betainccinv(responses + 1, failures, tail) if failures else 1,
        ),
        wilson_interval=(
            center - wilson_half_width if responses else 0,
            center + wilson_half_width if failures else 1,
        ),
        wald_interval=(max(rate - wald_half_width, 0), min(rate + wald_half_width, 1)),
    )
