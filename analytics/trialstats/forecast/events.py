"""The forecast of the date of the Nth event."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Literal

import pandas as pd

from trialstats.arguments import Count, Probability, Seed, checked
from trialstats.errors import InputError
from trialstats.forecast import predictions
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.enrollment.arrivals import EnrollmentModel
from trialstats.forecast.posterior import PosteriorDraws
from trialstats.forecast.prior import PLAN_WEIGHT, Day, Enrollment, PlannedRates
from trialstats.forecast.projection import Projection, RemainingCapacity
from trialstats.forecast.results import (
    EventForecast,
    TargetForecast,
)
from trialstats.forecast.subjects_needed import subjects_needed


def forecast_events(
    subjects: pd.DataFrame,
    as_of: date,
    targets: Sequence[int],
    max_subjects: int | None = None,
    max_follow_up_days: int | None = None,
    seed: int = 0,
    *,
    found_at_visits: bool = False,
    plan: PlannedRates | None = None,
    enrollment: Enrollment | None = None,
    deadline: date | None = None,
    probability: float | None = None,
) -> EventForecast:
    """Forecast the day on which each target number of events will be reached.

    `subjects` has the feed's date columns as datetime64, and may have `site`; what it dates after
    `as_of` is left out. Enrollment goes on up to `max_subjects`, and without that nobody else is
    enrolled. With a `deadline` and a `probability`, each target also has the subjects it needs.

    If events are `found_at_visits`, subjects are known event-free only up to `last_seen_on`.
    Otherwise they are so up to `as_of`, but for the delay that `reported_on` shows. Where that day
    is known only to be after another, give the other as `unreported_on`. An event in `pending_on`
    counts at the rate at which those in `event_on` were confirmed and not `refuted_on`.

    Intervals allow for chance, for the error of the estimates, and for the choice of model: a
    pool of five parametric families and a hazard that may drift. The same data and seed give the
    same forecast, whatever the order of the rows.
    """
    return forecast_of(
        observe=lambda day, cap: BlindedCohort.of(subjects, day, cap, found_at_visits),
        unit="event",
        as_of=as_of,
        targets=targets,
        max_subjects=max_subjects,
        max_follow_up_days=max_follow_up_days,
        seed=seed,
        plan=plan or PlannedRates(),
        enrollment=enrollment or Enrollment(),
        deadline=deadline,
        probability=probability,
    )


@checked
def forecast_of(
    *,
    observe: Callable[[date, int | None], BlindedCohort],
    unit: Literal["event", "outcome"],
    as_of: Day,
    targets: Sequence[Count],
    max_subjects: Count | None,
    max_follow_up_days: Count | None,
    seed: Seed,
    plan: PlannedRates,
    enrollment: Enrollment,
    deadline: Day | None,
    probability: Probability | None,
) -> EventForecast:
    """The forecast that `forecast_events` and `forecast_outcomes` share.

    `observe` gives the cohort on a day, under a cap on follow-up. It is called once the other
    arguments are checked.
    """
    if probability is not None and deadline is None:
        raise InputError("probability: needs a deadline, the date to reach the target by.")
    cohort = observe(as_of, max_follow_up_days)
    events = len(cohort.event_days)
    capacity = RemainingCapacity.of(cohort, max_subjects)
    enrollment_model = arrivals = None
    if capacity.to_enroll:
        enrollment_model = EnrollmentModel.draw(cohort, plan.enrollment, enrollment, seed)
        arrivals = enrollment_model.arrivals(capacity.to_enroll) if enrollment_model else None
    no_basis = None
    planned = plan.event_hazard
    draw = PosteriorDraws.draw
    if unit == "outcome":
        planned = plan.outcome_days
        draw = PosteriorDraws.of_outcomes
    if events == 0 and planned is None:
        assumption = "event rate" if unit == "event" else "time to one"
        no_basis = f"There is no {unit} yet, and no planned {assumption} to go on."
    elif capacity.to_enroll and enrollment_model is None:
        no_basis = "There is no subject yet, and no planned enrollment rate to go on."

    settled = {target: _settled(cohort, target, capacity, no_basis, unit) for target in targets}
    answers = {target: answer for target, answer in settled.items() if answer}
    unreached = [target for target in settled if target > events]
    projection = None
    dated: list[TargetForecast] = []
    if unreached and not no_basis:
        posterior = draw(cohort, plan, seed)
        projection = Projection.of(posterior, arrivals, capacity, deadline, seed)
        dated = projection.targets([target for target in unreached if target not in answers])
        answers |= {each.events: each for each in dated}
        if deadline and probability:
            # Enrollment that is complete would open again now.
            reopened = enrollment.model_copy(update={"resumes_on": enrollment.resumes_on or as_of})
            more = enrollment_model or EnrollmentModel.draw(cohort, plan.enrollment, reopened, seed)
            for target in unreached:
                needed = more and subjects_needed(posterior, more, target, deadline, probability)
                answers[target] = answers[target].model_copy(update={"subjects_needed": needed})
    return EventForecast(
        as_of=as_of,
        randomized=len(cohort.seen.rows),
        events=events,
        in_run_in=len(cohort.run_in.due),
        pending_events=int(cohort.pending.sum()),
        still_to_enroll=capacity.to_enroll,
        plan_share=PLAN_WEIGHT / (PLAN_WEIGHT + events) if planned else 0,
        overdue=cohort.overdue,
        targets=tuple(answers[target] for target in targets),
        last_subject=predictions.dates_of_draws(arrivals.last_subject, as_of) if arrivals else None,
        paused_for=enrollment_model.paused_for if enrollment_model else 0,
        by_site=bool(enrollment_model and enrollment_model.by_site),
        path=projection.path(dated) if projection else (),
        by_deadline=projection.by_deadline() if projection else None,
        delay=projection.reporting_delay() if projection else None,
        models=projection.models(dated) if projection else None,
    )


def _settled(
    cohort: BlindedCohort, target: int, capacity: RemainingCapacity, no_basis: str | None, unit: str
) -> TargetForecast | None:
    """The answer, if it needs no forecast or can have none."""
    if target <= len(cohort.event_days):
        day = date.fromordinal(cohort.event_days[target - 1])
        reason = "Already reached."
        return TargetForecast(
            events=target, median=day, low=day, high=day, probability_reached=1, reason=reason
        )
    possible = len(cohort.event_days) + capacity.most_events
    if target > possible:
        reason = f"These subjects can yield at most {possible:,} {unit}s."
        return TargetForecast(events=target, probability_reached=0, reason=reason)
    return TargetForecast(events=target, reason=no_basis) if no_basis else None
