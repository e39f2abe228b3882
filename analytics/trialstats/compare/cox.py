"""The hazard ratio of a Cox (1972) model whose only term is the arm."""

import math

import numpy as np
from scipy.optimize import brentq

from trialstats.compare.risk_sets import RiskSets
from trialstats.compare.significance import critical_z
from trialstats.results import Floats, Integers, Result


class HazardRatio(Result):
    """Experimental over control, with a Wald interval."""

    estimate: float
    interval: tuple[float, float]
    log_standard_error: float


def hazard_ratio_of(sets: RiskSets, confidence: float = 0.95) -> HazardRatio | None:
    """The maximum of Efron's (1977) partial likelihood, or None if it has none.

    It has none unless each arm has an event while the other has someone at risk.
    """
    against_someone = (sets.deaths > 0) & (sets.at_risk[::-1] > 0)
    if not against_someone.any(axis=1).all():
        return None
    _, (control, experimental) = efron_terms(sets)

    def shares(log_ratio: float) -> Floats:
        weighted = experimental * math.exp(log_ratio)
        return np.asarray(weighted / (weighted + control))

    events = int(sets.deaths[1].sum())
    log_ratio = brentq(lambda value: events - float(shares(value).sum()), -50, 50, xtol=1e-12)
    share = shares(log_ratio)
    standard_error = 1 / math.sqrt(share @ (1 - share))
    half_width = critical_z(confidence) * standard_error
    return HazardRatio(
        estimate=math.exp(log_ratio),
        interval=(math.exp(log_ratio - half_width), math.exp(log_ratio + half_width)),
        log_standard_error=standard_error,
    )


def efron_terms(sets: RiskSets) -> tuple[Integers, Floats]:
    """For each event, its column of the risk sets and each arm's number at risk.

    The l-th of d tied events sees l/d of each of them removed.
    """
    tied = sets.deaths.sum(axis=0)
    time = np.repeat(np.arange(len(tied)), tied)
    removed = (np.arange(len(time)) - (np.cumsum(tied) - tied)[time]) / tied[time]
    return time, sets.at_risk[:, time] - removed * sets.deaths[:, time]
