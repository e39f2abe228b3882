"""Model averaging: the event models weighted by AIC. Each draw takes one model's hazard curve."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import expit, softmax

from trialstats.forecast.hazards import parametric, random_walk
from trialstats.forecast.hazards.life_table import GroupedFollowUp
from trialstats.results import Floats

# No family is the truth, so their weights heed AIC less than Akaike's do, which take a half of it.
_PER_AIC = 0.125
# The drifting hazard's share rises as it fits better than the families. It keeps a share however
# well they fit, since the ages not yet seen may differ from those that are.
_DRIFTING_SHARES = (0.25, 0.9)
_AIC_TO_WIN = 1.5  # the lead at which that share is halfway
_EVENTS_FOR_A_SHAPE = 10  # with fewer, the only parametric model is the exponential
_DRIFTING_EFFORT = 3  # it makes the tails, so it is given more draws than its share
_FEWEST_DRAWS = 24  # so that even a family without weight has a date of its own


@dataclass(frozen=True)
class PoolMember:
    """One model of the pool, and the columns that hold its draws."""

    name: str
    aic: float
    draws: slice


@dataclass(frozen=True)
class ModelPool:
    """Cumulative hazards, with a row for each age and a column for each weighted draw."""

    curves: Floats
    weights: Floats
    members: tuple[PoolMember, ...]


def draw_pool(
    grouped: GroupedFollowUp, observed_events: float, ages: Floats, normals: Floats
) -> ModelPool:
    """Fit every model, weigh them by AIC, and draw cumulative hazards at `ages` from each."""
    enough_for_a_shape = observed_events >= _EVENTS_FOR_A_SHAPE
    families = parametric.FAMILIES if enough_for_a_shape else [parametric.EXPONENTIAL]
    fits = [parametric.fit(family, grouped) for family in families]
    walks = random_walk.fit(grouped, ages[-1])
    by_aic = softmax([math.log(fit.family.prior_weight) - _PER_AIC * fit.aic for fit in fits])
    drifting_aic = sum(chance * walk.aic for walk, chance in walks)
    gain = expit(by_aic @ [fit.aic for fit in fits] - drifting_aic - _AIC_TO_WIN)
    drifting_share = np.interp(gain, (0, 1), _DRIFTING_SHARES)
    shares = np.append(
        (1 - drifting_share) * by_aic, [drifting_share * chance for _, chance in walks]
    )
    shares = shares.clip(min=1e-30)

    effort = shares * np.repeat([1, _DRIFTING_EFFORT], [len(fits), len(walks)])
    spare = normals.shape[1] - _FEWEST_DRAWS * len(shares)
    ends = np.rint(np.cumsum(_FEWEST_DRAWS + spare * effort / effort.sum())).astype(int).tolist()
    runs = [slice(start, end) for start, end in pairwise([0, *ends])]
    fit_runs, walk_runs = runs[: len(fits)], runs[len(fits) :]

    curves = np.empty((len(ages), ends[-1]))
    weights = np.repeat(shares, np.diff([0, *ends]))
    members = []
    for fit, run in zip(fits, fit_runs, strict=True):
        parameters, within = fit.draw(normals[:, run])
        curves[:, run] = fit.curves(parameters, ages)
        weights[run] *= within
        members.append(PoolMember(fit.family.name, fit.aic, run))
    for (walk, _), run in zip(walks, walk_runs, strict=True):
        curves[:, run] = walk.curves(normals[:, run], ages)
        weights[run] /= run.stop - run.start
    members.append(PoolMember("drifting", drifting_aic, slice(walk_runs[0].start, None)))
    return ModelPool(curves, weights, tuple(members))
