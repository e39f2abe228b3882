"""Accrual, duration and the expected date of each analysis: the `survival-schedule` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field
from scipy.special import ndtri

from trialstats.arguments import Amount, Positive, Sides, checked
from trialstats.errors import InputError
from trialstats.planning.event_model import (
    ControlDistribution,
    ControlMedian,
    DropoutHazard,
    EventModel,
    HazardRatio,
    MaxFollowUp,
    Ratio,
)
from trialstats.planning.sizing import OptionalLooks, Size, SizingRequest, WantedPower
from trialstats.results import Floats, Result
from trialstats.sequential.design import Alpha
from trialstats.sequential.schedule import planned_timing

AccrualRate = Annotated[Positive | None, Field(description="Subjects a unit of time.")]
AccrualDuration = Annotated[Positive | None, Field(description="The length of accrual.")]
FollowUp = Annotated[Amount | None, Field(description="From the end of accrual to the last look.")]


class Schedule(Result):
    """`follow_up` is below 0 if the events come before accrual ends."""

    accrual_rate: float
    accrual_duration: float
    follow_up: float
    study_duration: float
    subjects: float
    events: float
    look_times: tuple[float, ...]
    look_events: tuple[float, ...]
    look_subjects: tuple[float, ...]


@checked
def survival_schedule(
    *,
    control_median: ControlMedian = None,
    distribution: ControlDistribution = None,
    hazard_ratio: HazardRatio = 1.0,
    allocation_ratio: Ratio = 1.0,
    dropout_hazard: DropoutHazard = 0.0,
    max_follow_up: MaxFollowUp = None,
    events: Annotated[Size, Field(description="The target, in place of power.")] = None,
    power: WantedPower = None,
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    design: OptionalLooks = None,
    accrual_rate: AccrualRate = None,
    accrual_duration: AccrualDuration = None,
    follow_up: FollowUp = None,
    subjects: Annotated[Size, Field(description="With accrual_rate, for the duration.")] = None,
    information: Annotated[
        Literal["events", "arm-events"], Field(description="events, or arm-events.")
    ] = "events",
) -> Schedule:
    """Accrual, duration and the expected date of each look; give two of the first three.

    Liu (2016, chapters 4 and 5). The target counts events (Schoenfeld 1981), or the harmonic mean
    of the arms' events (Rubinstein, Gail and Santner 1981).
    """
    model = EventModel.of(
        control_median, distribution, hazard_ratio, allocation_ratio, dropout_hazard, max_follow_up
    )
    request = SizingRequest(alpha, sides, power, events, design, "events")
    timing = planned_timing(design.timing, design.looks).tolist() if design else [1.0]
    if power is not None:
        if hazard_ratio == 1:
            raise InputError("hazard_ratio: must differ from 1, for any size to have the power.")
        inflation = design.solved(alpha, sides, power).inflation_factor if design else None
        drift = request.critical + float(ndtri(power))
        # Schoenfeld's formula, enlarged for the looks.
        log_ratio = math.log(hazard_ratio)
        events = (inflation or 1) * (drift / log_ratio) ** 2 / float(model.shares.prod())
    if subjects is not None:
        if accrual_rate is None or accrual_duration or follow_up is not None:
            raise InputError("subjects: goes with accrual_rate, and no other length of time.")
        accrual_duration = subjects / accrual_rate
    harmonic = information == "arm-events"
    return schedule_of(
        model, events or 0, timing, accrual_rate, accrual_duration, follow_up, harmonic
    )


def schedule_of(
    model: EventModel,
    target: float,
    timing: Sequence[float],
    rate: float | None,
    duration: float | None,
    follow_up: float | None,
    harmonic: bool = False,
) -> Schedule:
    """The calendar that yields `target` events, given two of the rate, duration and follow-up.

    With `harmonic`, the target is for the harmonic mean of the arms' events, scaled to a total.
    """
    if [rate, duration, follow_up].count(None) != 1:
        raise InputError("accrual_rate, accrual_duration and follow_up: exactly two are needed.")

    def counted(by_arm: Floats) -> float:
        if harmonic and by_arm.sum() > 0:
            return float(by_arm.prod() / by_arm.sum() / model.shares.prod())
        return float(by_arm.sum())

    def count(pace: float, length: float, time: float) -> float:
        return counted(model.accrued(pace, 0, length, time))

    after = follow_up or 0.0
    length = duration or model.time_of(
        lambda d: count(rate or 0, d, d + after), target, "accrual_duration"
    )
    if rate is None and count(1, length, length + after) <= 0:
        raise InputError("accrual_rate: no event is expected in that time, at any rate.")
    pace = rate or target / count(1, length, length + after)
    limit = counted(pace * length * model.shares * model.ever)
    if follow_up is None and target >= limit * (1 - 1e-9):
        raise InputError(
            f"events: {pace * length:.6g} subjects can be expected to yield at most {limit:.6g}, "
            f"and {target:.6g} are needed."
        )
    times = []
    for share in timing:
        if share == 1 and follow_up is not None:
            times.append(length + after)
        else:
            events = share * target
            times.append(model.time_of(lambda t: count(pace, length, t), events, "follow_up"))
    totals = tuple(float(model.accrued(pace, 0, length, time).sum()) for time in times)
    return Schedule(
        accrual_rate=pace,
        accrual_duration=length,
        follow_up=times[-1] - length,
        study_duration=times[-1],
        subjects=pace * length,
        events=totals[-1],
        look_times=tuple(times),
        look_events=totals,
        look_subjects=tuple(pace * min(time, length) for time in times),
    )
