"""The events expected by given times, under stated hazards: the `expected-events` calculator."""

import functools
import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field
from scipy.special import softmax

from trialstats.arguments import STRICT, Amount, Number, checked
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
from trialstats.results import Floats, Result
from trialstats.sequential.schedule import require_length

Pieces = Annotated[
    Sequence[Amount], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])
]
_NEAR_THE_LIMIT = 0.95


class AtRisk(BaseModel):
    model_config = STRICT

    time: tuple[Amount, ...]
    arm: tuple[Literal[0, 1], ...] | None = None


class RunIn(BaseModel):
    model_config = STRICT

    delay: tuple[Amount, ...]
    probability: Annotated[Number, Field(ge=0, le=1)] = 1.0


class ExpectedEvents(Result):
    """`events` includes those observed. A target that is never reached has no time."""

    times: tuple[float, ...]
    events: tuple[float, ...]
    at_risk_events: tuple[float, ...]
    run_in_events: tuple[float, ...]
    future_control_events: tuple[float, ...]
    future_treatment_events: tuple[float, ...]
    max_events: float
    target_times: tuple[float | None, ...]
    warning: str | None


@checked
def expected_events(
    *,
    control_median: ControlMedian = None,
    distribution: ControlDistribution = None,
    hazard_ratio: HazardRatio = 1.0,
    allocation_ratio: Ratio = 1.0,
    dropout_hazard: DropoutHazard = 0.0,
    max_follow_up: MaxFollowUp = None,
    observed_events: Annotated[Amount, Field(description="Those in hand.")] = 0,
    at_risk: Annotated[AtRisk | None, Field(description="Their time, and perhaps arm.")] = None,
    run_in: Annotated[RunIn | None, Field(description="Their delay, and probability.")] = None,
    accrual_rate: Annotated[Pieces, Field(description="From now, for each piece.")] = (),
    accrual_duration: Annotated[Pieces, Field(description="The length of each piece.")] = (),
    times: Annotated[Sequence[Amount], Field(description="From now.")] = (),
    target_events: Annotated[Sequence[Amount], Field(description="Totals to date.")] = (),
) -> ExpectedEvents:
    """The events expected by given times, and when given totals are, under stated hazards.

    Liu (2016, chapter 3). For a forecast from data, with an interval, see `trialwatch forecast`.
    """
    model = EventModel.of(
        control_median, distribution, hazard_ratio, allocation_ratio, dropout_hazard, max_follow_up
    )
    require_length("accrual_duration", accrual_duration, len(accrual_rate), "one for each rate")
    if not (times or target_events):
        raise InputError("times: is required, or target_events.")
    ages, by_arm = _arms_at_risk(model, at_risk or AtRisk(time=()))
    delays, waiting = np.unique(run_in.delay if run_in else [], return_counts=True)
    passing = np.outer(model.shares, waiting * (run_in.probability if run_in else 0))
    rates = np.array(accrual_rate, dtype=float)
    edges = np.cumsum([0.0, *accrual_duration])
    chance_on_study = [model.chance(arm, ages) for arm in (0, 1)]
    chance_from_entry = [model.chance(arm, np.zeros(len(delays))) for arm in (0, 1)]

    @functools.cache
    def parts(time: float) -> Floats:
        """The events by a time, of those at risk, in run-in, and still to enter each arm."""
        on_study = sum(by_arm[arm] @ chance_on_study[arm](time) for arm in (0, 1))
        joining = sum(passing[arm] @ chance_from_entry[arm](time - delays) for arm in (0, 1))
        if math.isinf(time):
            future = np.dot(accrual_rate, accrual_duration) * model.shares * model.ever
        else:
            future = model.accrued_in_pieces(rates, edges, time)
        return np.array([on_study, joining, *future])

    limit = observed_events + float(parts(math.inf).sum())

    def time_of(target: float) -> float | None:
        if target <= observed_events:
            return 0.0
        if target >= limit * (1 - 1e-12):
            return None
        return model.time_of(lambda t: observed_events + parts(t).sum(), target, "target_events")

    table = np.array([parts(time) for time in times]).reshape(-1, 4).T
    doubtful = [n for n in target_events if n > max(_NEAR_THE_LIMIT * limit, observed_events)]
    first = min(doubtful, default=0)
    warning = f"At most {limit:.1f} events are expected ever, so {first:g} may never come."
    return ExpectedEvents(
        times=tuple(times),
        events=tuple(observed_events + table.sum(axis=0)),
        at_risk_events=tuple(table[0]),
        run_in_events=tuple(table[1]),
        future_control_events=tuple(table[2]),
        future_treatment_events=tuple(table[3]),
        max_events=limit,
        target_times=tuple(map(time_of, target_events)),
        warning=warning if doubtful else None,
    )


def _arms_at_risk(model: EventModel, at_risk: AtRisk) -> tuple[Floats, Floats]:
    """The distinct times, and the subjects at each by arm. Survivors favor the better arm."""
    ages, place = np.unique(np.array(at_risk.time, dtype=float), return_inverse=True)
    if at_risk.arm is not None:
        require_length("at_risk.arm", at_risk.arm, len(at_risk.time), "one for each time")
        counts = [np.bincount(place, np.equal(at_risk.arm, arm), len(ages)) for arm in (0, 1)]
        return ages, np.array(counts, dtype=float)
    if not len(ages):
        return ages, np.zeros((2, 0))
    log_odds = [np.log(model.shares[arm]) - model.cumulative_hazard(arm, ages) for arm in (0, 1)]
    return ages, softmax(np.array(log_odds), axis=0) * np.bincount(place)
