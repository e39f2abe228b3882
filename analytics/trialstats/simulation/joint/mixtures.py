"""Survival in a population whose cells each have a constant hazard of their own."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from trialstats.quadrature import rule_over
from trialstats.results import Floats
from trialstats.simulation.joint.scenario import ArmComparison, SimulatedEnrollment

_LIFETIMES = 10  # mean lifetimes after which next to nobody is left


def surviving(hazards: Floats, shares: Floats, times: Floats) -> Floats:
    """The share of all subjects that are in these cells and have had no event by each time."""
    return np.asarray(np.exp(-np.outer(times, hazards)) @ shares)


def hazard_at(hazards: Floats, shares: Floats, times: Floats) -> Floats:
    """The hazard of these cells together, which falls as the frailest have their events."""
    at_risk = softmax(np.log(shares) - np.outer(times, hazards), axis=1)
    return np.asarray(at_risk @ hazards)


def median_of(hazards: Floats, shares: Floats) -> float:
    """The median time to the event in these cells together."""

    def beyond_half(time: float) -> float:
        return float(surviving(hazards, shares, np.array([time]))[0] / shares.sum() - 0.5)

    return brentq(beyond_half, 0, 1 / hazards.min())


def follow_up_at(
    events: float,
    hazards: Floats,
    shares: Floats,
    enrollment: SimulatedEnrollment,
    max_follow_up: float,
) -> tuple[Floats, Floats]:
    """Times on study, weighted by the chance of being followed so long when `events` are expected.

    The weights are those of a quadrature rule. If so many events are never expected, follow-up is
    complete.
    """
    longest = min(max_follow_up, _LIFETIMES / hazards.min())

    def rule(day: float) -> tuple[Floats, Floats]:
        times, weights = rule_over(min(day, longest) * np.linspace(0, 1, 41) ** 2, 4)
        entered_in_time = np.minimum((day - times) / enrollment.days, 1)
        return times, weights * entered_in_time * np.exp(-enrollment.dropout_hazard * times)

    def excess(day: float) -> float:
        times, weights = rule(day)
        density = surviving(hazards, shares * hazards, times)
        return float(enrollment.subjects * weights @ density - events)

    complete = enrollment.days + longest
    return rule(complete if excess(complete) <= 0 else brentq(excess, 0, complete))


def cox_limit(
    control: Floats,
    treated: Floats,
    comparison: ArmComparison,
    enrollment: SimulatedEnrollment,
    follow_up: tuple[Floats, Floats],
) -> float:
    """The log hazard ratio that a Cox model estimates, from the two arms' hazards by cell.

    Where hazards are not proportional, it is the value at which the expected score is 0 (Struthers
    and Kalbfleisch 1986).
    """
    times, weights = follow_up
    arms = ((control, enrollment.arm_shares[0]), (treated, enrollment.arm_shares[comparison.arm]))
    strata = comparison.cells_by_stratum()
    at_risk, hazard = np.empty((2, 2, len(strata), len(times)))
    for arm, (hazards, arm_share) in enumerate(arms):
        for stratum, cells in enumerate(strata):
            shares = enrollment.cell_shares[cells]
            at_risk[arm, stratum] = arm_share * surviving(hazards[cells], shares, times)
            hazard[arm, stratum] = hazard_at(hazards[cells], shares, times)

    def score(log_ratio: float) -> float:
        ratio = math.exp(log_ratio)
        pairs = at_risk[0] * at_risk[1] / np.maximum(at_risk[0] + ratio * at_risk[1], 1e-300)
        return float((weights * pairs * (hazard[1] - ratio * hazard[0])).sum())

    log_ratios = np.log(hazard[1] / hazard[0])
    return brentq(score, log_ratios.min() - 0.1, log_ratios.max() + 0.1)
