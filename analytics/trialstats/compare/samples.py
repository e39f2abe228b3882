"""An experimental arm and its controls at a cutoff, as arrays with a row for each subject.

The service makes these from a trial's data and the simulator from its draws, so one piece of code
tests both. Either arm may be empty.
"""

from dataclasses import dataclass

import numpy as np

from trialstats.compare.hierarchical.pairs import RankedOutcome
from trialstats.compare.risk_sets import SurvivalSample
from trialstats.results import Flags, Floats, Integers


@dataclass(frozen=True, kw_only=True)
class PairSample:
    """What was known of each subject at randomization."""

    arm: Flags  # true in the experimental arm
    stratum: Integers  # from 0, without gaps. Periods of constant allocation are strata too
    covariates: Floats  # a column for each term, if any. None is missing, constant or redundant


@dataclass(frozen=True, kw_only=True)
class TimeToEventSample(PairSample):
    """Each subject's days on study, and whether they ended in the event or in a competing one."""

    time: Floats
    event: Flags
    competing: Flags

    @property
    def survival(self) -> SurvivalSample:
        """The same, with competing events as censored."""
        return SurvivalSample(self.time, self.event, self.arm, self.stratum)


@dataclass(frozen=True, kw_only=True)
class OutcomeSample(PairSample):
    """The subjects who have an outcome: 0 or 1, a number, or an ordinal level's place from 0."""

    outcome: Floats


@dataclass(frozen=True, kw_only=True)
class HierarchicalSample(PairSample):
    """Each subject's outcomes, by priority. Each is ranked in its own direction."""

    outcomes: tuple[RankedOutcome, ...]


@dataclass(frozen=True, kw_only=True)
class RecurrentSample(PairSample):
    """Each subject's days of follow-up, and every event within them."""

    follow_up: Floats
    event_subjects: Integers  # for each event, its subject's row
    event_times: Floats

    @property
    def counts(self) -> Integers:
        """Each subject's number of events."""
        return np.bincount(self.event_subjects, minlength=len(self.arm))

    @property
    def events_by_arm(self) -> Integers:
        return np.bincount(self.arm[self.event_subjects], minlength=2)

    @property
    def exposure_by_arm(self) -> Floats:
        return np.bincount(self.arm, self.follow_up, 2).astype(float)
