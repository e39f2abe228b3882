"""The data of an analysis: the subjects up to a cutoff, each with an arm, a period and a stage."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from trialstats.follow_up import day_numbers
from trialstats.results import Flags, Floats, Integers
from trialwatch.blinded.state import randomized_by
from trialwatch.endpoints import endpoint_of
from trialwatch.endpoints.kind import ArmAndControl, Contrast, EndpointTally
from trialwatch.feeds import TreatmentCode
from trialwatch.protocol import Protocol
from trialwatch.unblinded.codes import CodeBook
from trialwatch.views.allocation import AllocationHistory


@dataclass(frozen=True)
class DataCut:
    """`counted_before` has, for each earlier look of a test by stages, the ids that it counted.

    `earlier` has, by their numbers, the corrected data of the earlier looks that bear on this one.
    """

    protocol: Protocol
    cutoff: date
    subjects: pd.DataFrame
    book: CodeBook
    conduct: AllocationHistory
    counted_before: Sequence[pd.Index] = ()
    earlier: Mapping[int, "DataCut"] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        protocol: Protocol,
        subjects: pd.DataFrame,
        cutoff: date,
        book: CodeBook,
        conduct: AllocationHistory,
    ) -> "DataCut":
        return cls(protocol, cutoff, randomized_by(subjects, cutoff), book, conduct)

    @property
    def uncoded(self) -> list[str]:
        """Nothing can be analyzed unless this is empty."""
        return self.book.missing(self.subjects.index) if len(self.protocol.arms) > 1 else []

    @property
    def coded(self) -> "DataCut":
        """Without the subjects who lack a code."""
        return replace(self, subjects=self.subjects.drop(self.uncoded))

    @functools.cached_property
    def arms(self) -> Integers:
        return np.array([code.arm for code in self._codes], dtype=np.int64)

    @functools.cached_property
    def stated_periods(self) -> Floats:
        """The one in each subject's code, or NaN."""
        return np.array([code.period for code in self._codes], float)

    @functools.cached_property
    def numbered_periods(self) -> Integers:
        """The one in a subject's code, or else that of the update in effect at randomization."""
        by_date = np.ones(len(self.subjects), int)
        days = day_numbers(self.subjects, "randomized_on")
        for period, starts_on in self.conduct.periods:
            by_date[days >= starts_on.toordinal()] = period
        stated = self.stated_periods
        return np.where(np.isnan(stated), by_date, stated).astype(np.int64)

    @functools.cached_property
    def periods(self) -> Integers:
        """Labels of the stretches of constant allocation, which an amended ratio also ends."""
        changes = [day.toordinal() for day in self.conduct.ratio_changes]
        passed = np.searchsorted(changes, day_numbers(self.subjects, "randomized_on"), side="right")
        passed[~np.isnan(self.stated_periods)] = 0
        return np.asarray(self.numbered_periods * (len(changes) + 1) + passed)

    @functools.cached_property
    def stages(self) -> Integers:
        """From 0. A subject belongs to the first look that counted it."""
        stages = np.full(len(self.subjects), len(self.counted_before))
        for stage, ids in reversed(list(enumerate(self.counted_before))):
            stages[self.subjects.index.isin(ids)] = stage
        return stages

    @functools.cached_property
    def tally(self) -> EndpointTally:
        return endpoint_of(self.protocol).tally(self.subjects, self.cutoff)

    @property
    def count(self) -> int:
        return len(self.tally.information_days)

    @functools.cached_property
    def several_periods(self) -> bool:
        return len(np.unique(self.periods)) > 1

    @property
    def _codes(self) -> list[TreatmentCode]:
        """A trial of one arm needs none."""
        if len(self.protocol.arms) == 1:
            return [TreatmentCode(0)] * len(self.subjects)
        return [self.book.codes[subject] for subject in self.subjects.index]

    def concurrent(self, arm: int) -> Flags:
        """An arm's subjects, and the controls of the periods in which it had any."""
        own = self.arms == arm
        during = np.isin(self.periods, self.periods[own]) | (not self.several_periods)
        return np.asarray(own | ((self.arms == 0) & during))

    def pair(self, arm: int, among: Flags | bool = True) -> ArmAndControl:
        """The strata are crossed with the periods."""
        rows, subjects = self.concurrent(arm) & among, self.subjects
        if self.several_periods:
            crossed = self.periods * len(subjects) + subjects["stratum"].to_numpy()
            subjects = subjects.assign(stratum=np.unique(crossed, return_inverse=True)[1])
        by_period = self.several_periods or self.protocol.by_stages
        everyone = None
        if self.protocol.fixed_period_weights:
            by_period, everyone = True, subjects[np.broadcast_to(among, len(subjects))]
        return ArmAndControl(
            subjects[rows], self.arms[rows] == arm, self.cutoff, arm, by_period, everyone
        )

    def contrast(self, arm: int, among: Flags | bool = True) -> Contrast:
        return endpoint_of(self.protocol).compare(self.pair(arm, among))

    def unstratified(self, arm: int) -> Contrast:
        """With no regard to periods, which a drift in prognosis would bias."""
        rows = self.concurrent(arm)
        pair = ArmAndControl(
            self.subjects[rows], self.arms[rows] == arm, self.cutoff, arm, by_period=False
        )
        return endpoint_of(self.protocol).compare(pair)
