"""The `restricted-mean` calculator."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Confidence, Positive, Sides, checked
from trialstats.compare.risk_sets import Arm, Event, SurvivalSample, Time, risk_sets
from trialstats.compare.significance import critical_z, p_value_of
from trialstats.errors import InputError
from trialstats.results import Flags, Floats, Result


class RestrictedMean(Result):
    """Pairs are (control, experimental), and `estimate` is the second less the first."""

    horizon: float
    means: tuple[float, float]
    standard_errors: tuple[float, float]
    estimate: float
    interval: tuple[float, float]
    z: float | None
    p_value: float | None


@checked
def restricted_mean(
    *,
    time: Time,
    event: Event,
    arm: Arm,
    horizon: Annotated[
        Positive | None, Field(description="By default the shorter of the arms' follow-ups.")
    ] = None,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> RestrictedMean:
    """The mean time event-free up to a horizon, which needs no proportional hazards.

    Fix the horizon beforehand for repeated looks: if it moves, so does what is estimated.
    """
    return restricted_mean_of(SurvivalSample.checked(time, event, arm), horizon, sides, confidence)


def restricted_mean_of(
    sample: SurvivalSample, horizon: float | None, sides: int = 1, confidence: float = 0.95
) -> RestrictedMean:
    """The comparison of restricted means, for a sample that is already checked."""
    arms = (~sample.arm, sample.arm)
    if horizon is None:
        horizon = min(float(sample.time[inside].max()) for inside in arms)
    longest = longest_horizon(sample)
    if horizon > longest:
        raise InputError(f"horizon: must be at most {longest:g}, where one arm's curve ends.")
    areas = [_area(sample.time[inside], sample.event[inside], horizon) for inside in arms]
    means, errors = zip(*areas, strict=True)
    estimate = means[1] - means[0]
    error = math.hypot(*errors)
    half_width = critical_z(confidence) * error
    z = estimate / error if error else None
    return RestrictedMean(
        horizon=horizon,
        means=(means[0], means[1]),
        standard_errors=(errors[0], errors[1]),
        estimate=estimate,
        interval=(estimate - half_width, estimate + half_width),
        z=z,
        p_value=None if z is None else p_value_of(z, sides),
    )


def longest_horizon(sample: SurvivalSample) -> float:
    """The time up to which both curves are known. One that has reached 0 is known for ever."""
    longest = math.inf
    for inside in (~sample.arm, sample.arm):
        time = sample.time[inside]
        event = sample.event[inside]
        if not event[np.isclose(time, time.max(), rtol=1e-12, atol=0)].all():
            longest = min(longest, float(time.max()))
    return longest


def _area(time: Floats, event: Flags, horizon: float) -> tuple[float, float]:
    """The area under one Kaplan-Meier curve up to the horizon, and its standard error."""
    sets = risk_sets(time, event, np.zeros(len(time), dtype=bool), None)
    at_risk = sets.at_risk[0].astype(float)
    deaths = sets.deaths[0]
    survival = np.cumprod(np.append(1, 1 - deaths / at_risk))
    strips = survival * np.diff(np.concatenate([[0], sets.times.clip(max=horizon), [horizon]]))
    after = np.cumsum(strips[::-1])[::-1][1:]
    variance = after**2 @ (deaths / (at_risk * np.maximum(at_risk - deaths, 1)))
    return float(strips.sum()), math.sqrt(variance)
