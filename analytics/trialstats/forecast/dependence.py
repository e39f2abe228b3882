"""How far the counts of one trial move together.

Two counts share subjects, so both the errors of their fitted hazards and their luck to come are
correlated. To first order each is a sum of the subjects' martingale residuals, so the correlation
of those is taken for both. For a subgroup and the whole it is near the root of their ratio of
events; for progression-free and overall survival it is whatever the pooled data show.
"""

from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from trialstats.forecast import sampling
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.prior import PLAN_WEIGHT
from trialstats.forecast.series import EventSeries
from trialstats.results import Floats

_USUAL_CORRELATION = 0.5  # between endpoints, if the plan gives none
_USUAL_SHARE = 0.5


def correlations(
    counted: Sequence[EventSeries], cohorts: Sequence[BlindedCohort], planned: float | None
) -> Floats:
    """The correlation of each pair of counts. What is planned counts for a few events."""
    residuals = np.zeros((len(counted), len(counted[0].subjects)))
    for row, series, cohort in zip(residuals, counted, cohorts, strict=True):
        row[np.flatnonzero(series.members)[cohort.seen.rows]] = _martingale_residuals(cohort)
    between_endpoints = _USUAL_CORRELATION if planned is None else planned
    prior = np.array([[_planned(a, b, between_endpoints) for a in counted] for b in counted])
    covariance = residuals @ residuals.T + PLAN_WEIGHT * prior
    sd = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(sd, sd))


def uniforms(correlation: Floats, seed: int) -> tuple[Floats, Floats]:
    """Two independent sets of uniforms with a Gaussian copula, each with a row for each count."""
    size = len(correlation)
    spare = np.random.default_rng([seed, 1]).standard_normal((2 * size, sampling.DRAWS))
    normals = np.vstack([sampling.deviates(seed).hazard, spare])[: 2 * size]
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(size))
    first, second = (
        (rankdata(root @ normals[start::2], axis=1) - 0.5) / sampling.DRAWS for start in (0, 1)
    )
    return first, second


def _martingale_residuals(cohort: BlindedCohort) -> Floats:
    """Each subject's events less those expected, under the Nelson-Aalen hazard."""
    seen = cohort.seen
    leaving = np.bincount(seen.time)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    hazard = np.cumsum(np.bincount(cohort.event_ages, minlength=len(at_risk)) / at_risk)
    return np.asarray(cohort.counts - hazard[seen.time])


def _planned(first: EventSeries, second: EventSeries, between_endpoints: float) -> float:
    """The correlation before any data, with membership of two populations taken as independent."""
    correlation = 1.0 if first.endpoint == second.endpoint else between_endpoints
    populations = [each.population for each in (first, second) if each.population]
    if len(populations) == 2 and populations[0].name == populations[1].name:
        return correlation
    shares = [each.planned_share or _USUAL_SHARE for each in populations]
    return correlation * float(np.sqrt(np.prod(shares)))
