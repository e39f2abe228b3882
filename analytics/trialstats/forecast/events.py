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
from trialstats.forecast.recruitment import Recruitment
from trialstats.forecast.recurrent.cohort import RecurrentCohort
from trialstats.forecast.recurrent.posterior import RecurrentDraws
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
    enrolled, unless `enrollment` has the day on which it ends. With a `deadline` and a
    `probability`, each target also has the subjects it needs.

    If events are `found_at_visits`, subjects are known event-free only up to `last_seen_on`.
    Otherwise they are so up to `as_of`, but for the delay that `reported_on` shows. Where that day
    is known only to be after another, give the other as `unreported_on`. An event in `pending_on`
    counts at the rate at which those in `event_on` were confirmed and not `refuted_on`. An event
    in `competing_on` ends follow-up, and its hazard is added to that of dropout.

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
    cohort = observe(as_of, max_follow_up_days).closing_on(enrollment.ends_on)
    recruitment = Recruitment.of(cohort, max_subjects, plan.enrollment, enrollment, seed)
    capacity = recruitment.capacity
    no_basis = why_no_basis(cohort, unit, plan, recruitment)

    settled = {target: _settled(cohort, target, capacity, no_basis, unit) for target in targets}
    answers = {target: answer for target, answer in settled.items() if answer}
    unreached = [target for target in settled if target > len(cohort.event_days)]
    projected: dict[str, object] = {}
    if unreached and not no_basis:
        posterior = posterior_of(cohort, unit, plan, seed)
        projection = Projection.of(posterior, recruitment.arrivals, capacity, deadline, seed)
        dated = projection.targets([target for target in unreached if target not in answers])
        answers |= {each.events: each for each in dated}
        if deadline and probability:
            more = recruitment.model or reopened(cohort, plan.enrollment, enrollment, seed)
            for target in unreached:
                needed = more and subjects_needed(posterior, more, target, deadline, probability)
                answers[target] = answers[target].model_copy(update={"subjects_needed": needed})
        projected = {
            "path": projection.path(dated),
            "by_deadline": projection.by_deadline(),
            "delay": projection.reporting_delay(),
            "models": projection.models(dated),
        }
    state = state_of(cohort, recruitment, plan.has_rate_of(unit))
    return state.model_copy(
        update={"targets": tuple(answers[target] for target in targets), **projected}
    )


def state_of(cohort: BlindedCohort, recruitment: Recruitment, planned: bool) -> EventForecast:
    """A forecast that has the cohort's state and its enrollment, and as yet no target."""
    as_of = date.fromordinal(cohort.today)
    events = len(cohort.event_days)
    model = recruitment.model
    arrivals = recruitment.arrivals
    return EventForecast(
        as_of=as_of,
        randomized=len(cohort.seen.rows),
        events=events,
        in_run_in=len(cohort.run_in.due),
        pending_events=int(cohort.pending.sum()),
        still_to_enroll=recruitment.expected,
        plan_share=PLAN_WEIGHT / (PLAN_WEIGHT + events) if planned else 0,
        overdue=cohort.overdue,
        targets=(),
        last_subject=predictions.dates_of_draws(arrivals.last_subject, as_of) if arrivals else None,
        paused_for=model.paused_for if model else 0,
        by_site=bool(model and model.by_site),
    )


def why_no_basis(
    cohort: BlindedCohort, unit: str, plan: PlannedRates, recruitment: Recruitment
) -> str | None:
    """The reason that there can be no forecast, if there is one."""
    if len(cohort.event_days) == 0 and not plan.has_rate_of(unit):
        assumption = "event rate" if unit == "event" else "time to one"
        return f"There is no {unit} yet, and no planned {assumption} to go on."
    if recruitment.has_no_basis:
        return "There is no subject yet, and no planned enrollment rate to go on."
    return None


def posterior_of(cohort: BlindedCohort, unit: str, plan: PlannedRates, seed: int) -> PosteriorDraws:
    if isinstance(cohort, RecurrentCohort):
        return RecurrentDraws.of_cohort(cohort, plan, seed)
    draw = PosteriorDraws.of_outcomes if unit == "outcome" else PosteriorDraws.draw
    return draw(cohort, plan, seed)


def reopened(
    cohort: BlindedCohort, planned_rate: float | None, enrollment: Enrollment, seed: int
) -> EnrollmentModel | None:
    """The model of enrollment that is complete, were it to open again now."""
    resumes_on = enrollment.resumes_on or date.fromordinal(cohort.today)
    again = enrollment.model_copy(update={"resumes_on": resumes_on, "ends_on": None})
    return EnrollmentModel.draw(cohort, planned_rate, again, seed)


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
