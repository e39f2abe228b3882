"""What becomes of a batch's subjects on an endpoint, and the sample that a cutoff shows of it.

Each kind of sample has a subclass of `SimulatedEndpoint`, which serves both simulators.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np

from trialstats.compare.samples import (
    OutcomeSample,
    PairSample,
    RecurrentSample,
    TimeToEventSample,
)
from trialstats.results import Flags, Floats, Integers

Rows = Integers | slice  # some of a batch's trials


class SampleResult(NamedTuple):
    """What a test finds in one sample. What the data cannot give is NaN."""

    z: float = np.nan
    no_margin_z: float = np.nan
    estimate: float = np.nan
    effect: float = np.nan  # the benefit beyond the null hypothesis
    information: float = np.nan  # by which its looks correlate


SampleTester = Callable[[PairSample], SampleResult]


class PairFields(TypedDict):
    """The constructor arguments that all samples share."""

    arm: Flags
    stratum: Integers
    covariates: Floats


@dataclass(frozen=True)
class SimulatedPair:
    """An arm and its controls in one trial of a batch, with a value for each subject drawn."""

    trial: int
    cutoff: float
    included: Flags
    treated: Flags
    stratum: np.ndarray
    covariates: Floats

    def fields_of(self, analyzed: Flags) -> PairFields:
        """Those of some of its subjects. Covariates that so few leave no room for are left out."""
        labels = self.stratum[analyzed]
        ranks = np.cumsum(np.bincount(labels) > 0) - 1
        room = max(len(labels) - int(ranks.max(initial=0)) - 2, 0)
        return PairFields(
            arm=self.treated[analyzed],
            stratum=ranks[labels],
            covariates=self.covariates[analyzed, :room],
        )


@dataclass(frozen=True)
class SimulatedEndpoint(ABC):
    """One endpoint, by trial and subject."""

    origin: np.ndarray  # the day from which time on study counts
    day: np.ndarray  # when what a look counts comes; infinite if it never does
    follow_up: np.ndarray  # the time on study once all is known

    @abstractmethod
    def sample(self, pair: SimulatedPair) -> PairSample:
        """The data of a pair of arms at its cutoff."""

    def days_among(self, members: Flags, rows: Rows = slice(None)) -> Floats:
        """The days of what is counted among some subjects of these trials; else infinite."""
        return np.where(members, self.day[rows], np.inf)

    def time_on_study(self, pair: SimulatedPair) -> Floats:
        """Each subject's by the cutoff, which is 0 before entry."""
        since_origin = pair.cutoff - self.origin[pair.trial].astype(float)
        return np.asarray(np.clip(since_origin, 0, self.follow_up[pair.trial]))


@dataclass(frozen=True)
class EventTimes(SimulatedEndpoint):
    """The time to one event, which a competing one may forestall."""

    competing_day: np.ndarray | None = None

    def sample(self, pair: SimulatedPair) -> TimeToEventSample:
        event = self.day[pair.trial] <= pair.cutoff
        competing = np.zeros_like(event)
        if self.competing_day is not None:
            competing = self.competing_day[pair.trial] <= pair.cutoff
        time = self.time_on_study(pair)
        analyzed = pair.included & ((time > 0) | event)
        return TimeToEventSample(
            **pair.fields_of(analyzed),
            time=time[analyzed],
            event=event[analyzed],
            competing=competing[analyzed],
        )


@dataclass(frozen=True)
class MeasuredOutcomes(SimulatedEndpoint):
    """One outcome for each subject who stays long enough."""

    outcome: np.ndarray

    def sample(self, pair: SimulatedPair) -> OutcomeSample:
        analyzed = pair.included & (self.day[pair.trial] <= pair.cutoff)
        outcome = self.outcome[pair.trial, analyzed].astype(float)
        return OutcomeSample(**pair.fields_of(analyzed), outcome=outcome)


@dataclass(frozen=True)
class RecurrentEvents(SimulatedEndpoint):
    """Any number of events for each subject. `day` and `owner` have a column for each event."""

    owner: Integers

    def sample(self, pair: SimulatedPair) -> RecurrentSample:
        time = self.time_on_study(pair)
        analyzed = pair.included & (time > 0)
        days = self.day[pair.trial]
        counted = (days <= pair.cutoff) & analyzed[self.owner[pair.trial]]
        owners = self.owner[pair.trial, counted]
        times = days[counted] - self.origin[pair.trial, owners]
        return RecurrentSample(
            **pair.fields_of(analyzed),
            follow_up=time[analyzed],
            event_subjects=np.cumsum(analyzed)[owners] - 1,
            event_times=np.clip(times, 0, time[owners]),  # which rounding can carry outside
        )

    def days_among(self, members: Flags, rows: Rows = slice(None)) -> Floats:
        return super().days_among(np.take_along_axis(members, self.owner[rows], axis=1), rows)
