"""The pool of event models, from which each draw takes one hazard curve."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from trialstats.forecast.hazards import drifting, parametric
from trialstats.forecast.hazards.experience import GroupedFollowUp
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
class Member:
    name: str
    aic: float
    draws: slice


@dataclass(frozen=True)
class Pool:
    """Cumulative hazards, with a row for each age and a column for each weighted draw."""

    curves: Floats
    weights: Floats
    members: tuple[Member, ...]


def draw_pool(
    experience: GroupedFollowUp, observed_events: float, ages: Floats, normals: Floats
) -> Pool:
    shaped = observed_events >= _EVENTS_FOR_A_SHAPE
    families = parametric.FAMILIES if shaped else [parametric.EXPONENTIAL]
    fits = [parametric.fit(family, experience) for family in families]
    walks = drifting.fit(experience, ages[-1])
    by_aic = softmax([math.log(fit.family.prior_weight) - _PER_AIC * fit.aic for fit in fits])
    drifting_aic = sum(chance * walk.aic for walk, chance in walks)
    gain = expit(by_aic @ [fit.aic for fit in fits] - drifting_aic - _AIC_TO_WIN)
    drifts = np.interp(gain, (0, 1), _DRIFTING_SHARES)
    shares = np.append((1 - drifts) * by_aic, [drifts * chance for _, chance in walks])
    shares = shares.clip(min=1e-30)

    effort = shares * np.repeat([1, _DRIFTING_EFFORT], [len(fits), len(walks)])
    spare = normals.shape[1] - _FEWEST_DRAWS * len(shares)
    ends = np.rint(np.cumsum(_FEWEST_DRAWS + spare * effort / effort.sum())).astype(int).tolist()
    runs = [slice(*each) for each in zip([0, *ends], ends, strict=False)]
    curves, weights = np.empty((len(ages), ends[-1])), np.repeat(shares, np.diff([0, *ends]))
    for fit, run in zip(fits, runs, strict=False):
        parameters, within = fit.draw(normals[:, run])
        curves[:, run], weights[run] = fit.curves(parameters, ages), weights[run] * within
    for (walk, _), run in zip(walks, runs[len(fits) :], strict=True):
        curves[:, run] = walk.curves(normals[:, run], ages)
        weights[run] /= run.stop - run.start
    members = [Member(fit.family.name, fit.aic, run) for fit, run in zip(fits, runs, strict=False)]
    members.append(Member("drifting", drifting_aic, slice(runs[len(fits)].start, None)))
    return Pool(curves, weights, tuple(members))
