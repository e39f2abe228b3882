"""The slow and obvious forecast: simulate every subject, under the same draws as the fast one."""

import numpy as np


def days_to_events(outlook, missing, rng, repeats=1):
    """For each draw and repeat, the days until each of the `missing` numbers of new events."""
    ages, sizes, found = outlook.ages, outlook.arrivals.sizes, []
    lived = np.concatenate([outlook.at_risk_ages, np.zeros(sizes.sum())])
    for draw in np.repeat(np.arange(len(outlook.dropout_hazard)), repeats):
        hazard, edges = outlook.cumulative_hazard[:, draw], outlook.arrivals.edges[:, draw]
        entry = rng.uniform(np.repeat(edges[:-1], sizes), np.repeat(edges[1:], sizes)) - 0.5
        resumes = np.concatenate([-outlook.silent_days, entry])
        threshold = np.interp(lived, ages, hazard) + rng.exponential(size=len(lived))
        wait = np.interp(threshold, hazard, ages, right=np.inf) - lived
        leaves = rng.exponential(1 / outlook.dropout_hazard[draw], len(lived))
        days = np.where(wait < leaves, resumes + wait, np.inf)
        found.append(np.partition(days, np.array(missing) - 1)[np.array(missing) - 1])
    return np.ceil(found).clip(min=0)
