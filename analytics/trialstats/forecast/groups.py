"""Subjects grouped by status and time on study, with a member's chance of an event by each day.

`ahead` is the table of events still to come at an age: those that happen, or those reported.
"""

from collections.abc import Iterator

import numpy as np

from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.counts import Group
from trialstats.forecast.enrollment.arrivals import Arrivals
from trialstats.forecast.incidence import AgeTable, Incidence, Singles
from trialstats.results import Floats, Integers

_AGE_GROUPS = 24
_SILENCE_GROUPS = 3
_RUN_IN_GROUPS = 4


def at_risk(
    cohort: BlindedCohort,
    incidence: Incidence,
    reports: AgeTable | None,
    days: Floats,
    *,
    known: bool,
) -> Iterator[Group]:
    """The subjects on study, grouped by age and by the days since they were last seen.

    With `known`, an event counts from the day of its report. `reports` is their table.
    """
    ahead = reports if reports and known else incidence.ahead
    for members, age, silent_days in by_age_and_silence(cohort):
        today = age + silent_days
        waiting = incidence.free(age)
        start = incidence.ahead.at(age)
        if reports and cohort.reports_lag:  # those with an unreported event are waiting too
            waiting += (reports.at(age) - start).clip(min=0)
        if reports and (cohort.reports_lag or known):
            start = reports.at(today)
        yield len(members), (start - ahead.at(today + days)) / waiting


def by_age_and_silence(cohort: BlindedCohort) -> Iterator[tuple[Integers, Floats, float]]:
    """Each group's places among those at risk, its mean age, and its mean days since being seen."""
    ages = cohort.ages[cohort.at_risk]
    silent = cohort.silent_days[cohort.at_risk]
    by_silence = _neighbors(silent, _SILENCE_GROUPS)
    for alike in by_silence:
        for group in _neighbors(ages[alike], _AGE_GROUPS // min(len(by_silence), 2)):
            members = alike[group]
            yield members, ages[members].mean(keepdims=True), silent[members].mean()


def pending(cohort: BlindedCohort, incidence: Incidence, confirmed: Floats, days: Floats) -> Group:
    """The subjects whose event awaits adjudication. One that is refuted leaves them at risk."""
    age = cohort.days_enrolled[cohort.pending].mean(keepdims=True)
    later = (incidence.ahead.at(age) - incidence.ahead.at(age + days)) / incidence.free(age)
    return int(cohort.pending.sum()), (confirmed + (1 - confirmed) * later).astype(np.float32)


def in_run_in(due: Floats, passing: Floats, ahead: AgeTable, days: Floats) -> Iterator[Group]:
    """The subjects in run-in, grouped by the days until they are due to be randomized."""
    for group in _neighbors(due.astype(np.int64), _RUN_IN_GROUPS):
        chance = ahead.values[0] - ahead.at(days - due[group].mean() + 1)
        yield len(group), chance * passing.astype(np.float32)


def to_enroll(
    arrivals: Arrivals, ahead: AgeTable, days: Floats, share: Singles | float = 1.0
) -> Iterator[Group]:
    """The subjects still to enroll, as a group for each block of arrivals.

    Each is in the population with the chance `share`.
    """
    # A subject's first day counts in full, hence the half day.
    ends = np.where(days > 0, days + 0.5, 0).astype(np.float32)[:, None]
    lengths = np.diff(arrivals.edges, axis=0).astype(np.float32)
    edges = np.minimum(arrivals.edges, arrivals.closes_in).astype(np.float32)
    admitted = arrivals.admitted.astype(np.float32)
    earlier = ahead.integral(ends - edges[0])
    for block, (size, length) in enumerate(zip(arrivals.sizes, lengths, strict=True)):
        entered = ((ends - edges[block]) / length).clip(0, admitted[block])
        later = ahead.integral(ends - edges[block + 1])
        yield size, share * (entered * ahead.values[0] - (earlier - later) / length)
        earlier = later


def _neighbors(values: Integers, most: int) -> list[Integers]:
    """Positions split into at most `most` groups of neighbors, none both large and wide."""
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    if len(values) == 0 or ordered[0] == ordered[-1]:
        return [order] if len(values) else []
    rank = ordered.searchsorted(ordered) / len(values)
    spread = np.log1p(ordered) - np.log1p(ordered[0])
    group = (most * (rank + spread / spread[-1]) / 2).astype(np.int64)
    return np.split(order, np.flatnonzero(np.diff(group)) + 1)
