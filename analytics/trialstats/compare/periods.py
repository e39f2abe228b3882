"""The `period-stratified-test` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, model_validator

from trialstats.arguments import STRICT, Amount, Number, Positive, checked
from trialstats.compare.by_period import Weighting, combination_z, stratified
from trialstats.compare.logrank import log_rank_of
from trialstats.compare.period_weights import fixed_weight_log_rank
from trialstats.compare.regression import fit_cox
from trialstats.compare.risk_sets import SurvivalSample, flags
from trialstats.compare.significance import HigherIsBetter, OneSidedAlpha, p_value_of, reach_of
from trialstats.compare.summaries import Endpoint, Kind, Summaries, Summary
from trialstats.errors import InputError
from trialstats.results import Result, or_none
from trialstats.sequential.schedule import increasing

_ARMS = ("control", "treatment")


class PeriodGroup(Summary):
    """An arm's subjects of one period: summarized or, for survival, listed."""

    time: tuple[Amount, ...] = ()
    event: tuple[float, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _count_the_listed(cls, value: Any) -> Any:
        if isinstance(value, dict) and "time" in value:
            listed = value["time"]
            return {"subjects": len(listed) if isinstance(listed, list | tuple) else 0} | value
        return value


class Period(BaseModel):
    model_config = STRICT

    control: PeriodGroup
    treatment: PeriodGroup


class PeriodStratifiedTest(Result):
    """Lists cover the periods used. For survival the estimate is a hazard ratio."""

    periods_used: int
    estimate: float | None = None
    standard_error: float | None = None
    interval: tuple[float, float] | None = None
    z: float | None
    p_value: float | None
    period_z: tuple[float, ...]
    weights: tuple[float, ...] | None = None
    period_estimates: tuple[float, ...] | None = None
    unstratified_estimate: float | None = None
    combination_z: float | None = None
    combination_p_value: float | None = None
    fixed_weights_z: float | None = None


@checked
def period_stratified_test(
    *,
    endpoint: Endpoint,
    periods: Annotated[
        Sequence[Period],
        Field(
            min_length=1,
            max_length=1000,
            description="Each has control and treatment: subjects with responses, or with mean "
            "and sd; for survival, the lists time and event.",
        ),
    ],
    weights: Annotated[Weighting, Field(description="efficient, or sample-size.")] = "efficient",
    sd: Annotated[
        Annotated[Number, Field(ge=1e-100)] | None, Field(description="Of the outcome, if known.")
    ] = None,
    higher_is_better: HigherIsBetter = True,
    alpha: OneSidedAlpha = 0.025,
    timing: Annotated[
        Annotated[Sequence[Annotated[Positive, Field(ge=1e-12, le=1)]], Field(min_length=1)] | None,
        Field(description="The information fraction planned for the end of each period used."),
    ] = None,
) -> PeriodStratifiedTest:
    """An arm against its concurrent controls, free of drift between allocation periods.

    Garcia (2015). Weights that follow the data inflate the level a little, so confirm with
    combination_z, whose weights are planned. For survival that needs each period's follow-up to
    be fixed in advance; in an event-driven trial confirm with fixed_weights_z (Simon and Simon
    2011). For survival, benefit is always the lower hazard.
    """
    if sd is not None and endpoint != "continuous":
        raise InputError("sd: is only for a continuous endpoint.")
    control, treatment = (
        {f"periods, item {k}.{arm}": getattr(each, arm) for k, each in enumerate(periods, 1)}
        for arm in _ARMS
    )
    for where, group in (control | treatment).items():
        _check_lists(where, group, endpoint)
    used = [each for each in periods if each.control.subjects and each.treatment.subjects]
    if not used:
        raise InputError("periods: none has subjects in both arms, so there is nothing to compare.")
    if endpoint == "survival":
        found = _survival(used, 1 - 2 * alpha)
        everyone = _sample([each for each in periods if each.control.time or each.treatment.time])
        found["fixed_weights_z"] = fixed_weight_log_rank(everyone, everyone).z
    else:
        arms = [Summaries.checked(endpoint, arm, sd_known=bool(sd)) for arm in (control, treatment)]
        found = _difference(arms, weights, sd, higher_is_better, 1 - 2 * alpha)
    if timing is not None:
        if len(timing) < len(used):
            raise InputError(f"timing: has {len(timing)} values, but {len(used)} periods are used.")
        combined = float(combination_z(np.array(found["period_z"]), increasing("timing", timing)))
        found |= {"combination_z": combined, "combination_p_value": p_value_of(combined, 1)}
    p_value = None if found["z"] is None else p_value_of(found["z"], 1)
    return PeriodStratifiedTest(periods_used=len(used), p_value=p_value, **found)


def _check_lists(where: str, group: PeriodGroup, endpoint: Kind) -> None:
    if endpoint != "survival":
        if group.time or group.event:
            raise InputError(f"{where}: time and event are only for a survival endpoint.")
    elif not len(group.time) == len(group.event) == group.subjects:
        raise InputError(
            f"{where}: needs a time and an event for each of its {group.subjects} subjects, "
            f"but has {len(group.time)} and {len(group.event)}."
        )
    flags(f"{where}.event", group.event, "1 (an event) or 0 (censored)")


def _difference(
    arms: Sequence[Summaries], weights: Weighting, sd: float | None, higher: bool, confidence: float
) -> dict[str, Any]:
    found = stratified(*arms, weighting=weights, sd=sd, higher_is_better=higher)
    error, z = or_none([float(found.standard_error), float(found.z)])
    estimate, reach = float(found.estimate), reach_of(confidence) * (error or 0)
    control, treated = (np.average(arm.mean, weights=arm.subjects * found.used) for arm in arms)
    return {
        "estimate": estimate,
        "standard_error": error,
        "interval": None if error is None else (estimate - reach, estimate + reach),
        "z": z,
        "period_z": found.period_z[found.used].tolist(),
        "weights": found.weights[found.used].tolist(),
        "period_estimates": found.period_estimates[found.used].tolist(),
        "unstratified_estimate": treated - control,
    }


def _sample(periods: Sequence[Period]) -> SurvivalSample:
    """The periods' subjects, with each period as a stratum."""
    rows = [
        (time, event, treated, number)
        for number, period in enumerate(periods)
        for treated, group in enumerate((period.control, period.treatment))
        for time, event in zip(group.time, group.event, strict=True)
    ]
    time, event, treated, number = np.array(rows).T
    return SurvivalSample(time, event == 1, treated == 1, number.astype(np.int64))


def _survival(periods: Sequence[Period], confidence: float) -> dict[str, Any]:
    sample = _sample(periods)
    each = [log_rank_of(_sample([period]).risk_sets).z or 0.0 for period in periods]
    found: dict[str, Any] = {"z": log_rank_of(sample.risk_sets).z, "period_z": each}
    if fit := fit_cox(sample, {}):
        found |= {
            "estimate": math.exp(fit.coefficients[0]),
            "standard_error": fit.errors[0],
            "interval": fit.result(confidence=confidence).interval,
        }
    return found
