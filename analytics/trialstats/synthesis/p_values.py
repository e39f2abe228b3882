"""The `combined-p-value` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import chdtrc, logit, ndtr, ndtri, stdtr

from trialstats.arguments import Amount, Probability, checked
from trialstats.compare.significance import OneSidedAlpha
from trialstats.errors import InputError
from trialstats.results import Result
from trialstats.sequential.schedule import require_length


class CombinedPValue(Result):
    """One-sided p-values, and how many null studies would undo the unweighted Stouffer test."""

    fisher: float
    stouffer: float
    minimum: float
    mean: float
    logit: float
    fail_safe_studies: int


@checked
def combined_p_value(
    *,
    p_values: Annotated[
        Sequence[Probability],
        Field(min_length=1, description="Independent, and one-sided in the same direction."),
    ],
    weights: Annotated[Sequence[Amount] | None, Field(description="For Stouffer's z.")] = None,
    alpha: Annotated[OneSidedAlpha, Field(description="For the fail-safe number.")] = 0.025,
) -> CombinedPValue:
    """Several trials pooled from their p-values alone, in five ways.

    Fisher (1932); Stouffer and others (1949); Tippett (1931); Edgington (1972); Mudholkar and
    George (1979). The fail-safe number is that of Rosenthal (1979).
    """
    p = np.array(p_values)
    count = len(p_values)
    weights = [1] * count if weights is None else weights
    require_length("weights", weights, count, "one for each p-value")
    if not any(weights):
        raise InputError("weights: must have a value above 0.")
    z = -ndtri(p)
    scaled = np.array(weights) / max(weights)
    freedom = 5 * count + 4
    logit_sd = math.pi * math.sqrt(count * (freedom - 2) / (3 * freedom))
    return CombinedPValue(
        fisher=chdtrc(2 * count, -2 * np.log(p).sum()),
        stouffer=ndtr(-(scaled @ z) / np.linalg.norm(scaled)),
        minimum=-math.expm1(count * math.log1p(-p.min())),
        mean=ndtr(math.sqrt(12 * count) * (p.mean() - 0.5)),
        logit=stdtr(freedom, logit(p).sum() / logit_sd),
        fail_safe_studies=max(0, math.ceil((max(0, z.sum()) / ndtri(alpha)) ** 2 - count - 1e-9)),
    )
