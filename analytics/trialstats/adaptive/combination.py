"""Two-stage tests of two arms: the `combination-test` calculator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from trialstats.adaptive.effects import AnyHazardRatio, AnySd, Difference, standardized_effect
from trialstats.adaptive.error_functions import ConditionalErrorFunction, Family
from trialstats.arguments import Number, Positive, checked
from trialstats.errors import InputError
from trialstats.planning.event_model import Ratio
from trialstats.planning.rates import Rate
from trialstats.results import Result
from trialstats.sequential.design import Alpha, Power
from trialstats.sequential.schedule import Timing, planned_timing, require_length

PValue = Annotated[Number, Field(ge=0, le=1)]
StageDecision = Literal["reject", "futility", "continue", "not-rejected"]
BOX_MULLER_WARNING = (
    "The Box-Muller rule is not monotone in the first p-value, and does not keep its level with "
    "discrete or conservative ones. Do not use it to run a trial."
)


class CombinationTest(Result):
    critical_value: float | None
    efficacy_p: float
    futility_p: float
    conditional_error: float | None = None
    decision: StageDecision | None = None
    p_value: float | None = None
    second_stage_size: float | None = None
    overall_power: float | None = None
    expected_size: float | None = None
    warning: str | None = None


@checked
def combination_test(
    *,
    combination: Annotated[
        Family,
        Field(description="inverse-normal, fisher, circular, constant, quadratic or box-muller."),
    ],
    alpha: Annotated[Alpha, Field(lt=0.5, description="One-sided.")] = 0.025,
    efficacy_p: Annotated[PValue | None, Field(description="Reject at once up to this.")] = None,
    futility_p: Annotated[
        Annotated[PValue, Field(gt=0)] | None, Field(description="Stop above this; it binds.")
    ] = None,
    least_error: Annotated[
        PValue | None, Field(description="The quadratic's value at futility_p; by default 0.")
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

    Bauer and Koehne (1994); Proschan and Hunsberger (1995); Lehmacher and Wassmer (1999). The
    quadratic conditional error (Koyama 2020) is least_error + critical_value (z - k)^2, up to 1,
    where z is the first stage's and k is its futility bound.
    """
    if least_error is not None and combination != "quadratic":
        raise InputError("least_error: is only for the quadratic function.")
    first_share = 0.5
    if combination == "inverse-normal":
        require_length("timing", timing or (), 2, "the first stage's share and 1")
        first_share = float(planned_timing(timing, None)[0])
    function = ConditionalErrorFunction.solve(
        combination, alpha, efficacy_p, futility_p, first_share, least_error or 0.0
    )
    effect = standardized_effect(
        hazard_ratio, difference, sd, control_rate, treatment_rate, allocation_ratio
    )

    analysis = _Analysis()
    second_stage_size = None
    overall_power = None
    expected_size = None
    if p_values:
        analysis = _analyze(function, p_values)
        if power and analysis.decision == "continue":
            second_stage_size = _second_size(function, p_values[0], power, effect, stage_sizes)
    elif stage_sizes or effect is not None:
        overall_power, expected_size = _power_and_expected_size(function, effect, stage_sizes)

    is_box_muller = combination == "box-muller"
    return CombinationTest(
        critical_value=None if is_box_muller else function.critical_value,
        efficacy_p=function.efficacy_p,
        futility_p=function.futility_p,
        conditional_error=analysis.conditional_error,
        decision=analysis.decision,
        p_value=analysis.p_value,
        second_stage_size=second_stage_size,
        overall_power=overall_power,
        expected_size=expected_size,
        warning=BOX_MULLER_WARNING if is_box_muller else None,
    )


@dataclass(frozen=True)
class _Analysis:
    """What the stages observed so far show. Before the first, all is None."""

    decision: StageDecision | None = None
    conditional_error: float | None = None
    p_value: float | None = None


def _analyze(function: ConditionalErrorFunction, p_values: Sequence[float]) -> _Analysis:
    first_p = p_values[0]
    if first_p <= function.efficacy_p:
        return _Analysis("reject", conditional_error=1.0, p_value=first_p)
    if first_p > function.futility_p:
        return _Analysis("futility", conditional_error=0.0, p_value=first_p)
    conditional_error = float(ndtr(-_required_z(function, first_p)))
    if len(p_values) == 1:
        return _Analysis("continue", conditional_error)
    second_p = p_values[1]
    decision: StageDecision = "reject" if second_p <= conditional_error else "not-rejected"
    return _Analysis(decision, conditional_error, function.p_value(first_p, second_p))


def _power_and_expected_size(
    function: ConditionalErrorFunction, effect: float | None, stage_sizes: Sequence[float]
) -> tuple[float, float]:
    if effect is None or len(stage_sizes) != 2:
        raise InputError("stage_sizes: needs two values and an effect, to give the power.")
    first_mean, second_mean = effect * np.sqrt(stage_sizes)
    rejects_early = ndtr(first_mean + ndtri(function.efficacy_p))
    rejects_late, continues = function.second_stage_probabilities(first_mean, second_mean)
    return min(rejects_early + rejects_late, 1), stage_sizes[0] + continues * stage_sizes[1]


def _second_size(
    function: ConditionalErrorFunction,
    first_p: float,
    power: float,
    effect: float | None,
    stage_sizes: Sequence[float],
) -> float:
    """The second stage's size for that conditional power; with no effect, under the trend."""
    if effect is None:
        if not stage_sizes:
            raise InputError("stage_sizes: is required with power, unless an effect is given.")
        effect = -float(ndtri(first_p)) / math.sqrt(stage_sizes[0])
    if effect < 1e-100:
        raise InputError("power: no second stage has it, since the effect is no benefit.")
    needed_mean = max(0, _required_z(function, first_p) + float(ndtri(power)))
    return (needed_mean / effect) ** 2


def _required_z(function: ConditionalErrorFunction, first_p: float) -> float:
    """The second stage's critical z, after one p-value in the first."""
    first_z = -ndtri(np.array([min(first_p, 1 - 1e-16)]))
    return float(function.required_z(first_z)[0])
