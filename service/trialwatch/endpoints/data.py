"""The subjects' data as an endpoint counts them, and as it compares them."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from trialstats.follow_up import FollowUp
from trialstats.recurrent_follow_up import RecurrentFollowUp
from trialstats.results import Flags, Floats, Integers
from trialwatch.views.outside_estimates import ModelEstimate


@dataclass(frozen=True)
class EndpointTally:
    """The status at a cutoff of each subject randomized by then. Days are day numbers."""

    rows: Integers  # their positions in the table of subjects
    entry_days: Integers
    information_days: Integers  # in order: one for each event or outcome that looks are counted in
    counted: Flags  # whether the subject has such an event or outcome
    dropped_out: Flags
    had_competing_event: Flags
    on_study: Flags
    had_event: Flags  # or the outcome 1
    days_on_study: Integers
    outcomes: Floats | None
    recurrent: RecurrentFollowUp | None = None  # as it is analyzed, if events may recur

    @classmethod
    def of(
        cls,
        followed: FollowUp,
        max_follow_up: float,
        had_event: Flags,
        outcomes: Floats | None = None,
    ) -> Self:
        has_ended = followed.event | followed.dropout | followed.competing
        return cls(
            rows=followed.rows,
            entry_days=followed.entry,
            information_days=followed.event_days,
            counted=followed.event,
            dropped_out=followed.dropout,
            had_competing_event=followed.competing,
            on_study=~has_ended & (followed.time < max_follow_up),
            had_event=had_event,
            days_on_study=followed.time,
            outcomes=outcomes,
        )

    @property
    def count(self) -> int:
        """The number of events, or of subjects with an outcome."""
        return len(self.information_days)

    @property
    def counts(self) -> Integers:
        """Each subject's part of that number."""
        return self.recurrent.counts if self.recurrent else self.counted.astype(np.int64)

    @property
    def days_to_first_event(self) -> Integers:
        """Each subject's days at risk of a first event."""
        return self.recurrent.time_to_first if self.recurrent else self.days_on_study


@dataclass(frozen=True)
class ArmAndControl:
    """The subjects of one experimental arm and its controls, to be compared at a cutoff."""

    subjects: pd.DataFrame
    treated: Flags
    cutoff: date
    arm: int  # its position in the protocol's arms
    by_period: bool  # the subjects' strata are also their periods of constant allocation
    all_arms: pd.DataFrame | None = None  # for a test whose periods have fixed weights
    entered: ModelEstimate | None = None  # for an endpoint that an outside model analyzes
