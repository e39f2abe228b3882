"""The `gehan-design` calculator."""

import math
from typing import Annotated

from pydantic import Field
from scipy.special import betaincinv

from trialstats.arguments import Probability, Tally, checked
from trialstats.early_phase.binomial import TargetRate, check_count
from trialstats.errors import InputError
from trialstats.results import Result


class GehanDesign(Result):
    """`miss_probability` is that of no response in the first stage, at the target rate."""

    first_stage_subjects: int
    miss_probability: float
    second_stage_subjects: int | None


@checked
def gehan_design(
    *,
    target_rate: Annotated[TargetRate, Field(ge=1e-6)],
    power: Annotated[Probability, Field(description="To see a response at that rate.")] = 0.95,
    responses: Annotated[Tally | None, Field(description="In the first stage.")] = None,
    standard_error: Annotated[
        Annotated[Probability, Field(ge=1e-6)] | None,
        Field(description="Wanted of the final rate, to size the second stage."),
    ] = None,
) -> GehanDesign:
    """A first stage that drops a drug with no responses, and a second sized for precision.

    Gehan (1961). The rate assumed is the least favorable one between that observed and its upper
    75% confidence limit.
    """
    first = max(1, math.ceil(math.log1p(-power) / math.log1p(-target_rate) - 1e-9))
    second = None
    if responses is None:
        if standard_error is not None:
            raise InputError("responses: is required with standard_error.")
    elif responses == 0:
        second = 0
    else:
        check_count("responses", responses, first)
        if standard_error is None:
            raise InputError("standard_error: is required with responses.")
        upper = 1.0
        if responses < first:
            upper = float(betaincinv(responses + 1, first - responses, 0.75))
        rate = min(max(0.5, responses / first), upper)
        second = max(0, math.ceil(rate * (1 - rate) / standard_error**2 - 1e-9) - first)
    return GehanDesign(
        first_stage_subjects=first,
        miss_probability=math.exp(first * math.log1p(-target_rate)),
        second_stage_subjects=second,
    )
