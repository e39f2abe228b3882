"""A survival sample with flags on possibly informative censorings, such as consent withdrawals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from trialstats.compare.risk_sets import Arm, Event, SurvivalSample, Time, checked_flags
from trialstats.errors import InputError
from trialstats.results import Flags, Floats

Withdrawn = Annotated[Sequence[float], Field(description="1 for a suspect censoring, else 0.")]
PotentialTime = Annotated[
    Sequence[float] | None, Field(description="Each subject's time from entry to the data cut.")
]


@dataclass(frozen=True)
class SuspectCensorings:
    """A sample in which some censored subjects are flagged, to have their outcomes imputed."""

    sample: SurvivalSample
    flagged: Flags
    potential: Floats  # for the flagged alone, the time from entry to the data cutoff

    @classmethod
    def checked(
        cls, time: Time, event: Event, arm: Arm, withdrawn: Withdrawn, potential_time: PotentialTime
    ) -> Self:
        """The sample and its flags, from a calculator's arguments."""
        sample = SurvivalSample.checked(
            time, event, arm, withdrawn=withdrawn, potential_time=potential_time
        )
        flagged = checked_flags("withdrawn", withdrawn, "1 (a suspect censoring) or 0")
        potential = sample.time if potential_time is None else np.array(potential_time)
        for faulty, name, cause in (
            (sample.event, "withdrawn", "cannot be 1 for a subject who had the event"),
            (potential < sample.time, "potential_time", "must be at least that subject's time"),
        ):
            if (faulty & flagged).any():
                raise InputError(f"{name}, item {np.argmax(faulty & flagged) + 1}: {cause}.")
        return cls(sample, flagged, potential[flagged])

    @property
    def time(self) -> Floats:
        return self.sample.time[self.flagged]

    @property
    def arm(self) -> Flags:
        return self.sample.arm[self.flagged]

    @property
    def events_in_both_arms(self) -> bool:
        return len(set(self.sample.arm[self.sample.event].tolist())) == 2

    def completed(self, times: Floats, events: Flags | bool) -> SurvivalSample:
        """The sample with these times and events in place of the flagged subjects' own."""
        time = self.sample.time.copy()
        event = self.sample.event.copy()
        time[self.flagged] = times
        event[self.flagged] = events
        return replace(self.sample, time=time, event=event)
