"""The slow and obvious forecast: simulate every subject, under the same draws as the fast one."""

import numpy as np

from trialstats.forecast import Enrollment, PlannedRates
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.enrollment.arrivals import EnrollmentModel
from trialstats.forecast.posterior import PosteriorDraws


def draws_of(table, as_of, cap=None, at_visits=False):
    cohort = BlindedCohort.of(table, as_of, cap, at_visits)
    intake = EnrollmentModel.draw(cohort, None, Enrollment(), seed=0)
    return PosteriorDraws.draw(cohort, PlannedRates(), 0), intake.arrivals(
        len(table) - len(cohort.ages)
    )


def simulated_quantiles(outlook, arrivals, targets, rng, repeats=1):
    """For each target, the days from today to its 5, 50 and 95% points."""
    cohort, ages, sizes, found = outlook.cohort, outlook.grid.ages, arrivals.sizes, []
    lived = np.concatenate([cohort.ages[cohort.at_risk], np.zeros(sizes.sum())])
    silent, ranks = cohort.silent_days[cohort.at_risk], np.array(targets) - 1
    observed = cohort.event_days - cohort.today
    draws = np.repeat(np.arange(len(outlook.dropout_hazard)), repeats)
    for draw in draws:
        hazard, edges = outlook.pool.curves[:, draw], arrivals.edges[:, draw]
        entry = rng.uniform(np.repeat(edges[:-1], sizes), np.repeat(edges[1:], sizes)) - 0.5
        threshold = np.interp(lived, ages, hazard) + rng.exponential(size=len(lived))
        wait = np.interp(threshold, hazard, ages, right=np.inf) - lived
        leaves = rng.exponential(1 / outlook.dropout_hazard[draw], len(lived))
        days = np.where(wait < leaves, np.concatenate([-silent, entry]) + wait, np.inf)
        found.append(np.partition(np.concatenate([observed, days]), ranks)[ranks])
    weights = outlook.pool.weights[draws]
    levels = [0.05, 0.5, 0.95]
    return np.quantile(np.ceil(found), levels, 0, weights=weights, method="inverted_cdf").T
