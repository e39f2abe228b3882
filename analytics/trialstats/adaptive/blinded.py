"""The `blinded-reestimation` calculator."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from trialstats.adaptive.effects import AnyHazardRatio, AnySd, Difference
from trialstats.arguments import Count, Positive, Sides, checked
from trialstats.errors import InputError
from trialstats.planning import sample_size_means, sample_size_rates, sample_size_survival
from trialstats.planning.calendar import AccrualDuration, FollowUp
from trialstats.planning.event_model import DropoutHazard, MaxFollowUp, Ratio
from trialstats.planning.rates import Rate
from trialstats.results import Result
from trialstats.sequential.design import Alpha, Power

Limit = Annotated[Positive | None, Field(description="A limit on the new size.")]


class BlindedReestimation(Result):
    """`subjects` is `required_subjects` within the limits, and never below those so far."""

    subjects: float
    required_subjects: float
    sd: float | None = None
    control_rate: float | None = None
    treatment_rate: float | None = None
    control_median: float | None = None
    events: float | None = None


@checked
def blinded_reestimation(
    *,
    endpoint: Annotated[
        Literal["continuous", "binary", "survival"], Field(description="Its kind.")
    ],
    power: Power,
    interim_subjects: Annotated[Count, Field(description="The subjects so far.")],
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    allocation_ratio: Ratio = 1.0,
    min_subjects: Limit = None,
    max_subjects: Limit = None,
    difference: Annotated[Difference, Field(description="The planned effect.")] = None,
    pooled_sd: Annotated[AnySd, Field(description="Of all values as one sample.")] = None,
    adjusted: Annotated[bool, Field(description="Take the planned effect out of it.")] = False,
    pooled_rate: Rate = None,
    risk_ratio: Annotated[Positive | None, Field(description="In place of difference.")] = None,
    hazard_ratio: AnyHazardRatio = None,
    pooled_hazard: Annotated[AnySd, Field(description="Events over time at risk.")] = None,
    dropout_hazard: DropoutHazard = 0.0,
    accrual_duration: AccrualDuration = None,
    follow_up: FollowUp = None,
    max_follow_up: MaxFollowUp = None,
) -> BlindedReestimation:
    """The size that the pooled variance or rate now calls for, at the planned effect.

    A test of superiority needs no adjustment after it. One of non-inferiority would, so it is not
    offered.
    """
    if min_subjects and max_subjects and min_subjects > max_subjects:
        raise InputError("min_subjects: must be at most max_subjects.")
    share, n = allocation_ratio / (1 + allocation_ratio), interim_subjects
    test: dict[str, Any] = {
        "power": power,
        "alpha": alpha,
        "sides": sides,
        "allocation_ratio": allocation_ratio,
    }
    found: dict[str, Any]
    if endpoint == "continuous":
        effect, sd = _given(endpoint, difference=difference, pooled_sd=pooled_sd)
        variance = sd**2 - adjusted * share * (1 - share) * effect**2 * n / max(n - 1, 1)
        if variance <= 0:
            raise InputError(
                "pooled_sd: is too small to hold the planned difference. Do not adjust it."
            )
        found = {"sd": math.sqrt(variance)}
        size = sample_size_means(difference=abs(effect), **found, **test).subjects
    elif endpoint == "binary":
        if (difference is None) == (risk_ratio is None):
            raise InputError("difference: is required, or risk_ratio, but not both.")
        (rate,), gap, factor = (
            _given(endpoint, pooled_rate=pooled_rate),
            difference or 0,
            risk_ratio or 1,
        )
        control = (rate - share * gap) / (1 - share + share * factor)
        found = {"control_rate": control, "treatment_rate": control * factor + gap}
        if not all(0 < each < 1 for each in found.values()):
            raise InputError(
                "pooled_rate: with the planned effect, puts an arm's rate outside 0 to 1."
            )
        size = sample_size_rates(**found, **test, higher_is_better=gap > 0 or factor > 1).subjects
    else:
        ratio, hazard, duration, after = _given(
            endpoint,
            hazard_ratio=hazard_ratio,
            pooled_hazard=pooled_hazard,
            accrual_duration=accrual_duration,
            follow_up=follow_up,
        )
        median = math.log(2) * (1 - share + share * ratio) / hazard
        # A ratio above 1 is the same trial, with the arms' names swapped.
        swapped = {
            "hazard_ratio": 1 / ratio,
            "control_median": median / ratio,
            "allocation_ratio": 1 / allocation_ratio,
        }
        arms = swapped if ratio > 1 else {"hazard_ratio": ratio, "control_median": median}
        sized = sample_size_survival(
            **test | arms,
            accrual_duration=duration,
            follow_up=after,
            dropout_hazard=dropout_hazard,
            max_follow_up=max_follow_up,
        )
        found, size = {"control_median": median, "events": sized.events}, sized.subjects or 0
    subjects = max(min(max(size, min_subjects or 0), max_subjects or math.inf), n)
    return BlindedReestimation(subjects=subjects, required_subjects=size, **found)


def _given(endpoint: str, **values: float | None) -> list[float]:
    for name, value in values.items():
        if value is None:
            raise InputError(f"{name}: is required for a {endpoint} endpoint.")
    return [value for value in values.values() if value is not None]
