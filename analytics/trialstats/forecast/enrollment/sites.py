"""The pace of enrollment, judged site by site: the Poisson-gamma model.

Each site has its own rate, and the rates follow a gamma law (Anisimov and Fedorov 2007). A site
opens with its first subject. Openings go on at their recent pace, and fade out.
"""

import numpy as np

from trialstats.forecast import sampling
from trialstats.forecast.enrollment.pace import MIDDLES
from trialstats.results import Floats, Integers

_FEWEST_SITES = 5
_FEWEST_SUBJECTS = 20  # besides each site's first
_RATE_WINDOW, _OPENING_WINDOW = 0.3, 0.25  # shares of the trial's age
_FADE, _FADE_SD = 0.15, 0.8  # the log-normal time over which openings fade, in the same unit


def rates(
    days: Floats, site: Integers, planned_sites: int | None, age: float, normals: Floats
) -> Floats | None:
    """Subjects a day in each step, one draw a column. None if there is too little to go on."""
    opened = np.zeros(site.max() + 1)
    np.maximum.at(opened, site, days)
    window = _RATE_WINDOW * age
    counts = np.bincount(site, days <= window, len(opened)) - ((opened > 0) & (opened <= window))
    counts = counts[opened > 0]
    opened = opened[opened > 0]
    if len(opened) < _FEWEST_SITES or counts.sum() < _FEWEST_SUBJECTS:
        return None

    # The open sites: the gamma prior is fitted by moments, and their total rate is drawn.
    exposure = np.minimum(opened - 0.5, window)
    mean = counts.sum() / exposure.sum()
    between_sites = (((counts - mean * exposure) ** 2).sum() - counts.sum()) / (exposure**2).sum()
    shape = float(np.clip(mean**2 / max(between_sites, 1e-12), 0.3, 20))
    shapes, scales = shape + counts, 1 / (shape / mean + exposure)
    total = float(shapes @ scales)
    total_shape = min(total**2 / (shapes @ scales**2), counts.sum())
    level = sampling.gammas(total_shape, normals[0]) / total_shape

    # The sites to come, each of which brings its first subject and then enrolls at the mean rate.
    opened_lately = float((opened <= _OPENING_WINDOW * age).sum())
    opening_rate = sampling.gammas(opened_lately + 0.5, normals[2]) / (_OPENING_WINDOW * age)
    if planned_sites is None:
        fade = age * _FADE * np.exp(_FADE_SD * normals[1])
    elif planned_sites > len(opened):
        fade = (planned_sites - len(opened)) / opening_rate
    else:
        return np.asarray(np.broadcast_to(total * level, (len(MIDDLES), len(level))))
    still_to_open = np.exp(-age * MIDDLES[:, None] / fade)
    from_new_sites = mean * opening_rate * fade * (1 - still_to_open)
    first_subjects = opening_rate * still_to_open
    return np.asarray(level * (total + from_new_sites) + first_subjects)
