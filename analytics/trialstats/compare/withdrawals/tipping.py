"""The tipping point analysis of informative censoring: the `tipping-point` calculator."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from trialstats.arguments import Count, Positive, Probability, Seed, checked
from trialstats.compare.cox import efron_terms
from trialstats.compare.risk_sets import Arm, Event, Time, risk_sets
from trialstats.compare.significance import RatioMargin
from trialstats.compare.withdrawals.suspects import PotentialTime, SuspectCensorings, Withdrawn
from trialstats.errors import InputError
from trialstats.results import Flags, Floats, Result, or_none

_TERMS_AT_ONCE = 500_000


class TippingPoint(Result):
    """One value for each delta. `tipping_delta` is the first at which p is above alpha."""

    deltas: tuple[float, ...]
    hazard_ratios: tuple[float | None, ...]
    z: tuple[float | None, ...]
    p_values: tuple[float | None, ...]
    tipping_delta: float | None


@checked
def tipping_point(
    *,
    time: Time,
    event: Event,
    arm: Arm,
    withdrawn: Withdrawn,
    potential_time: PotentialTime,
    deltas: Annotated[
        Sequence[Positive],
        Field(min_length=1, max_length=200, description="Ascending; for the experimental arm."),
    ],
    control_delta: Annotated[Positive, Field(description="For the control arm.")] = 1.0,
    alpha: Annotated[Probability, Field(description="One-sided.")] = 0.025,
    margin: RatioMargin = 1.0,
    imputations: Annotated[Count, Field(ge=2, le=20_000, description="For each delta.")] = 200,
    seed: Seed = 0,
) -> TippingPoint:
    """How much worse suspect withdrawals would have to fare to overturn the result.

    After withdrawal the hazard is delta times the arm's own, which is taken as constant. Cox models
    of the completed data are pooled by Rubin's (1987) rules. Every delta uses the same draws.
    """
    if potential_time is None:
        raise InputError("potential_time: is required.")
    if any(later <= earlier for earlier, later in pairwise(deltas)):
        raise InputError("deltas: must be strictly increasing.")
    suspects = SuspectCensorings.checked(time, event, arm, withdrawn, potential_time)
    if not suspects.events_in_both_arms:
        raise InputError("event: each arm needs an event, for its hazard to be estimated.")
    return tipping_point_of(suspects, deltas, control_delta, alpha, margin, imputations, seed)


def tipping_point_of(
    suspects: SuspectCensorings,
    deltas: Sequence[float],
    control_delta: float,
    alpha: float,
    margin: float,
    imputations: int,
    seed: int,
) -> TippingPoint:
    """The tipping point analysis, for data that are already checked."""
    sample = suspects.sample
    rng = np.random.default_rng(seed)
    events = np.bincount(sample.arm, sample.event)
    exposure = np.bincount(sample.arm, sample.time)
    hazards = rng.gamma(events, size=(imputations, 2)) / np.maximum(exposure, 1e-100)
    arm = suspects.arm.astype(int)
    batches = math.ceil(imputations * (events.sum() + len(arm)) / _TERMS_AT_ONCE)
    estimates, variances = np.empty((2, len(deltas), imputations))
    # The draws are made a batch at a time, since all of them at once could take gigabytes.
    for rows in np.array_split(np.arange(imputations), min(batches, imputations)):
        waits = rng.exponential(size=(len(rows), len(arm))) / hazards[rows][:, arm]
        for k, delta in enumerate(deltas):
            times = suspects.time + waits / np.where(suspects.arm, delta, control_delta)
            estimates[k, rows], variances[k, rows] = _fits(suspects, times)
    log_ratios = estimates.mean(axis=1)
    between = (1 + 1 / imputations) * estimates.var(axis=1, ddof=1)
    errors = np.sqrt(variances.mean(axis=1) + between)
    z = (math.log(margin) - log_ratios) / errors
    tipped = [delta for delta, p in zip(deltas, ndtr(-z), strict=True) if p > alpha]
    return TippingPoint(
        deltas=tuple(deltas),
        hazard_ratios=or_none(np.exp(log_ratios)),
        z=or_none(z),
        p_values=or_none(ndtr(-z)),
        tipping_delta=tipped[0] if tipped else None,
    )


def _fits(suspects: SuspectCensorings, drawn: Floats) -> Floats:
    """The log hazard ratio and its variance for each row of drawn times; NaN if there is none.

    Only the flagged subjects differ between rows, so the others' risk sets are made once.
    """
    sample = suspects.sample
    others = ~suspects.flagged
    happened = drawn <= suspects.potential
    ends = np.minimum(drawn, suspects.potential)
    sets = risk_sets(sample.time[others], sample.event[others], sample.arm[others], None)
    time_of, fixed = efron_terms(sets)
    times = np.hstack([np.broadcast_to(sets.times[time_of], (len(drawn), len(time_of))), drawn])
    at_risk = []
    for arm in (False, True):
        rest = np.sort(sample.time[others & (sample.arm == arm)])
        at_drawn = len(rest) - rest.searchsorted(drawn)
        unflagged = np.hstack(
            [np.broadcast_to(fixed[int(arm)], (len(drawn), len(time_of))), at_drawn]
        )
        own = np.sort(ends[:, suspects.arm == arm], axis=1)
        flagged = [len(row) - row.searchsorted(at) for row, at in zip(own, times, strict=True)]
        at_risk.append(unflagged + flagged)
    is_event: Flags = np.hstack([np.ones((len(drawn), len(time_of)), dtype=bool), happened])
    control = np.where(is_event, at_risk[0], 1)
    treated = at_risk[1] * is_event
    events = sets.deaths[1].sum() + (happened & suspects.arm).sum(axis=1)

    log_ratio = np.zeros(len(drawn))
    for _ in range(40):  # Newton's method, on all rows at once
        weighted = treated * np.exp(log_ratio)[:, None]
        share = weighted / (weighted + control)
        information = np.maximum((share * (1 - share)).sum(axis=1), 1e-12)
        step = ((events - share.sum(axis=1)) / information).clip(-2, 2)
        log_ratio += step
        if np.abs(step).max() < 1e-8:
            break
    sound = (np.abs(log_ratio) < 15) & (information > 1e-6)
    return np.where(sound, [log_ratio, 1 / information], np.nan)
