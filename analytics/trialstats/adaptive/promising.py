"""The `sample-size-reestimation` and `promising-zone` calculators."""

import math
from typing import Annotated, get_args

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from trialstats.adaptive.effects import AnyHazardRatio, AnySd, Difference, effect_of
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
    stop = math.inf if interim_critical_z is None else interim_critical_z
    sizes = interim_size, planned_size, max_size
    rule = checked_zone_rule(
        PromisingZoneRule(*sizes, final_critical_z, stop, power, test, min_conditional_power)
    )
    if (zone := rule.zone(z)) == "efficacy":
        return Reestimation(zone=zone, new_size=interim_size)
    new_size = interim_size + float(rule.more(z))
    if (more := (actual_size or new_size) - interim_size) <= 0:
        raise InputError("actual_size: must be above interim_size.")
    weighted = reject = None
    if final_z is not None:
        second = (
            final_z * math.sqrt(interim_size + more) - z * math.sqrt(interim_size)
        ) / more**0.5
        weighted = float(pooled_z(z, second, interim_size, rule.planned_more))
        reject = bool(second >= rule.required(z, more) - 1e-12)
    lead = z * math.sqrt(more / interim_size) - rule.required(z, more)
    return Reestimation(
        zone=zone,
        new_size=new_size,
        conditional_power=rule.power_at(z, rule.planned_more),
        conditional_error=float(ndtr(-rule.to_reach(z, rule.planned_more))),
        adjusted_critical_z=rule.preserving_bound(z, more),
        new_conditional_power=rule.power_at(z, more),
        predictive_power=float(ndtr(lead / math.sqrt(1 + more / interim_size))),
        weighted_z=weighted,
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
    stop = math.inf if interim_critical_z is None else interim_critical_z
    sizes = interim_size, planned_size, max_size
    rule = checked_zone_rule(
        PromisingZoneRule(*sizes, final_critical_z, stop, power, test, min_conditional_power)
    )
    effect = effect_of(
        hazard_ratio, (difference, sd), (control_rate, treatment_rate), allocation_ratio
    )
    low, high = (rule.power_at(z, rule.planned_more) for z in rule.limits)
    return PromisingZone.model_validate(
        {"zone_z": rule.limits, "zone_conditional_power": (low, high)}
        | {"type_one_error": _characteristics(rule, 0)["overall_power"]}
        | ({} if effect is None else _characteristics(rule, effect))
    )


def _characteristics(rule: PromisingZoneRule, effect: float) -> dict[str, object]:
    first, planned, mean = (
        rule.interim_size,
        rule.planned_more,
        effect * math.sqrt(rule.interim_size),
    )
    reach = rule.final_bound * math.sqrt(rule.planned_size / planned) + ndtri(rule.power)
    uncapped = reach / (math.sqrt(rule.max_size / first - 1) + math.sqrt(first / planned))
    z, weights = normal_rule(mean, -math.inf, rule.interim_bound, [*rule.limits, uncapped])
    more, inside = rule.more(z), (rule.limits[0] <= z) & (z < rule.limits[1])
    passes = weights * ndtr(effect * np.sqrt(more) - rule.required(z, more))
    unadapted = weights @ ndtr(effect * math.sqrt(planned) - rule.required(z, planned))
    chances = np.diff(
        ndtr(np.array([-math.inf, *rule.limits, rule.interim_bound, math.inf]) - mean)
    )
    promising = weights[inside].sum()
    return {
        "zone_probabilities": dict(zip(get_args(Zone), chances, strict=True)),
        "overall_power": min(chances[-1] + passes.sum(), 1),
        "planned_power": min(chances[-1] + unadapted, 1),
        "promising_power": passes[inside].sum() / promising if promising else None,
        "expected_size": first + weights @ more,
    }
