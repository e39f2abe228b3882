"""The usual forecast: flat event, dropout and enrollment rates, taken as known."""

from datetime import timedelta

import numpy as np
from scipy.stats import norm

from trialstats.follow_up import follow_up
from trialstats.forecast.results import Dates

_DAYS = np.unique(np.geomspace(1, 18_000, 600).round())


def plug_in(table, as_of, targets, cap=None):
    seen, cap = follow_up(table, as_of, cap, censor_at_last_seen=False), cap or np.inf
    event, leaving = (x.sum() / seen.time.sum() for x in (seen.event, seen.event | seen.dropout))
    enrolled = as_of.toordinal() - seen.entry + 1
    window = max(0.15 * enrolled.max(), np.sort(enrolled)[:20].max())
    entries = np.arange(1, len(table) - len(enrolled) + 1) * window / (enrolled <= window).sum()
    left = cap - seen.time[~seen.event & ~seen.dropout]
    start, room = np.append(0 * left.clip(max=0), entries), np.append(left, 0 * entries + cap)
    p = event / leaving * -np.expm1(-leaving * np.clip(_DAYS[:, None] - start, 0, room))
    found = []
    for target in targets:
        z = (p.sum(1) + seen.event.sum() - target + 0.5) / np.sqrt((p * (1 - p)).sum(1) + 1e-9)
        days = np.interp(norm.ppf([0.05, 0.5, 0.95]), np.maximum.accumulate(z), _DAYS, right=-1)
        low, median, high = (as_of + timedelta(np.ceil(d)) if d > 0 else None for d in days)
        found.append(Dates(low=low, median=median, high=high))
    return found
