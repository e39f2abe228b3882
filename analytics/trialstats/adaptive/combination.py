"""The `combination-test` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from trialstats.adaptive.effects import AnyHazardRatio, AnySd, Difference, effect_of
from trialstats.adaptive.error_functions import ConditionalErrorFunction, Family
from trialstats.arguments import Number, Positive, checked
from trialstats.errors import InputError
from trialstats.planning.event_model import Ratio
from trialstats.planning.rates import Rate
from trialstats.results import Result
from trialstats.sequential.design import Alpha, Power
from trialstats.sequential.schedule import Timing, planned_timing, require_length

PValue = Annotated[Number, Field(ge=0, le=1)]
BOX_MULLER_WARNING = (
    "The Box-Muller rule is not monotone in the first p-value, and does not keep its level with "
    "discrete or conservative ones. Do not use it to run a trial."
)


class CombinationTest(Result):
    critical_value: float | None
    efficacy_p: float
    futility_p: float
    conditional_error: float | None = None
    decision: Literal["reject", "futility", "continue", "not-rejected"] | None = None
    p_value: float | None = None
    second_stage_size: float | None = None
    overall_power: float | None = None
    expected_size: float | None = None
    warning: str | None = None


@checked
def combination_test(
    *,
    combination: Annotated[
        Family, Field(description="inverse-normal, fisher, circular, constant or box-muller.")
    ],
    alpha: Annotated[Alpha, Field(lt=0.5, description="One-sided.")] = 0.025,
    efficacy_p: Annotated[PValue | None, Field(description="Reject at once up to this.")] = None,
    futility_p: Annotated[
        Annotated[PValue, Field(gt=0)] | None, Field(description="Stop above this; it binds.")
    ] = None,
    timing: Timing = None,
    p_values: Annotated[
        Sequence[PValue], Field(max_length=2, description="Of each stage's own data.")
    ] = (),
    stage_sizes: Annotated[
        Sequence[Positive], Field(max_length=2, description="Of each stage.")
    ] = (),
    power: Annotated[
        Power, Field(description="Conditional, to get the second stage's size.")
    ] = None,
    hazard_ratio: AnyHazardRatio = None,
    difference: Difference = None,
    sd: AnySd = None,
    control_rate: Rate = None,
    treatment_rate: Rate = None,
    allocation_ratio: Ratio = 1.0,
) -> CombinationTest:
    """A two-stage test that keeps its level however the second stage is redesigned.

    Bauer and Koehne (1994); Proschan and Hunsberger (1995); Lehmacher and Wassmer (1999).
    """
    share = 0.5
    if combination == "inverse-normal":
        require_length("timing", timing or (), 2, "the first stage's share and 1")
        share = float(planned_timing(timing, None)[0])
    rule = ConditionalErrorFunction.solve(combination, alpha, efficacy_p, futility_p, share)
    effect = effect_of(
        hazard_ratio, (difference, sd), (control_rate, treatment_rate), allocation_ratio
    )
    odd = combination == "box-muller"
    found: dict[str, object] = {"efficacy_p": rule.efficacy_p, "futility_p": rule.futility_p}
    found |= {
        "critical_value": None if odd else rule.critical,
        "warning": BOX_MULLER_WARNING if odd else None,
    }
    if p_values:
        found |= _decided(rule, p_values)
        if power and found["decision"] == "continue":
            found["second_stage_size"] = _second_size(rule, p_values[0], power, effect, stage_sizes)
    elif stage_sizes or effect is not None:
        if effect is None or len(stage_sizes) != 2:
            raise InputError("stage_sizes: needs two values and an effect, to give the power.")
        first, second = effect * np.sqrt(stage_sizes)
        later, going_on = rule.passing(first, second)
        found["overall_power"] = min(ndtr(first + ndtri(rule.efficacy_p)) + later, 1)
        found["expected_size"] = stage_sizes[0] + going_on * stage_sizes[1]
    return CombinationTest.model_validate(found)


def _decided(rule: ConditionalErrorFunction, p_values: Sequence[float]) -> dict[str, object]:
    first = p_values[0]
    if first <= rule.efficacy_p or first > rule.futility_p:
        rejects = first <= rule.efficacy_p
        decision = "reject" if rejects else "futility"
        return {"conditional_error": float(rejects), "decision": decision, "p_value": first}
    error = float(ndtr(-_required(rule, first)))
    if len(p_values) == 1:
        return {"conditional_error": error, "decision": "continue"}
    decision = "reject" if p_values[1] <= error else "not-rejected"
    return {"conditional_error": error, "decision": decision, "p_value": rule.p_value(*p_values)}


def _second_size(
    rule: ConditionalErrorFunction,
    first: float,
    power: float,
    effect: float | None,
    sizes: Sequence[float],
) -> float:
    if effect is None:
        if not sizes:
            raise InputError("stage_sizes: is required with power, unless an effect is given.")
        effect = -float(ndtri(first)) / math.sqrt(sizes[0])
    if effect < 1e-100:
        raise InputError("power: no second stage has it, since the effect is no benefit.")
    return (max(0, _required(rule, first) + float(ndtri(power))) / effect) ** 2


def _required(rule: ConditionalErrorFunction, first: float) -> float:
    return float(rule.required(-ndtri(np.array([min(first, 1 - 1e-16)])))[0])
