"""Two arms' survival data, checked and reduced to one 2 x 2 table for each event time."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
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
    """A column for each event time of each stratum. Rows are the control and experimental arm."""

    times: Floats
    at_risk: Integers
    deaths: Integers


def checked_follow_up(time: Time, event: Event, **others: Sized | None) -> tuple[Floats, Flags]:
    """Times and event flags from a calculator's arguments, whose other columns must be as long."""
    for name, column in {"event": event, **others}.items():
        if column is not None and len(column) != len(time):
            raise InputError(f"{name}: has {len(column)} values, but time has {len(time)}.")
    times = np.asarray(time, dtype=float)
    if len(times) == 0:
        raise InputError("time: must have 1 or more values.")
    if (times < 0).any():
        raise InputError(f"time, item {np.argmax(times < 0) + 1}: must be 0 or more.")
    return times, _flags("event", event, "1 (an event) or 0 (censored)")


def checked_risk_sets(time: Time, event: Event, arm: Arm, stratum: Stratum) -> RiskSets:
    """Risk sets from a calculator's arguments."""
    times, events = checked_follow_up(time, event, arm=arm, stratum=stratum)
    arms = _flags("arm", arm, "0 (control) or 1 (experimental)")
    if arms.all() or not arms.any():
        raise InputError("arm: must have subjects in both arms, 0 and 1.")
    numbers: dict[object, int] = {}
    strata = stratum and [numbers.setdefault(name, len(numbers)) for name in stratum]
    return risk_sets(times, events, arms, strata or None)


def risk_sets(time: ArrayLike, event: Flags, arm: Flags, stratum: ArrayLike | None) -> RiskSets:
    """Subjects censored at an event time are at risk at it. Strata are whole numbers."""
    times = np.asarray(time, dtype=float)
    strata = np.zeros(len(times), dtype=np.int64) if stratum is None else np.asarray(stratum)
    order = np.lexsort((times, strata))
    times, strata, event, arm = times[order], strata[order], event[order], arm[order]

    opens = np.ones(len(times), dtype=bool)
    opens[1:] = (np.diff(strata) != 0) | (np.diff(times) > _TIED * times[1:])
    starts = np.flatnonzero(opens)
    tie_ends = np.append(starts[1:], len(times))[: len(starts)]
    stratum_ends = np.searchsorted(strata, strata[starts], side="right")

    in_arm = np.stack([~arm, arm])
    subjects, deaths = _running_totals(in_arm), _running_totals(in_arm & event)
    deaths = deaths[:, tie_ends] - deaths[:, starts]
    at_risk = subjects[:, stratum_ends] - subjects[:, starts]
    informative = deaths.any(axis=0)
    return RiskSets(times[starts][informative], at_risk[:, informative], deaths[:, informative])


def _running_totals(flags: Flags) -> Integers:
    return np.pad(np.cumsum(flags, axis=1), ((0, 0), (1, 0)))


def _flags(name: str, values: Sequence[float], allowed: str) -> Flags:
    codes: Floats = np.asarray(values, dtype=float)
    if (other := ~np.isin(codes, (0, 1))).any():
        raise InputError(f"{name}, item {np.argmax(other) + 1}: must be {allowed}.")
    return codes.astype(bool)
