"""The `sample-size-recurrent` calculator."""

import math
from typing import Annotated

from pydantic import Field
from scipy.optimize import brentq
from scipy.special import ndtr

from trialstats.arguments import Amount, Positive, Sides, checked
from trialstats.compare.recurrent.rate_ratio import RateModel, RateRatioMargin
from trialstats.errors import InputError
from trialstats.planning.event_model import DropoutHazard, HazardRatio, MaxFollowUp, Ratio
from trialstats.planning.recurrent_model import RecurrentModel
from trialstats.planning.sizing import OptionalLooks, Size, SizingRequest, WantedPower, subjects_of
from trialstats.results import Result
from trialstats.sequential.design import Alpha


class RecurrentSize(Result):
    """Sizes are over both arms, and not rounded. `exposure` is a subject's mean follow-up.

    A look is where the information reaches its share, which is before the events reach theirs.
    """

    subjects: float
    power: float
    control_subjects: float | None
    treatment_subjects: float | None
    events: float
    exposure: float
    information: float
    fixed_subjects: float | None
    inflation_factor: float | None
    look_times: tuple[float, ...] | None
    look_events: tuple[float, ...] | None


@checked
def sample_size_recurrent(
    *,
    rate_ratio: HazardRatio,
    control_rate: Annotated[
        Positive, Field(ge=1e-9, description="A control subject's events a unit of time.")
    ],
    dispersion: Annotated[
        Amount, Field(le=1000, description="k, where a count's variance is mu + k mu^2.")
    ],
    follow_up: Annotated[Amount, Field(description="From the end of accrual to the last look.")],
    accrual_duration: Annotated[
        Amount, Field(description="Of even entry. With 0, all have the same follow-up.")
    ] = 0.0,
    power: WantedPower = None,
    subjects: Size = None,
    model: RateModel = "lwyy",
    margin: RateRatioMargin = 1.0,
    alpha: Alpha = 0.025,
    sides: Sides = 1,
    allocation_ratio: Ratio = 1.0,
    dropout_hazard: DropoutHazard = 0.0,
    max_follow_up: MaxFollowUp = None,
    design: OptionalLooks = None,
) -> RecurrentSize:
    """The subjects to show a lower rate of recurrent events, or the power.

    Zhu and Lakkis (2014), with the variance under the alternative. Where entry is staggered or
    subjects drop out, it allows for the spread of follow-up, and not only for its mean.
    """
    end = accrual_duration + follow_up
    if min(end, max_follow_up or end) < 1e-9:
        raise InputError("follow_up: must be above 0, for there to be events.")
    if margin != 1 and sides != 1:
        raise InputError("sides: must be 1 with a margin.")
    trial = RecurrentModel(
        control_rate=control_rate,
        rate_ratio=rate_ratio,
        dispersion=dispersion,
        allocation_ratio=allocation_ratio,
        dropout_hazard=dropout_hazard,
        cap=max_follow_up or math.inf,
        accrual_duration=accrual_duration,
    )
    request = SizingRequest(alpha, sides, power, subjects, design)
    benefit = math.log(margin / rate_ratio)
    if sides == 2:
        benefit = abs(benefit)
    information = trial.information(end, model)

    def power_at(size: float) -> float:
        return float(ndtr(benefit * math.sqrt(size * information) - request.critical))

    def time_of(share: float) -> float:
        if share >= 1:
            return end
        return brentq(lambda time: trial.information(time, model) - share * information, 0, end)

    sized = request.solve(power_at, benefit, "rate_ratio")
    split = subjects_of(sized, allocation_ratio)
    times = sized.looks and tuple(time_of(each / sized.size) for each in sized.looks)
    return RecurrentSize(
        subjects=sized.size,
        power=sized.power,
        control_subjects=split.control_subjects,
        treatment_subjects=split.treatment_subjects,
        events=sized.size * trial.events(end),
        exposure=trial.exposure(end),
        information=sized.size * information,
        fixed_subjects=sized.fixed,
        inflation_factor=sized.inflation,
        look_times=times,
        look_events=times and tuple(sized.size * trial.events(time) for time in times),
    )
