"""A new size from the pooled data alone: the `blinded-reestimation` calculator."""

import math
from typing import Annotated, Literal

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
    treated_share = allocation_ratio / (1 + allocation_ratio)

    def within_limits(required: float) -> float:
        limited = min(max(required, min_subjects or 0), max_subjects or math.inf)
        return max(limited, interim_subjects)

    if endpoint == "continuous":
        difference = _required("difference", difference, endpoint)
        pooled_sd = _required("pooled_sd", pooled_sd, endpoint)
        between_arms = 0.0
        if adjusted:
            between_arms = _variance_between_arms(difference, treated_share, interim_subjects)
        sd = _sd_within_arms(pooled_sd, between_arms)
        required = sample_size_means(
            difference=abs(difference),
            sd=sd,
            power=power,
            alpha=alpha,
            sides=sides,
            allocation_ratio=allocation_ratio,
        ).subjects
        return BlindedReestimation(
            subjects=within_limits(required), required_subjects=required, sd=sd
        )

    if endpoint == "binary":
        if (difference is None) == (risk_ratio is None):
            raise InputError("difference: is required, or risk_ratio, but not both.")
        pooled_rate = _required("pooled_rate", pooled_rate, endpoint)
        difference = difference or 0
        risk_ratio = risk_ratio or 1
        control_rate, treatment_rate = _arm_rates(
            pooled_rate, difference, risk_ratio, treated_share
        )
        required = sample_size_rates(
            control_rate=control_rate,
            treatment_rate=treatment_rate,
            power=power,
            alpha=alpha,
            sides=sides,
            allocation_ratio=allocation_ratio,
            higher_is_better=difference > 0 or risk_ratio > 1,
        ).subjects
        return BlindedReestimation(
            subjects=within_limits(required),
            required_subjects=required,
            control_rate=control_rate,
            treatment_rate=treatment_rate,
        )

    hazard_ratio = _required("hazard_ratio", hazard_ratio, endpoint)
    pooled_hazard = _required("pooled_hazard", pooled_hazard, endpoint)
    accrual_duration = _required("accrual_duration", accrual_duration, endpoint)
    follow_up = _required("follow_up", follow_up, endpoint)
    pooled_over_control = 1 - treated_share + treated_share * hazard_ratio
    control_median = math.log(2) * pooled_over_control / pooled_hazard
    # A ratio above 1 is the same trial, with the arms' names swapped.
    swapped = hazard_ratio > 1
    size = sample_size_survival(
        power=power,
        alpha=alpha,
        sides=sides,
        allocation_ratio=1 / allocation_ratio if swapped else allocation_ratio,
        hazard_ratio=1 / hazard_ratio if swapped else hazard_ratio,
        control_median=control_median / hazard_ratio if swapped else control_median,
        accrual_duration=accrual_duration,
        follow_up=follow_up,
        dropout_hazard=dropout_hazard,
        max_follow_up=max_follow_up,
    )
    required = size.subjects or 0
    return BlindedReestimation(
        subjects=within_limits(required),
        required_subjects=required,
        control_median=control_median,
        events=size.events,
    )


def _variance_between_arms(difference: float, treated_share: float, subjects: int) -> float:
    """What a difference between the arms adds to the variance of all values as one sample."""
    return treated_share * (1 - treated_share) * difference**2 * subjects / max(subjects - 1, 1)


def _sd_within_arms(pooled_sd: float, variance_between_arms: float) -> float:
    variance = pooled_sd**2 - variance_between_arms
    if variance <= 0:
        raise InputError(
            "pooled_sd: is too small to hold the planned difference. Do not adjust it."
        )
    return math.sqrt(variance)


def _arm_rates(
    pooled_rate: float, difference: float, risk_ratio: float, treated_share: float
) -> tuple[float, float]:
    """The control's and the treatment's rates that have the planned effect and the pooled rate."""
    pooled_over_control = 1 - treated_share + treated_share * risk_ratio
    control_rate = (pooled_rate - treated_share * difference) / pooled_over_control
    treatment_rate = control_rate * risk_ratio + difference
    if not (0 < control_rate < 1 and 0 < treatment_rate < 1):
        raise InputError("pooled_rate: with the planned effect, puts an arm's rate outside 0 to 1.")
    return control_rate, treatment_rate


def _required(name: str, value: float | None, endpoint: str) -> float:
    """The value of an argument that this kind of endpoint cannot do without."""
    if value is None:
        raise InputError(f"{name}: is required for a {endpoint} endpoint.")
    return value
