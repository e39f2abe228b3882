"""The time to an outcome that is measured on schedule, which no smooth hazard describes.

Its law is drawn from a Dirichlet process, given the censored times so far (Susarla and Van Ryzin
1976). The prior is worth a few subjects, and lies close around the usual time.
"""

import numpy as np
from scipy.special import ndtr

from trialstats.forecast.hazards.life_table import LifeTable
from trialstats.forecast.hazards.model_averaging import ModelPool
from trialstats.forecast.sampling import DRAWS
from trialstats.results import Floats

_PRIOR_SUBJECTS = 3
_PRIOR_LOG_SD = 0.15
_PRIOR_MISSING = 0.02  # the share who never have an outcome
_OVERWHELMING = 5.0  # a hazard, from one age of the grid to the next


def certain_outcome_hazards(days: float, ages: Floats) -> ModelPool:
    """The same draw throughout: no hazard before that age, and an overwhelming one from then on."""
    curve = _OVERWHELMING * np.cumsum(ages >= days)
    curves = np.repeat(curve[:, None], DRAWS, axis=1)
    return ModelPool(curves, weights=np.full(DRAWS, 1 / DRAWS), members=())


def draw_outcome_hazards(table: LifeTable, usual_days: float, ages: Floats, seed: int) -> ModelPool:
    """Equally weighted draws of the cumulative hazard of an outcome at `ages`."""
    days = np.arange(len(table.events))
    outcomes = np.histogram(days - 0.5, ages, weights=table.events)[0]
    # A censored subject counts in each stretch of ages that it got through.
    through = np.histogram(days, np.append(ages[1:], np.inf), weights=table.censored)[0]
    later = np.cumsum((np.append(outcomes[1:], 0) + through)[::-1])[::-1]
    prior_survival = 1 - (1 - _PRIOR_MISSING) * ndtr(np.log(ages[1:] / usual_days) / _PRIOR_LOG_SD)
    ending = outcomes - _PRIOR_SUBJECTS * np.diff(prior_survival, prepend=1) + 1e-9
    passing = later + _PRIOR_SUBJECTS * prior_survival
    chances = np.random.default_rng(seed).beta(ending, passing, (DRAWS, len(ending))).T
    hazards = -np.log1p(-chances.clip(max=1 - 1e-9))
    curves = np.pad(np.cumsum(hazards, axis=0), ((1, 0), (0, 0)))
    return ModelPool(curves, weights=np.full(DRAWS, 1 / DRAWS), members=())
