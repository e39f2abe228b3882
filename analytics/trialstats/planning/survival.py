"""The `sample-size-survival` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from trialstats.arguments import Number, Sides, checked
from trialstats.compare.significance import Margin, Objective, checked_margin
from trialstats.errors import InputError
from trialstats.planning.calendar import AccrualDuration, AccrualRate, FollowUp, schedule_of
from trialstats.planning.event_model import (
    ControlMedian,
    DropoutHazard,
    EventModel,
    HazardRatio,
    MaxFollowUp,
    Ratio,
)
from trialstats.planning.sizing import OptionalLooks, Size, SizingRequest, WantedPower, refuse_looks
from trialstats.results import Result
from trialstats.sequential.design import Alpha


class SurvivalSize(Result):
    """Subjects and times need a `control_median`, or subjects alone a `control_survival`."""

    events: float
    power: float
    fixed_events: float | None
    inflation_factor: float | None
    look_events: tuple[float, ...] | None
    expected_events_null: float | None
    expected_events_alternative: float | None
    subjects: float | None = None
    event_probability: float | None = None
    accrual_rate: float | None = None
    accrual_duration: float | None = None
    follow_up: float | None = None
    study_duration: float | None = None
    look_times: tuple[float, ...] | None = None


@checked
def sample_size_survival(
    *,
    hazard_ratio: HazardRatio,
    power: WantedPower = None,
    events: Size = None,
    subjects: Annotated[Size, Field(description="With the calendar, to get the power.")] = None,
    formula: Annotated[
        Literal["schoenfeld", "freedman"], Field(description="schoenfeld or freedman.")
    ] = "schoenfeld",
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    allocation_ratio: Ratio = 1.0,
    hypothesis: Objective = "superiority",
    margin: Annotated[Margin, Field(description="A hazard ratio above 1.")] = None,
    design: OptionalLooks = None,
    control_median: ControlMedian = None,
    control_survival: Annotated[
        Annotated[Sequence[Annotated[Number, Field(ge=0, le=1)]], Field(min_length=3, max_length=3)]
        | None,
        Field(description="At the shortest, middle and longest follow-up."),
    ] = None,
    accrual_rate: AccrualRate = None,
    accrual_duration: AccrualDuration = None,
    follow_up: FollowUp = None,
    dropout_hazard: DropoutHazard = 0.0,
    max_follow_up: MaxFollowUp = None,
) -> SurvivalSize:
    """The events for a log-rank test and the subjects and time that yield them, or the power.

    Schoenfeld (1981), or Freedman (1982). The calendar is that of `survival-schedule`.
    """
    margin = None if margin == 1 and hypothesis == "superiority" else margin
    null_ratio = checked_margin(hypothesis, margin, sides) or 1.0
    equivalence = hypothesis == "equivalence"
    if margin is not None and (margin <= 1 or formula == "freedman"):
        raise InputError("margin: must be a hazard ratio above 1, with the formula schoenfeld.")
    refuse_looks(design, "equivalence", equivalence)
    timed = (accrual_rate, accrual_duration, follow_up) != (None, None, None)
    if control_median and control_survival:
        raise InputError("control_survival: cannot be used with control_median.")
    model = None
    if control_median and (timed or subjects):
        model = EventModel.of(
            control_median, None, hazard_ratio, allocation_ratio, dropout_hazard, max_follow_up
        )
    elif timed and not control_survival:
        raise InputError("control_median: is required for subjects and time.")
    if subjects is not None:
        if events or accrual_rate or not (model and accrual_duration) or follow_up is None:
            raise InputError(
                "subjects: needs control_median, accrual_duration and follow_up alone."
            )
        end = accrual_duration + follow_up
        events = float(model.accrued(subjects / accrual_duration, 0, accrual_duration, end).sum())
    request = SizingRequest(alpha, sides, power, events, design, "events")
    log_margin = math.log(null_ratio)
    benefit = -math.log(hazard_ratio)
    if formula == "freedman":
        benefit = (
            (1 - hazard_ratio) * (1 + allocation_ratio) / (1 + allocation_ratio * hazard_ratio)
        )

    def power_at(count: float) -> float:
        root = math.sqrt(count * allocation_ratio) / (1 + allocation_ratio)
        below, above = ndtr(root * (log_margin + np.array([benefit, -benefit])) - request.critical)
        return float(max(below + above - 1, 0) if equivalence else below)

    room = log_margin - abs(benefit) if equivalence else log_margin + benefit
    sized = request.solve(power_at, room, "hazard_ratio")
    schedule = needed_subjects = event_probability = None
    if model:
        timing = [each / sized.size for each in sized.looks or [sized.size]]
        schedule = schedule_of(model, sized.size, timing, accrual_rate, accrual_duration, follow_up)
        if schedule.follow_up < -1e-9:
            raise InputError(
                f"accrual_duration: the events come at {schedule.study_duration:.6g}, "
                "before accrual ends."
            )
        needed_subjects = schedule.subjects
        event_probability = min(sized.size / schedule.subjects, 1)
    elif control_survival:
        event_probability = _event_probability(control_survival, hazard_ratio, allocation_ratio)
        needed_subjects = sized.size / event_probability
    return SurvivalSize(
        events=sized.size,
        power=sized.power,
        fixed_events=sized.fixed,
        inflation_factor=sized.inflation,
        look_events=sized.looks,
        expected_events_null=sized.expected_null,
        expected_events_alternative=sized.expected_alternative,
        subjects=needed_subjects,
        event_probability=event_probability,
        accrual_rate=schedule.accrual_rate if schedule else None,
        accrual_duration=schedule.accrual_duration if schedule else None,
        follow_up=schedule.follow_up if schedule else None,
        study_duration=schedule.study_duration if schedule else None,
        look_times=schedule.look_times if schedule else None,
    )


def _event_probability(
    control_survival: Sequence[float], hazard_ratio: float, allocation_ratio: float
) -> float:
    """A subject's chance of an event, by Simpson's rule over three lengths of follow-up."""
    survival_by_arm = np.array(control_survival) ** np.array([[1], [hazard_ratio]])
    event_free = survival_by_arm @ [1, 4, 1] / 6
    chance = 1 - float(np.average(event_free, weights=[1, allocation_ratio]))
    if chance < 1e-12:
        raise InputError("control_survival: must fall below 1, for there to be events.")
    return chance
