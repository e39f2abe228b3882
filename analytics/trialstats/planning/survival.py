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
from trialstats.planning.sizing import Design, Request, Size, WantedPower, refuse_looks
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
    design: Design = None,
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
    limit, both = checked_margin(hypothesis, margin, sides) or 1.0, hypothesis == "equivalence"
    if margin is not None and (margin <= 1 or formula == "freedman"):
        raise InputError("margin: must be a hazard ratio above 1, with the formula schoenfeld.")
    refuse_looks(design, "equivalence", both)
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
    request = Request(alpha, sides, power, events, design, "events")
    slack, benefit = math.log(limit), -math.log(hazard_ratio)
    if formula == "freedman":
        benefit = (
            (1 - hazard_ratio) * (1 + allocation_ratio) / (1 + allocation_ratio * hazard_ratio)
        )

    def power_at(count: float) -> float:
        root = math.sqrt(count * allocation_ratio) / (1 + allocation_ratio)
        below, above = ndtr(root * (slack + np.array([benefit, -benefit])) - request.critical)
        return float(max(below + above - 1, 0) if both else below)

    sized = request.solve(
        power_at, slack - abs(benefit) if both else slack + benefit, "hazard_ratio"
    )
    found = sized.named("events")
    if model:
        timing = [each / sized.size for each in sized.looks or [sized.size]]
        plan = schedule_of(model, sized.size, timing, accrual_rate, accrual_duration, follow_up)
        if plan.follow_up < -1e-9:
            raise InputError(
                f"accrual_duration: the events come at {plan.study_duration:.6g}, "
                "before accrual ends."
            )
        found |= plan.model_dump(exclude={"events", "look_events", "look_subjects"})
        found["event_probability"] = min(sized.size / plan.subjects, 1)
    elif control_survival:
        free = np.array(control_survival) ** np.array([[1], [hazard_ratio]]) @ [1, 4, 1] / 6
        if (chance := 1 - float(np.average(free, weights=[1, allocation_ratio]))) < 1e-12:
            raise InputError("control_survival: must fall below 1, for there to be events.")
        found |= {"event_probability": chance, "subjects": sized.size / chance}
    return SurvivalSize.model_validate(found)
