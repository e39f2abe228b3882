"""The log-rank test with suspect withdrawals imputed: the `censoring-sensitivity` calculator."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import minimize
from scipy.special import softmax

from trialstats.arguments import Number, Sides, checked
from trialstats.compare.logrank import log_rank_of
from trialstats.compare.risk_sets import Arm, Event, SurvivalSample, Time
from trialstats.compare.withdrawals.suspects import PotentialTime, SuspectCensorings, Withdrawn
from trialstats.distributions import STANDARDS, DistributionFamily, SurvivalDistribution
from trialstats.errors import InputError
from trialstats.quadrature import crowded_rule
from trialstats.results import Flags, Floats, Result

ImputationStrategy = Literal["event-at-withdrawal", "worst-case", "expected-time"]


class CensoringSensitivity(Result):
    """`imputed_times` are from randomization, for the flagged subjects in their order."""

    imputed_times: tuple[float, ...]
    observed_z: float | None
    z: float | None
    p_value: float | None


@checked
def censoring_sensitivity(
    *,
    time: Time,
    event: Event,
    arm: Arm,
    withdrawn: Withdrawn,
    strategy: Annotated[
        ImputationStrategy, Field(description="event-at-withdrawal, worst-case or expected-time.")
    ],
    potential_time: PotentialTime = None,
    family: Annotated[
        DistributionFamily, Field(description="The law fitted for expected-time.")
    ] = "exponential",
    dropout_hazard: Annotated[Number, Field(ge=0, description="Competes with the event.")] = 0.0,
    swap: Annotated[bool, Field(description="Give each arm the other's fitted law.")] = False,
    sides: Sides = 1,
) -> CensoringSensitivity:
    """The log-rank test again, with an outcome forced on each suspect withdrawal.

    These are stress tests, not inference: imputed times are treated as known. The worst case has an
    event at withdrawal in the experimental arm, and none up to the data cut in the control arm.
    """
    if potential_time is None and strategy != "event-at-withdrawal":
        raise InputError(f"potential_time: is required for the strategy {strategy}.")
    suspects = SuspectCensorings.checked(time, event, arm, withdrawn, potential_time)
    completed = imputed_sample(suspects, strategy, family, dropout_hazard, swap=swap)
    test = log_rank_of(completed.risk_sets, sides=sides)
    return CensoringSensitivity(
        imputed_times=tuple(completed.time[suspects.flagged]),
        observed_z=log_rank_of(suspects.sample.risk_sets).z,
        z=test.z,
        p_value=test.p_value,
    )


def imputed_sample(
    suspects: SuspectCensorings,
    strategy: ImputationStrategy,
    family: DistributionFamily = "exponential",
    dropout_hazard: float = 0.0,
    *,
    swap: bool = False,
) -> SurvivalSample:
    """The sample with an outcome forced on each suspect censoring, by one strategy.

    The expected time is the mean of the fitted density, between the withdrawal and the data cutoff.
    """
    start = suspects.time
    end = suspects.potential
    sample = suspects.sample
    if strategy == "event-at-withdrawal":
        return suspects.completed(start, True)
    if strategy == "worst-case":
        return suspects.completed(np.where(suspects.arm, start, end), suspects.arm)
    if not suspects.events_in_both_arms:
        raise InputError("event: each arm needs an event, for its law to be fitted.")
    points, weights = crowded_rule(96)
    times = np.maximum(start[:, None] + (end - start)[:, None] * points, 1e-300)
    log_density = np.empty_like(times)
    for arm in (False, True):
        fitted = sample.arm == (arm != swap)
        own = suspects.arm == arm
        law = _fit(family, sample.time[fitted], sample.event[fitted])
        log_density[own] = law.log_hazard(times[own]) - law.cumulative_hazard(times[own])
    chances = softmax(log_density - dropout_hazard * times + np.log(weights), axis=1)
    return suspects.completed(np.where(end > start, (chances * times).sum(axis=1), start), True)


def _fit(family: DistributionFamily, time: Floats, event: Flags) -> SurvivalDistribution:
    """The family's maximum likelihood fit to one arm's censored times."""
    if not time.any() or (family != "exponential" and (time[event] == 0).any()):
        raise InputError(f"family: {family} cannot be fitted to events at time 0.")
    standard = STANDARDS[family]
    log_mean = math.log(time.sum() / event.sum())
    if family == "exponential":
        return SurvivalDistribution(standard, log_mean, 1.0)

    def cost(point: Floats) -> float:
        law = SurvivalDistribution(standard, point[0], math.exp(point[1]))
        total = law.cumulative_hazard(time).sum() - law.log_hazard(time[event]).sum()
        return float(total / event.sum())

    limits = [(log_mean - 200, log_mean + 200), (-5.0, 5.0)]
    options = {"xatol": 1e-8, "fatol": 1e-12, "maxiter": 2000}
    best = minimize(cost, [log_mean, 0.1], method="Nelder-Mead", bounds=limits, options=options).x  # type: ignore[call-overload]
    return SurvivalDistribution(standard, best[0], math.exp(best[1]))
