"""One count to be forecast: an endpoint's events or outcomes, in all subjects or a population."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from trialstats.forecast.cohort import BlindedCohort
from trialstats.forecast.outcomes import outcome_cohort
from trialstats.forecast.prior import PlannedRates
from trialstats.forecast.recurrent.cohort import RecurrentCohort
from trialstats.results import Flags


@dataclass(frozen=True)
class Population:
    """A subgroup, with a flag for each of the trial's subjects."""

    name: str
    members: Flags
    planned_share: float | None = None


@dataclass(frozen=True)
class EventSeries:
    """An endpoint's data on all of a trial's subjects, as `forecast_events` takes them.

    The series of one trial have the same subjects in the same order.
    """

    endpoint: str | None
    subjects: pd.DataFrame
    plan: PlannedRates
    unit: Literal["event", "outcome"] = "event"
    max_follow_up_days: int | None = None
    found_at_visits: bool = False
    population: Population | None = None
    # An endpoint that includes this one's events, as progression-free survival does deaths.
    precursor: "EventSeries | None" = None
    recurrent_events: pd.DataFrame | None = None  # as `forecast_recurrent_events` takes them

    @property
    def members(self) -> Flags:
        return self.population.members if self.population else np.ones(len(self.subjects), bool)

    @property
    def has_planned_rate(self) -> bool:
        return self.plan.has_rate_of(self.unit)

    def cohort(self, as_of: date) -> BlindedCohort:
        subjects = self.subjects[self.members]
        if self.unit == "outcome":
            return outcome_cohort(subjects, as_of, self.plan)
        cap = self.max_follow_up_days
        if self.recurrent_events is not None:
            return RecurrentCohort.of_events(
                subjects, self.recurrent_events, as_of, cap, at_visits=self.found_at_visits
            )
        return BlindedCohort.of(subjects, as_of, cap, self.found_at_visits)
