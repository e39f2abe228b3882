"""The pool of event models, from which each draw takes one hazard curve."""

import numpy as np
from numpy.random import Generator

from trialstats.forecast import drifting, parametric, sampling
from trialstats.forecast.experience import Experience
from trialstats.results import Floats

_DRIFTING_SHARE = 0.4
_EVENTS_FOR_A_SHAPE = 10  # with fewer, the only parametric model is the exponential


def draw_curves(
    experience: Experience, observed_events: int, ages: Floats, count: int, rng: Generator
) -> Floats:
    """Cumulative hazards at ascending `ages`, one draw a column."""
    families = (
        parametric.FAMILIES if observed_events >= _EVENTS_FOR_A_SHAPE else [parametric.EXPONENTIAL]
    )
    fits = [parametric.fit(family, experience) for family in families]
    drifting_count = round(_DRIFTING_SHARE * count)
    counts = sampling.share_out(np.array([fit.log_weight for fit in fits]), count - drifting_count)
    curves = [fit.curves(fit.draw(n, rng), ages) for fit, n in zip(fits, counts, strict=True) if n]
    return np.hstack([*curves, drifting.draw_curves(experience, ages, drifting_count, rng)])
