"""The data of an analysis: the subjects up to a cutoff, each with an arm, a period and a stage."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from trialstats.follow_up import day_numbers
from trialstats.results import Flags, Floats, Integers
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.data import EndpointTally
from trialwatch.feeds import TreatmentCode
from trialwatch.protocol import Protocol
from trialwatch.views.allocation import AllocationHistory
from trialwatch.views.outside_estimates import EnteredEstimate


@dataclass(frozen=True)
class CodeBook:
    """The treatment codes in force after a batch, and the changes that await confirmation."""

    batch: int
    codes: Mapping[str, TreatmentCode]
    held: Mapping[str, TreatmentCode]

    def missing(self, subjects: Iterable[str]) -> list[str]:
        return [subject for subject in subjects if subject not in self.codes]


@dataclass(frozen=True)
class DataCut:
    """The unblinded subjects who were randomized by a cutoff. `Design.cut` makes one."""

    protocol: Protocol
    trigger_endpoint: Endpoint
    cutoff: date
    subjects: pd.DataFrame
    book: CodeBook
    allocation: AllocationHistory
    # In a test by stages, the ids of the subjects of each earlier stage.
    earlier_stages: Sequence[pd.Index] = ()
    # By their numbers, the corrected data of the earlier looks on which this one depends.
    earlier: Mapping[int, "DataCut"] = field(default_factory=dict)
    # What has been entered from an outside model, for any cutoff, oldest first.
    estimates: Sequence[EnteredEstimate] = ()

    @property
    def uncoded(self) -> list[str]:
        """The subjects who lack a treatment code. Nothing can be analyzed while there are any."""
        return self.book.missing(self.subjects.index) if len(self.protocol.arms) > 1 else []

    @property
    def coded(self) -> "DataCut":
        """The same cut, without the subjects who lack a code."""
        return replace(self, subjects=self.subjects.drop(self.uncoded))

    @functools.cached_property
    def arms(self) -> Integers:
        """Each subject's arm, as its position in the protocol's arms."""
        return np.array([code.arm for code in self._codes], dtype=np.int64)

    @functools.cached_property
    def stated_periods(self) -> Floats:
        """The period in each subject's code, or NaN."""
        return np.array([code.period for code in self._codes], float)

    @functools.cached_property
    def numbered_periods(self) -> Integers:
        """The period in a subject's code, or else that of the update in effect at randomization."""
        by_date = np.ones(len(self.subjects), int)
        days = day_numbers(self.subjects, "randomized_on")
        for period, starts_on in self.allocation.periods:
            by_date[days >= starts_on.toordinal()] = period
        stated = self.stated_periods
        return np.where(np.isnan(stated), by_date, stated).astype(np.int64)

    @functools.cached_property
    def periods(self) -> Integers:
        """Labels of the stretches of constant allocation, which an amended ratio also ends."""
        changes = [day.toordinal() for day in self.allocation.ratio_changes]
        passed = np.searchsorted(changes, day_numbers(self.subjects, "randomized_on"), side="right")
        passed[~np.isnan(self.stated_periods)] = 0
        return np.asarray(self.numbered_periods * (len(changes) + 1) + passed)

    @functools.cached_property
    def several_periods(self) -> bool:
        return len(np.unique(self.periods)) > 1

    @functools.cached_property
    def stages(self) -> Integers:
        """Each subject's stage, from 0. A subject belongs to the first look that counted it."""
        stages = np.full(len(self.subjects), len(self.earlier_stages))
        for stage, ids in reversed(list(enumerate(self.earlier_stages))):
            stages[self.subjects.index.isin(ids)] = stage
        return stages

    @functools.cached_property
    def tally(self) -> EndpointTally:
        """The tally of the endpoint that the looks are counted in."""
        return self.trigger_endpoint.tally(self.subjects, self.cutoff)

    @property
    def count(self) -> int:
        return self.tally.count

    @property
    def pending_events(self) -> int:
        """The events dated by the cutoff that await adjudication, and so are not counted."""
        return int(self.trigger_endpoint.pending(self.subjects, self.cutoff).sum())

    def entry_for(self, arm: int) -> EnteredEstimate | None:
        """Return the latest estimate that was entered for an arm at this cutoff."""
        wanted = (self.cutoff, self.protocol.arms[arm])
        own = [each for each in self.estimates if (each.cutoff, each.arm) == wanted]
        return own[-1] if own else None

    def concurrent(self, arm: int) -> Flags:
        """Return an arm's subjects, and the controls of the periods in which it had any."""
        in_arm = self.arms == arm
        controls = self.arms == 0
        if self.several_periods:
            controls &= np.isin(self.periods, self.periods[in_arm])
        return np.asarray(in_arm | controls)

    @property
    def _codes(self) -> list[TreatmentCode]:
        if len(self.protocol.arms) == 1:  # such a trial needs none
            return [TreatmentCode(0)] * len(self.subjects)
        return [self.book.codes[subject] for subject in self.subjects.index]
