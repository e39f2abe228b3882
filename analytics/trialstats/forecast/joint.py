"""Several counts of events in one trial, forecast together.

Each count has equally weighted draws of the forecast that it would have alone, except that deaths
also learn from progressions. Draw j of every count has the same path of enrollment, and hazards and
luck that are correlated as `dependence` finds. So the later or earlier of several dates can be
taken within each draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from trialstats.forecast import dependence, events, sampling
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.illness_death import pooled_with_illness_death
from trialstats.forecast.posterior import PosteriorDraws
from trialstats.forecast.prior import HORIZON_DAYS, PLAN_WEIGHT, Enrollment
from trialstats.forecast.projection import Projection, RemainingCapacity
from trialstats.forecast.recruitment import Recruitment
from trialstats.forecast.results import Dates, EventForecast, SubjectsNeeded
from trialstats.forecast.series import EventSeries
from trialstats.forecast.subjects_needed import subjects_needed
from trialstats.results import Floats

_NO_SHARE = "There is no subject yet, and no planned share of the population to go on."


@dataclass(frozen=True)
class SeriesDraws:
    """The future of one count. It has no projection if there is nothing to go on."""

    series: EventSeries
    cohort: BlindedCohort  # of its population
    recruitment: Recruitment  # of the whole trial
    projection: Projection | None
    no_basis: str | None
    luck: Floats  # for each draw, uniform: the higher, the later its events come
    by_illness_death: bool  # whether its hazards also draw on its precursor's

    @property
    def most_in_hand(self) -> int:
        """The count if everyone randomized so far who can still have an event had one."""
        return len(self.cohort.event_days) + self.cohort.most_added(0)

    @property
    def most(self) -> int:
        """The same, with all who are still to come."""
        room = self.recruitment.capacity.room
        return len(self.cohort.event_days) + self.cohort.most_added(room)

    def days_to(self, target: int, *, known: bool = False) -> Floats | None:
        """Draws of the days from today to an event or, with `known`, to its report.

        They are infinite where it never comes. There are none if there is nothing to go on.
        """
        cohort = self.cohort
        if target <= len(cohort.event_days):
            return np.full(sampling.DRAWS, float(cohort.event_days[target - 1] - cohort.today))
        if (days := self._days_to_certain_outcome(target)) is not None:
            return days
        if target > self.most:
            return np.full(sampling.DRAWS, np.inf)
        if self.projection is None:
            return None
        return self.projection.days_to(target, self.luck, known=known)

    def _days_to_certain_outcome(self, target: int) -> Floats | None:
        """The same if no outcome can be missed, and this one's subject is in or is the last."""
        plan = self.series.plan
        if not (plan.outcome_is_certain and plan.outcome_days):
            return None
        wait = plan.outcome_days - 1.0
        entry = np.sort(self.cohort.seen.entry)
        if target <= len(entry):
            return np.full(sampling.DRAWS, entry[target - 1] - self.cohort.today + wait)
        arrivals = self.recruitment.arrivals
        is_last = target == self.most and self.series.population is None
        if is_last and arrivals and arrivals.closes_in == np.inf:
            days = np.ceil(arrivals.last_subject) + wait
            return np.where(days <= HORIZON_DAYS, days, np.inf)
        return None

    def summary(self, dated: Sequence[Dates]) -> EventForecast:
        """Its state today, and its path over a span that covers those dates."""
        state = events.state_of(self.cohort, self.recruitment, self.series.has_planned_rate)
        if self.projection is None:
            return state
        projected = {
            "path": self.projection.path(dated),
            "by_deadline": self.projection.by_deadline(),
            "delay": self.projection.reporting_delay(),
        }
        return state.model_copy(update=projected)


@dataclass(frozen=True)
class JointForecast:
    """Draws of a trial's enrollment, and of each count under it."""

    trial: BlindedCohort
    enrollment: Enrollment
    recruitment: Recruitment
    counts: tuple[SeriesDraws, ...]
    seed: int

    @classmethod
    def of(
        cls,
        counted: Sequence[EventSeries],
        as_of: date,
        max_subjects: int | None,
        seed: int,
        *,
        planned_pace: float | None,
        enrollment: Enrollment,
        deadline: date | None = None,
        correlation: float | None = None,
    ) -> Self:
        """Forecast the counts. `correlation` is the plan's between endpoints, a weak prior."""
        first = counted[0]
        trial = BlindedCohort.of(first.subjects, as_of, None, at_visits=False)
        trial = trial.closing_on(enrollment.ends_on)
        recruitment = Recruitment.of(trial, max_subjects, planned_pace, enrollment, seed)
        cohorts = [replace(each.cohort(as_of), run_in=trial.run_in) for each in counted]
        matrix = dependence.correlations(counted, cohorts, correlation)
        severities, lucks = dependence.uniforms(matrix, seed)
        randomized = len(trial.seen.rows)

        counts = []
        for series, cohort, severity, luck in zip(counted, cohorts, severities, lucks, strict=True):
            no_basis = events.why_no_basis(cohort, series.unit, series.plan, recruitment)
            if series.population and not (randomized or series.population.planned_share):
                no_basis = no_basis or _NO_SHARE
            projection = None
            pooled = None
            if no_basis is None:
                posterior = events.posterior_of(cohort, series.unit, series.plan, seed)
                pooled = pooled_with_illness_death(posterior, series, seed)
                posterior = (pooled or posterior).resampled(severity)
                posterior = _in_population(posterior, series, randomized, seed)
                capacity = _capacity_for(cohort, recruitment.capacity)
                projection = Projection.of(
                    posterior, recruitment.arrivals, capacity, deadline, seed
                )
            counts.append(
                SeriesDraws(
                    series, cohort, recruitment, projection, no_basis, luck, pooled is not None
                )
            )
        return cls(trial, enrollment, recruitment, tuple(counts), seed)

    def days_to_last_subject(self) -> Floats | None:
        """Draws of the days until the last subject still to come, or None with no pace to go on."""
        if arrivals := self.recruitment.arrivals:
            days = np.ceil(arrivals.last_subject)
            return np.where(days <= HORIZON_DAYS, days, np.inf)
        due = self.trial.run_in.due
        if self.recruitment.has_no_basis or len(due) == 0:
            return None
        # Those in run-in fill the trial, the first due being the first in.
        needed = int(np.ceil(self.recruitment.capacity.admitted * len(due)))
        return np.full(sampling.DRAWS, np.ceil(np.sort(due)[max(needed, 1) - 1]))

    def subjects_needed(
        self, count: SeriesDraws, target: int, deadline: date, probability: float
    ) -> SubjectsNeeded | None:
        """The subjects, in the whole trial, for one count to reach a target by a deadline."""
        model = self.recruitment.model or events.reopened(
            self.trial, count.series.plan.enrollment, self.enrollment, self.seed
        )
        if model is None or count.projection is None:
            return None
        needed = subjects_needed(count.projection.posterior, model, target, deadline, probability)
        if needed.in_all is None:
            return needed
        outside = len(self.trial.seen.rows) - len(count.cohort.seen.rows)
        return needed.model_copy(update={"in_all": needed.in_all + outside})


def _capacity_for(cohort: BlindedCohort, whole: RemainingCapacity) -> RemainingCapacity:
    return replace(whole, most_events=cohort.most_added(whole.room))


def _in_population(
    posterior: PosteriorDraws, series: EventSeries, randomized: int, seed: int
) -> PosteriorDraws:
    """The draws, with a Beta posterior of the chance that a future subject is in the population."""
    if series.population is None:
        return posterior
    planned = series.population.planned_share
    prior = PLAN_WEIGHT * np.array([planned, 1 - planned]) if planned else np.full(2, 0.5)
    members = len(posterior.cohort.seen.rows)
    shapes = prior.clip(min=0.01) + np.array([members, randomized - members])
    inside, outside = map(sampling.gammas, shapes, sampling.deviates(seed).rest[-2:])
    return replace(posterior, share=(inside / (inside + outside)).astype(np.float32))
