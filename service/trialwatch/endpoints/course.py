"""How the plan expects the count to grow, in days from the first subject."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np

from trialstats.distributions import SurvivalDistribution
from trialstats.planning.event_model import EventModel
from trialstats.roots import root_near
from trialwatch.protocol import Protocol
from trialwatch.protocol.early.stages import InOrder
from trialwatch.protocol.plan import PlanTable

_POINTS = 25
_LONGEST = 36_500.0


@dataclass(frozen=True)
class Course(ABC):
    """Subjects enter at an even pace."""

    subjects: int
    enrollment_days: float

    @property
    @abstractmethod
    def limit(self) -> float:
        """The count that is expected ever."""

    @abstractmethod
    def count(self, day: float) -> float: ...

    def enrolled(self, day: float) -> float:
        return self.subjects * min(max(day / self.enrollment_days, 0), 1)

    def day_of(self, target: float) -> float | None:
        """None if it does not come within a century."""
        if target > self.count(_LONGEST) * (1 + 1e-12):
            return None
        found = root_near(lambda x: self.count(math.exp(x)) - target * (1 - 1e-9), 6.0, 0.5, 30)
        return None if found is None else math.exp(found)


@dataclass(frozen=True)
class EventCourse(Course):
    model: EventModel

    @classmethod
    def of(cls, protocol: Protocol) -> Self | None:
        plan, (control, _) = protocol.plan, protocol.pair_shares
        if not (plan.subjects and plan.enrollment_days and plan.control_median_days):
            return None
        model = EventModel(
            SurvivalDistribution.exponential(math.log(2) / plan.control_median_days),
            plan.hazard_ratio or 1,
            (1 - control) / control,
            dropout_hazard(plan),
            protocol.endpoint.max_follow_up_days or math.inf,
        )
        return cls(plan.subjects, plan.enrollment_days, model)

    @property
    def limit(self) -> float:
        return self.subjects * float(self.model.shares @ self.model.ever)

    def count(self, day: float) -> float:
        rate = self.subjects / self.enrollment_days
        return float(self.model.accrued(rate, 0, self.enrollment_days, day).sum())


@dataclass(frozen=True)
class OutcomeCourse(Course):
    wait: float
    kept: float  # the share that stays until the outcome

    @classmethod
    def of(cls, protocol: Protocol) -> Self | None:
        plan, wait = protocol.plan, (protocol.endpoint.outcome_days or 1) - 1
        if not (plan.subjects and plan.enrollment_days):
            return None
        design = protocol.design
        all_count = isinstance(design, InOrder) and design.dropout_rule != "replaced"
        kept = 1.0 if all_count else math.exp(-dropout_hazard(plan) * wait)
        return cls(plan.subjects, plan.enrollment_days, wait, kept)

    @property
    def limit(self) -> float:
        return self.subjects * self.kept

    def count(self, day: float) -> float:
        return self.enrolled(day - self.wait) * self.kept


def dropout_hazard(plan: PlanTable) -> float:
    """A day."""
    return -math.log1p(-plan.dropout_per_year) / 365.25


@functools.lru_cache(maxsize=1024)
def path(course: Course, target: int) -> tuple[tuple[int, float], ...]:
    """Days and counts, up to the target or else until nearly all that will come has."""
    end = course.day_of(target) or course.day_of(0.98 * course.limit) or _LONGEST
    days = np.unique(np.linspace(0, end, _POINTS).round().astype(int)).tolist()
    return tuple((day, round(course.count(day), 1)) for day in days)


def dated(course: Course | None, target: int, start: date | None) -> tuple[tuple[date, float], ...]:
    if course is None or start is None:
        return ()
    return tuple((start + timedelta(days=day), count) for day, count in path(course, target))
