"""Target dates, event paths and comparisons, read from the distribution of the event count."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

import numpy as np

from trialstats.forecast import sampling
from trialstats.forecast.counts import EventCount, interpolated
from trialstats.forecast.posterior import DAYS, AddedEvents, PosteriorDraws
from trialstats.forecast.prior import HORIZON_DAYS
from trialstats.forecast.results import Dates, EventsByDate, Model, ModelComparison, Sources
from trialstats.results import Flags, Floats, Integers

_LEVELS = np.array([0.05, 0.5, 0.95])
_PATH_POINTS = 16
_CURVE_POINTS = 72
_CURVE_REACH = 1.5  # times the longest follow-up so far


def dates_of_targets(count: EventCount, targets: Sequence[int], as_of: date) -> list[Dates]:
    """For each target, the first days by which it is reached with chances of 5, 50 and 95%."""
    events = np.repeat(targets, len(_LEVELS))
    levels = np.tile(_LEVELS, len(targets))
    first = np.full(len(events), int(count.days[0]))
    days = least_satisfying(
        lambda days: count.at_least(events, days) >= levels, first, HORIZON_DAYS
    )
    return [_dates(each, as_of) for each in days.reshape(-1, len(_LEVELS))]


def dates_of_draws(days: Floats, as_of: date) -> Dates:
    """The median and interval of equally weighted draws of a number of days ahead."""
    return _dates(np.ceil(sampling.quantiles(days, np.ones(len(days)), _LEVELS)), as_of)


def counts_on(count: EventCount, days: Integers, as_of: date, seed: int) -> list[EventsByDate]:
    """The median and interval of the total number of events by each of `days` ahead."""
    found = count.quantiles(days, _LEVELS, sampling.deviates(seed).rest[0])
    return [
        EventsByDate(day=as_of + timedelta(days=day), low=low, median=median, high=high)
        for day, (low, median, high) in zip(
            days.tolist(), np.maximum.accumulate(found.T), strict=True
        )
    ]


def path_days(dated: Sequence[Dates], as_of: date) -> Integers:
    """The days on which to give the path: to the last limit, but at most thrice the last median."""
    medians = [(each.median - as_of).days for each in dated if each.median]
    highs = [(each.high - as_of).days if each.high else HORIZON_DAYS for each in dated]
    span = min(max(highs), 3 * max(medians, default=365), HORIZON_DAYS)
    return np.unique(np.rint(np.linspace(0, max(span, 7), _PATH_POINTS + 1)).astype(np.int64))


def sources_on(posterior: PosteriorDraws, added: AddedEvents, day: int) -> Sources:
    """The events expected by a day, split by where they come from."""
    parts = (added.at_risk[0] + added.pending[0], added.in_run_in[0], added.to_enroll[0])
    found = interpolated(DAYS, np.array(parts), np.array([day]))[:, 0] @ posterior.pool.weights
    at_risk, in_run_in, to_enroll = found.round(1)
    observed = len(posterior.cohort.event_days)
    return Sources(observed=observed, at_risk=at_risk, in_run_in=in_run_in, to_enroll=to_enroll)


def model_comparison(
    posterior: PosteriorDraws, count: EventCount, targets: Sequence[int], as_of: date
) -> ModelComparison:
    """Each model's survival curve and dates, beside the Kaplan-Meier curve.

    Each family's own dates are where its expected count meets the targets (Liu 2016).
    """
    cohort = posterior.cohort
    pool = posterior.pool
    longest = int(cohort.seen.time.max(initial=0))
    reach = min(max(_CURVE_REACH * longest, 30), cohort.cap)
    ages = np.unique(np.rint(np.linspace(0, reach, _CURVE_POINTS))).astype(np.int64)
    observed = count.observed.searchsorted(count.days, side="right")
    models = []
    for member in pool.members:
        weights = pool.weights[member.draws]
        within = weights / weights.sum()
        expected = np.maximum.accumulate(observed + count.sums[0][:, member.draws] @ within)
        days = np.ceil(np.interp(targets, expected, count.days, right=np.inf))
        hazard = -np.log((np.exp(-pool.curves[:, member.draws]) @ within).clip(min=1e-300))
        models.append(
            Model(
                name=member.name,
                weight=round(weights.sum(), 3),
                aic=round(member.aic, 1),
                dates=tuple(_day(day, as_of) for day in days),
                event_free=tuple(np.exp(-np.interp(ages, posterior.grid.ages, hazard)).round(4)),
            )
        )
    return ModelComparison(
        targets=tuple(targets),
        days=tuple(ages),
        kaplan_meier=tuple(cohort.life_table.survival[ages[ages <= longest]].round(4)),
        models=tuple(models),
    )


def least_satisfying(holds: Callable[[Integers], Flags], low: Integers, most: int) -> Integers:
    """By bisection, each least whole number up to `most` for which `holds`, or else most + 1."""
    high = np.full(len(low), most + 1)
    while (low < high).any():
        searching = low < high
        # Small answers are the likelier, so a wide range is halved on a logarithmic scale.
        wide = np.sinh((np.arcsinh(low / 30) + np.arcsinh(high / 30)) / 2) * 30
        middle = np.minimum(np.maximum(np.floor(wide).astype(np.int64), low), high - 1)
        found = holds(middle)
        low = np.where(searching & ~found, middle + 1, low)
        high = np.where(searching & found, middle, high)
    return low


def _dates(days: np.ndarray, as_of: date) -> Dates:
    low, median, high = (_day(each, as_of) for each in days)
    return Dates(median=median, low=low, high=high)


def _day(days: float, as_of: date) -> date | None:
    """The date that many days ahead, or None beyond the horizon."""
    return as_of + timedelta(days=int(days)) if days <= HORIZON_DAYS else None
