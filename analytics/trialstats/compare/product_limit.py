"""The `kaplan-meier` calculator."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from trialstats.arguments import Confidence, Number, checked
from trialstats.compare.risk_sets import Event, Time, checked_follow_up, risk_sets
from trialstats.results import Flags, Floats, Result, or_none


class KaplanMeier(Result):
    """After the last observed time the curve is unknown, unless it has reached 0."""

    times: tuple[float, ...]
    at_risk: tuple[int, ...]
    survival: tuple[float | None, ...]
    standard_errors: tuple[float | None, ...]
    lower: tuple[float | None, ...]
    upper: tuple[float | None, ...]
    median: float | None
    median_interval: tuple[float | None, float | None]


@checked
def kaplan_meier(
    *,
    time: Time,
    event: Event,
    times: Annotated[
        Sequence[Number] | None, Field(description="Where to read the curve; else at each event.")
    ] = None,
    confidence: Confidence = 0.95,
) -> KaplanMeier:
    """One group's survival curve, with its limits and its median.

    Kaplan and Meier (1958), with Greenwood's variance and log-log limits, as in R survival with
    `conf.type = "log-log"`.
    """
    observed, events = checked_follow_up(time, event)
    return kaplan_meier_of(observed, events, None if times is None else np.array(times), confidence)


def kaplan_meier_of(
    time: Floats, event: Flags, times: Floats | None = None, confidence: float = 0.95
) -> KaplanMeier:
    """The curve of data that are already checked, read at `times` or else at each event."""
    sets = risk_sets(time, event, np.zeros(len(time), dtype=bool), None)
    at_risk = sets.at_risk[0].astype(float)
    deaths = sets.deaths[0]
    survival = np.cumprod(np.append(1, 1 - deaths / at_risk))
    with np.errstate(divide="ignore", invalid="ignore"):  # where the curve is 1 or 0
        greenwood = np.cumsum(np.append(0, deaths / (at_risk * (at_risk - deaths))))
        error = survival * np.sqrt(greenwood)
        half_width = ndtri((1 + confidence) / 2) * np.sqrt(greenwood) / -np.log(survival)
        lower, upper = survival ** np.exp(half_width), survival ** np.exp(-half_width)
        curves = np.array([survival, error, lower, upper])

    last = float(time.max())
    read_at = sets.times if times is None else times
    read = curves[:, sets.times.searchsorted(read_at * (1 + 1e-12), side="right")]
    read[:, (read_at > last) & (survival[-1] > 0)] = np.nan
    median, low, high = (_median(sets.times, curve[1:], last) for curve in (survival, lower, upper))
    return KaplanMeier(
        times=tuple(read_at),
        at_risk=tuple(len(time) - np.sort(time).searchsorted(read_at * (1 - 1e-12))),
        survival=or_none(read[0]),
        standard_errors=or_none(read[1]),
        lower=or_none(read[2]),
        upper=or_none(read[3]),
        median=median,
        median_interval=(low, high),
    )


def survival_before(time: Floats, event: Flags, times: Floats) -> Floats:
    """The curve just before each of `times`."""
    sets = risk_sets(time, event, np.zeros(len(time), dtype=bool), None)
    survival: Floats = np.cumprod(np.append(1, 1 - sets.deaths[0] / sets.at_risk[0]))
    return survival[sets.times.searchsorted(times * (1 - 1e-12))]


def _median(times: Floats, curve: Floats, last: float) -> float | None:
    """Where the curve first falls to a half; the middle of the stretch if it is flat there."""
    reached = np.flatnonzero(curve <= 0.5 + 1e-9)
    if len(reached) == 0:
        return None
    first = reached[0]
    if curve[first] > 0.5 - 1e-9:
        flat_until = np.append(times, last)[first + 1]
        return float((times[first] + flat_until) / 2)
    return float(times[first])
