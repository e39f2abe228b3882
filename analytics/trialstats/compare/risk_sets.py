"""Two arms' survival data, checked and reduced to one 2 x 2 table for each event time."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from trialstats.errors import InputError
from trialstats.results import Flags, Floats, Integers

Time = Annotated[Sequence[float], Field(description="Each subject's time on study.")]
Event = Annotated[Sequence[float], Field(description="1 for an event, 0 if censored.")]
Arm = Annotated[Sequence[float], Field(description="0 for control, 1 for experimental.")]
Stratum = Annotated[
    Sequence[str | float] | None, Field(description="Each subject's stratum: text or numbers.")
]

_TIED = 1e-12  # times closer than this, relative to their size, differ only by rounding


@dataclass(frozen=True)
class RiskSets:
    """The subjects at risk and the events, at each event time of each stratum.

    Each such time is a column. The rows are the control and the experimental arm.
    """

    times: Floats
    at_risk: Integers
    deaths: Integers
    strata: Integers  # of each column


@dataclass(frozen=True)
class SurvivalSample:
    """Two arms' times on study, events and any strata, which are whole numbers."""

    time: Floats
    event: Flags
    arm: Flags
    stratum: Integers | None = None

    @classmethod
    def checked(
        cls, time: Time, event: Event, arm: Arm, stratum: Stratum = None, /, **others: Sized | None
    ) -> Self:
        """The sample from a calculator's arguments, whose other columns must be as long."""
        times, events = checked_follow_up(time, event, arm=arm, stratum=stratum, **others)
        arms = checked_arms(arm)
        numbers: dict[object, int] = {}
        strata = [numbers.setdefault(name, len(numbers)) for name in stratum or ()]
        return cls(times, events, arms, np.array(strata) if strata else None)

    @property
    def risk_sets(self) -> RiskSets:
        return risk_sets(self.time, self.event, self.arm, self.stratum)


@dataclass(frozen=True)
class Ties:
    """Subjects in order of stratum and time, in runs of equal times."""

    order: Integers
    starts: Integers
    times: Floats  # of each run
    stratum_ends: Integers  # where each run's stratum ends

    @classmethod
    def of(cls, time: Floats, stratum: Integers | None) -> Self:
        strata = np.zeros(len(time), dtype=np.int64) if stratum is None else stratum
        order = np.lexsort((time, strata))
        time = time[order]
        strata = strata[order]
        opens = np.ones(len(time), dtype=bool)
        opens[1:] = (np.diff(strata) != 0) | (np.diff(time) > _TIED * time[1:])
        starts = np.flatnonzero(opens)
        return cls(order, starts, time[starts], strata.searchsorted(strata[starts], side="right"))


def checked_follow_up(time: Time, event: Event, /, **others: Sized | None) -> tuple[Floats, Flags]:
    """Times and event flags from a calculator's arguments, whose other columns must be as long."""
    for name, column in {"event": event, **others}.items():
        if column is not None and len(column) != len(time):
            raise InputError(f"{name}: has {len(column)} values, but time has {len(time)}.")
    times = np.asarray(time, dtype=float)
    if len(times) == 0:
        raise InputError("time: must have 1 or more values.")
    outside = (times < 0) | (times > 1e12)
    if outside.any():
        raise InputError(f"time, item {np.argmax(outside) + 1}: must be 0 or more, up to 1e12.")
    return times, checked_flags("event", event, "1 (an event) or 0 (censored)")


def risk_sets(time: Floats, event: Flags, arm: Flags, stratum: Integers | None) -> RiskSets:
    """The risk sets of these subjects. Those censored at an event time are at risk at it."""
    ties = Ties.of(time, stratum)
    in_arm = np.stack([~arm, arm])[:, ties.order]
    starts = ties.starts
    subjects = _running_totals(in_arm)
    deaths = _running_totals(in_arm & event[ties.order])
    deaths = deaths[:, np.append(starts, len(time))[1:]] - deaths[:, starts]
    at_risk = subjects[:, ties.stratum_ends] - subjects[:, starts]
    informative = deaths.any(axis=0)
    strata = np.zeros(len(starts), np.int64) if stratum is None else stratum[ties.order][starts]
    return RiskSets(
        ties.times[informative],
        at_risk[:, informative],
        deaths[:, informative],
        strata[informative],
    )


def checked_arms(arm: Arm) -> Flags:
    """Whether each subject is in the experimental arm. Neither arm may be empty."""
    arms = checked_flags("arm", arm, "0 (control) or 1 (experimental)")
    if arms.all() or not arms.any():
        raise InputError("arm: must have subjects in both arms, 0 and 1.")
    return arms


def checked_flags(name: str, values: Sequence[float], allowed: str) -> Flags:
    """A list of 0s and 1s as booleans. `allowed` says what they mean, for the error message."""
    codes: Floats = np.asarray(values, dtype=float)
    other = ~np.isin(codes, (0, 1))
    if other.any():
        raise InputError(f"{name}, item {np.argmax(other) + 1}: must be {allowed}.")
    return codes.astype(bool)


def _running_totals(marks: Flags) -> Integers:
    """Cumulative counts along each row, after a first column of zeros."""
    totals = np.zeros((len(marks), marks.shape[1] + 1), dtype=np.int64)
    np.cumsum(marks, axis=1, out=totals[:, 1:])
    return totals
