"""The hazard of death, as an illness-death model builds it from progression and what follows.

Most deaths follow a progression, so their hazard goes on rising past the ages seen, which deaths
alone cannot show. With S the survival free of progression, q the share of its events that are
deaths, and R the survival after a progression, overall survival is

    S(t) + (1 - q) * integral from 0 to t of R(t - u) * -dS(u).
"""

from dataclasses import replace
from datetime import date

import numpy as np

from trialstats.forecast import sampling
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.hazards.model_averaging import ModelPool
from trialstats.forecast.incidence import AgeTable
from trialstats.forecast.posterior import PosteriorDraws
from trialstats.forecast.prior import PlannedRates
from trialstats.forecast.series import EventSeries
from trialstats.results import Floats

# The model takes survival after progression not to depend on when that came. It may, so the
# hazards fitted to the deaths alone keep the rest of the weight.
_SHARE = 0.7
_FEWEST_DEATHS = 5  # after a progression
_NEARLY_ALL = 0.9  # a death long after the last scan may be censored for progression
_OF_A_DEATH = ["event_on", "dropout_on", "pending_on", "refuted_on", "reported_on", "unreported_on"]


def pooled_with_illness_death(
    posterior: PosteriorDraws, deaths: EventSeries, seed: int
) -> PosteriorDraws | None:
    """The posterior of the deaths, with this model in its pool. None if it cannot be fitted."""
    if deaths.precursor is None or deaths.max_follow_up_days or deaths.precursor.max_follow_up_days:
        return None
    as_of = date.fromordinal(posterior.cohort.today)
    progression = replace(deaths.precursor, population=deaths.population)
    first = progression.cohort(as_of)
    after = _after_progression(first, deaths, as_of)
    if len(after.event_days) < _FEWEST_DEATHS:
        return None

    rng = np.random.default_rng([seed, 2])
    free = _survival(first, progression.plan, rng, seed)
    remaining = _survival(after, PlannedRates(), rng, seed)
    progressed = len(after.seen.rows)
    progressing = rng.beta(
        progressed + 0.5, len(first.event_days) - progressed + 0.5, sampling.DRAWS
    )
    survival = overall_survival(free, remaining, progressing, posterior.grid.ages)

    own = posterior.pool
    curves = np.hstack([own.curves, -np.log(survival.clip(min=1e-30))])
    weights = np.append(
        (1 - _SHARE) * own.weights, np.full(sampling.DRAWS, _SHARE / sampling.DRAWS)
    )
    return replace(posterior, pool=ModelPool(curves, weights, ()))


def comes_first(other: EventSeries, deaths: EventSeries) -> bool:
    """Whether nearly every death came with or after the other's event, and often after it."""
    died_on = deaths.subjects["event_on"].dropna()
    other_on = other.subjects["event_on"][deaths.subjects["event_on"].notna()]
    if (other_on < died_on).sum() < _FEWEST_DEATHS:
        return False
    return bool((other_on <= died_on).mean() >= _NEARLY_ALL)


def overall_survival(
    free: AgeTable, remaining: AgeTable, progressing: Floats, ages: Floats
) -> Floats:
    """The chance of being alive at each age, by draw. A progression is at its interval's middle."""
    without_progression = free.at(ages)
    progressions = -np.diff(without_progression, axis=0) * progressing.astype(np.float32)
    alive = without_progression.copy()
    for cell, middle in enumerate((ages[1:] + ages[:-1]) / 2):
        alive[cell + 1 :] += progressions[cell] * remaining.at(ages[cell + 1 :] - middle)
    return np.minimum.accumulate(alive, axis=0).astype(float)


def _after_progression(first: BlindedCohort, deaths: EventSeries, as_of: date) -> BlindedCohort:
    """Those whose first event was not their death, followed from that event."""
    assert deaths.precursor
    rows = np.flatnonzero(deaths.members)[first.seen.rows[first.seen.event]]
    progressed_on = deaths.precursor.subjects["event_on"].iloc[rows]
    subjects = deaths.subjects.iloc[rows]
    followed = subjects.filter(_OF_A_DEATH).assign(randomized_on=progressed_on)
    for column in ("competing_on", "dropout_on", "last_seen_on"):
        if column in subjects:
            followed[column] = subjects[column].mask(
                subjects[column] < progressed_on, progressed_on
            )
    survived = ~(followed["event_on"] <= progressed_on)
    return BlindedCohort.of(followed[survived], as_of, None, deaths.found_at_visits)


def _survival(
    cohort: BlindedCohort, plan: PlannedRates, rng: np.random.Generator, seed: int
) -> AgeTable:
    """Equally weighted draws of a cohort's survival curve, in an order of their own."""
    uniforms = (rng.permutation(sampling.DRAWS) + 0.5) / sampling.DRAWS
    drawn = PosteriorDraws.draw(cohort, plan, seed).resampled(uniforms)
    return AgeTable(drawn.grid, np.exp(-drawn.pool.curves).astype(np.float32))
