"""Unblinded re-estimation: the `sample-size-reestimation` and `promising-zone` calculators."""

import math
from dataclasses import dataclass
from typing import Annotated, get_args

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from trialstats.adaptive.effects import AnyHazardRatio, AnySd, Difference, standardized_effect
from trialstats.adaptive.zones import (
    FinalTest,
    PromisingZoneRule,
    Zone,
    checked_zone_rule,
    pooled_z,
)
from trialstats.arguments import Number, Positive, Probability, checked
from trialstats.errors import InputError
from trialstats.planning.event_model import Ratio
from trialstats.planning.rates import Rate
from trialstats.quadrature import normal_rule
from trialstats.results import Result

Total = Annotated[
    Positive, Field(ge=1e-6, description="Events, or subjects with an outcome, in all.")
]
Z = Annotated[Number, Field(ge=-1000, le=1000)]
FinalBound = Annotated[Z, Field(gt=0, description="The final bound, as planned.")]
InterimBound = Annotated[Z | None, Field(description="The interim efficacy bound, if any.")]
Aim = Annotated[Probability, Field(gt=0.5, description="The conditional power aimed at.")]
FinalTestArgument = Annotated[FinalTest, Field(description="conventional, or weighted.")]
MinPower = Annotated[Probability | None, Field(description="Where the promising zone starts.")]


class Reestimation(Result):
    """In the efficacy zone there is only the zone and the size."""

    zone: Zone
    new_size: float
    conditional_power: float | None = None
    conditional_error: float | None = None
    adjusted_critical_z: float | None = None
    new_conditional_power: float | None = None
    predictive_power: float | None = None
    weighted_z: float | None = None
    reject: bool | None = None


class PromisingZone(Result):
    """The fields from `zone_probabilities` on need an effect."""

    zone_z: tuple[float, float]
    zone_conditional_power: tuple[float, float]
    type_one_error: float
    zone_probabilities: dict[str, float] | None = None
    overall_power: float | None = None
    planned_power: float | None = None
    promising_power: float | None = None
    expected_size: float | None = None


@checked
def sample_size_reestimation(
    *,
    z: Annotated[Z, Field(description="The interim statistic.")],
    interim_size: Total,
    planned_size: Total,
    max_size: Total,
    final_critical_z: FinalBound,
    power: Aim,
    interim_critical_z: InterimBound = None,
    test: FinalTestArgument = "conventional",
    min_conditional_power: MinPower = None,
    actual_size: Annotated[Total | None, Field(description="If not the new size.")] = None,
    final_z: Annotated[Z | None, Field(description="The statistic of all the data.")] = None,
) -> Reestimation:
    """The promising-zone decision at an interim look, and the final test after it.

    The weighted test is that of Cui, Hung and Wang (1999). The conventional one must pass it too,
    which keeps the level when a trial strays from the rule. The new size reveals z: keep it closed.
    """
    sizes = (interim_size, planned_size, max_size)
    rule = _rule(sizes, final_critical_z, interim_critical_z, power, test, min_conditional_power)
    zone = rule.zone(z)
    if zone == "efficacy":
        return Reestimation(zone=zone, new_size=interim_size)
    new_size = interim_size + float(rule.second_size(z))
    second_size = (actual_size or new_size) - interim_size
    if second_size <= 0:
        raise InputError("actual_size: must be above interim_size.")
    required_z = rule.required_z(z, second_size)

    weighted_z = None
    reject = None
    if final_z is not None:
        final_score = final_z * math.sqrt(interim_size + second_size)
        second_z = (final_score - z * math.sqrt(interim_size)) / second_size**0.5
        weighted_z = float(pooled_z(z, second_z, interim_size, rule.planned_second_size))
        reject = bool(second_z >= required_z - 1e-12)

    # Under a flat prior, the second stage's z is predicted with this mean and spread.
    predicted_mean = z * math.sqrt(second_size / interim_size)
    predicted_sd = math.sqrt(1 + second_size / interim_size)
    return Reestimation(
        zone=zone,
        new_size=new_size,
        conditional_power=rule.planned_conditional_power(z),
        conditional_error=float(ndtr(-rule.z_to_reach_bound(z, rule.planned_second_size))),
        adjusted_critical_z=rule.adjusted_bound(z, second_size),
        new_conditional_power=float(rule.conditional_power(z, second_size)),
        predictive_power=float(ndtr((predicted_mean - required_z) / predicted_sd)),
        weighted_z=weighted_z,
        reject=reject,
    )


@checked
def promising_zone(
    *,
    interim_size: Total,
    planned_size: Total,
    max_size: Total,
    final_critical_z: FinalBound,
    power: Aim,
    interim_critical_z: InterimBound = None,
    test: FinalTestArgument = "conventional",
    min_conditional_power: MinPower = None,
    hazard_ratio: AnyHazardRatio = None,
    difference: Difference = None,
    sd: AnySd = None,
    control_rate: Rate = None,
    treatment_rate: Rate = None,
    allocation_ratio: Ratio = 1.0,
) -> PromisingZone:
    """A promising-zone rule's limits, and its error, power and size, by integration."""
    sizes = (interim_size, planned_size, max_size)
    rule = _rule(sizes, final_critical_z, interim_critical_z, power, test, min_conditional_power)
    effect = standardized_effect(
        hazard_ratio, difference, sd, control_rate, treatment_rate, allocation_ratio
    )
    low, high = rule.promising_range
    zone_power = (rule.planned_conditional_power(low), rule.planned_conditional_power(high))
    type_one_error = _operating_characteristics(rule, effect=0).overall_power
    if effect is None:
        return PromisingZone(
            zone_z=(low, high), zone_conditional_power=zone_power, type_one_error=type_one_error
        )
    under_effect = _operating_characteristics(rule, effect)
    return PromisingZone(
        zone_z=(low, high),
        zone_conditional_power=zone_power,
        type_one_error=type_one_error,
        zone_probabilities=under_effect.zone_probabilities,
        overall_power=under_effect.overall_power,
        planned_power=under_effect.planned_power,
        promising_power=under_effect.promising_power,
        expected_size=under_effect.expected_size,
    )


def _rule(
    sizes: tuple[float, float, float],
    final_critical_z: float,
    interim_critical_z: float | None,
    power: float,
    test: FinalTest,
    min_conditional_power: float | None,
) -> PromisingZoneRule:
    """The checked rule that the calculators' arguments describe."""
    interim_size, planned_size, max_size = sizes
    rule = PromisingZoneRule(
        interim_size=interim_size,
        planned_size=planned_size,
        max_size=max_size,
        final_bound=final_critical_z,
        interim_bound=math.inf if interim_critical_z is None else interim_critical_z,
        target_power=power,
        test=test,
        min_conditional_power=min_conditional_power,
    )
    return checked_zone_rule(rule)


@dataclass(frozen=True)
class _OperatingCharacteristics:
    """How a promising-zone rule performs under one true effect."""

    zone_probabilities: dict[str, float]
    overall_power: float
    planned_power: float  # were the size never changed
    promising_power: float | None  # given an interim result in the promising zone
    expected_size: float


def _operating_characteristics(rule: PromisingZoneRule, effect: float) -> _OperatingCharacteristics:
    """Integrate over the interim z, under a standardized effect."""
    interim_mean = effect * math.sqrt(rule.interim_size)
    zone_edges = np.array([-math.inf, *rule.promising_range, rule.interim_bound, math.inf])
    zone_probabilities = np.diff(ndtr(zone_edges - interim_mean))
    rejects_early = zone_probabilities[-1]

    kinks = [*rule.promising_range, rule.z_at_max_size]
    z, weights = normal_rule(interim_mean, -math.inf, rule.interim_bound, kinks)
    second_size = rule.second_size(z)
    rejects_late = weights * ndtr(effect * np.sqrt(second_size) - rule.required_z(z, second_size))
    planned = rule.planned_second_size
    rejects_as_planned = weights @ ndtr(effect * math.sqrt(planned) - rule.required_z(z, planned))

    promising = rule.is_promising(z)
    promising_mass = weights[promising].sum()
    return _OperatingCharacteristics(
        zone_probabilities=dict(zip(get_args(Zone), zone_probabilities, strict=True)),
        overall_power=min(rejects_early + rejects_late.sum(), 1),
        planned_power=min(rejects_early + rejects_as_planned, 1),
        promising_power=rejects_late[promising].sum() / promising_mass if promising_mass else None,
        expected_size=rule.interim_size + float(weights @ second_size),
    )
