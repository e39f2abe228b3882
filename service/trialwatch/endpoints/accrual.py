"""How the plan expects subjects, events and outcomes to accrue, in days from the first subject."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from trialstats.planning.event_model import EventModel
from trialstats.roots import root_near

_PATH_POINTS = 25
CENTURY = 36_500.0


@dataclass(frozen=True)
class PlannedAccrual(ABC):
    """The expected count over time, when subjects enter at an even pace."""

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
        """Return the day of a count, or None if it does not come within a century."""
        if target > self.count(CENTURY) * (1 + 1e-12):
            return None

        def excess(log_day: float) -> float:
            return self.count(math.exp(log_day)) - target * (1 - 1e-9)

        log_day = root_near(excess, 6.0, 0.5, 30)
        return None if log_day is None else math.exp(log_day)

    def may_fall_short_of(self, target: int) -> bool:
        """Return whether a target is within the noise of all that will ever come."""
        return target > self.limit - 1.645 * math.sqrt(self.variance_of_limit)

    @property
    def variance_of_limit(self) -> float:
        """It is binomial, where a subject counts once at most."""
        return self.limit * max(1 - self.limit / self.subjects, 0)

    def path(self, target: int) -> tuple[tuple[int, float], ...]:
        """Return days and counts, up to the target or else until nearly all that will come has."""
        return _path(self, target)

    def dated_path(self, target: int, start: date) -> tuple[tuple[date, float], ...]:
        return tuple((start + timedelta(days=day), count) for day, count in self.path(target))


@dataclass(frozen=True)
class EventAccrual(PlannedAccrual):
    """The accrual of events, under a model of their times."""

    model: EventModel

    @property
    def limit(self) -> float:
        return self.subjects * float(self.model.shares @ self.model.ever)

    def count(self, day: float) -> float:
        rate = self.subjects / self.enrollment_days
        return float(self.model.accrued(rate, 0, self.enrollment_days, day).sum())


@dataclass(frozen=True)
class OutcomeAccrual(PlannedAccrual):
    """The accrual of outcomes, each a fixed time after entry."""

    delay_days: float
    retained: float  # the share that stays until the outcome

    @property
    def limit(self) -> float:
        return self.subjects * self.retained

    def count(self, day: float) -> float:
        return self.enrolled(day - self.delay_days) * self.retained


@functools.lru_cache(maxsize=1024)
def _path(accrual: PlannedAccrual, target: int) -> tuple[tuple[int, float], ...]:
    end = accrual.day_of(target) or accrual.day_of(0.98 * accrual.limit) or CENTURY
    days = np.unique(np.linspace(0, end, _PATH_POINTS).round().astype(int)).tolist()
    return tuple((day, round(accrual.count(day), 1)) for day in days)
