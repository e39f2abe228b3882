"""The forecast of the date on which N subjects have an outcome."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from trialstats.follow_up import day_numbers
from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.events import forecast_of
from trialstats.forecast.prior import Enrollment, PlannedRates
from trialstats.forecast.results import EventForecast

_PATIENCE, _GRACE_DAYS = 1.5, 14  # past this much of the longest time, an outcome is missing


def forecast_outcomes(
    subjects: pd.DataFrame,
    as_of: date,
    targets: Sequence[int],
    max_subjects: int | None = None,
    seed: int = 0,
    *,
    plan: PlannedRates | None = None,
    enrollment: Enrollment | None = None,
    deadline: date | None = None,
    probability: float | None = None,
) -> EventForecast:
    """As `forecast_events`, with each subject's `outcome_on` as its event.

    The time to an outcome is as seen so far, and before that near `plan.outcome_days`.
    """
    plan = plan or PlannedRates()
    return forecast_of(
        observe=lambda day, _: outcome_cohort(subjects, day, plan),
        unit="outcome",
        as_of=as_of,
        targets=targets,
        max_subjects=max_subjects,
        max_follow_up_days=None,
        seed=seed,
        plan=plan,
        enrollment=enrollment or Enrollment(),
        deadline=deadline,
        probability=probability,
    )


def outcome_cohort(subjects: pd.DataFrame, as_of: date, plan: PlannedRates) -> BlindedCohort:
    """The cohort on a day, in which an outcome that is long overdue is no longer awaited."""
    subjects = outcomes_as_events(subjects)
    ends = day_numbers(subjects, "event_on")
    times = (ends - day_numbers(subjects, "randomized_on") + 1)[ends <= as_of.toordinal()]
    longest = np.nanmax(times, initial=plan.outcome_days or 0)
    cap = int(_PATIENCE * longest) + _GRACE_DAYS
    return BlindedCohort.of(subjects, as_of, cap, at_visits=False)


def outcomes_as_events(subjects: pd.DataFrame) -> pd.DataFrame:
    """The table with each subject's `outcome_on` as its `event_on`."""
    return subjects.assign(event_on=subjects.get("outcome_on"))
