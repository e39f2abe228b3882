"""An arm against its concurrent controls: the `period-stratified-test` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, model_validator

from trialstats.arguments import STRICT, Amount, Number, Positive, checked
from trialstats.compare.by_period import PeriodComparison, Weighting, combination_z, stratified
from trialstats.compare.logrank import log_rank_of
from trialstats.compare.period_weights import fixed_weight_log_rank
from trialstats.compare.regression import fit_cox
from trialstats.compare.risk_sets import SurvivalSample, checked_flags
from trialstats.compare.significance import HigherIsBetter, OneSidedAlpha, critical_z, p_value_of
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
    confidence = 1 - 2 * alpha
    if endpoint == "survival":
        return _survival_test(periods, used, confidence, timing)
    arms = [Summaries.checked(endpoint, arm, sd_known=bool(sd)) for arm in (control, treatment)]
    comparison = stratified(*arms, weighting=weights, sd=sd, higher_is_better=higher_is_better)
    return _difference_test(arms, comparison, confidence, timing)


def _check_lists(where: str, group: PeriodGroup, endpoint: Kind) -> None:
    """Refuse lists of times and events that do not suit the endpoint or the group's size."""
    if endpoint != "survival":
        if group.time or group.event:
            raise InputError(f"{where}: time and event are only for a survival endpoint.")
    elif not len(group.time) == len(group.event) == group.subjects:
        raise InputError(
            f"{where}: needs a time and an event for each of its {group.subjects} subjects, "
            f"but has {len(group.time)} and {len(group.event)}."
        )
    checked_flags(f"{where}.event", group.event, "1 (an event) or 0 (censored)")


def _difference_test(
    arms: Sequence[Summaries],
    comparison: PeriodComparison,
    confidence: float,
    timing: Sequence[float] | None,
) -> PeriodStratifiedTest:
    """The result for a binary or a continuous endpoint."""
    used = comparison.used
    estimate = float(comparison.estimate)
    error, z = or_none([float(comparison.standard_error), float(comparison.z)])
    interval = None
    if error is not None:
        half_width = critical_z(confidence) * error
        interval = estimate - half_width, estimate + half_width
    control, treated = (np.average(arm.mean, weights=arm.subjects * used) for arm in arms)
    period_z = comparison.period_z[used].tolist()
    combined = _combined_z(period_z, timing)
    return PeriodStratifiedTest(
        periods_used=len(period_z),
        estimate=estimate,
        standard_error=error,
        interval=interval,
        z=z,
        p_value=_one_sided_p(z),
        period_z=tuple(period_z),
        weights=tuple(comparison.weights[used].tolist()),
        period_estimates=tuple(comparison.period_estimates[used].tolist()),
        unstratified_estimate=treated - control,
        combination_z=combined,
        combination_p_value=_one_sided_p(combined),
    )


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


def _survival_test(
    periods: Sequence[Period],
    used: Sequence[Period],
    confidence: float,
    timing: Sequence[float] | None,
) -> PeriodStratifiedTest:
    """The result for a survival endpoint. The periods `used` are those that have both arms."""
    sample = _sample(used)
    period_z = [log_rank_of(_sample([period]).risk_sets).z or 0.0 for period in used]
    z = log_rank_of(sample.risk_sets).z
    fit = fit_cox(sample, {})
    everyone = _sample([each for each in periods if each.control.time or each.treatment.time])
    combined = _combined_z(period_z, timing)
    return PeriodStratifiedTest(
        periods_used=len(used),
        estimate=math.exp(fit.coefficients[0]) if fit else None,
        standard_error=fit.errors[0] if fit else None,
        interval=fit.result(confidence=confidence).interval if fit else None,
        z=z,
        p_value=_one_sided_p(z),
        period_z=tuple(period_z),
        combination_z=combined,
        combination_p_value=_one_sided_p(combined),
        fixed_weights_z=fixed_weight_log_rank(everyone, everyone).z,
    )


def _combined_z(period_z: Sequence[float], timing: Sequence[float] | None) -> float | None:
    """The periods' z combined under the planned weights, if any were planned."""
    if timing is None:
        return None
    if len(timing) < len(period_z):
        raise InputError(f"timing: has {len(timing)} values, but {len(period_z)} periods are used.")
    return float(combination_z(np.array(period_z), increasing("timing", timing)))


def _one_sided_p(z: float | None) -> float | None:
    return None if z is None else p_value_of(z, 1)
