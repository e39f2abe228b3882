"""The `cumulative-incidence` calculator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from trialstats.arguments import Number, Sides, checked
from trialstats.compare.risk_sets import Arm, Stratum, SurvivalSample, Time, risk_sets
from trialstats.compare.survival.weighted_logrank import NormalScoreTest, score_test
from trialstats.errors import InputError
from trialstats.results import Flags, Floats, Result, or_none

Curve = tuple[float | None, ...]


class CumulativeIncidence(Result):
    """Pairs are (control, experimental). The curves ignore strata, and Gray's test does not.

    After an arm's last time its curve is unknown, unless all its subjects have had some event.
    """

    times: tuple[float, ...]
    incidence: tuple[Curve, Curve]
    standard_errors: tuple[Curve, Curve]
    score: float
    variance: float
    z: float | None
    p_value: float | None


@checked
def cumulative_incidence(
    *,
    time: Time,
    event: Annotated[
        Sequence[float],
        Field(description="1 for the event of interest, 2 for a competing one, 0 if censored."),
    ],
    arm: Arm,
    stratum: Stratum = None,
    times: Annotated[
        Sequence[Number] | None, Field(description="Where to read the curves; else at each event.")
    ] = None,
    sides: Sides = 1,
) -> CumulativeIncidence:
    """Each arm's chance of an event that another can forestall, and Gray's test of the two.

    The curves are Aalen and Johansen's (1978), with the standard errors of R survival; those of
    cmprsk are a little larger. Gray's (1988) test is as in cmprsk, and z is above 0 if the
    experimental arm has the lower incidence, which more competing events can also bring about.
    """
    codes = np.asarray(event, dtype=float)
    other = ~np.isin(codes, (0, 1, 2))
    if other.any():
        raise InputError(
            f"event, item {np.argmax(other) + 1}: must be 1 (the event of interest), "
            "2 (a competing event) or 0 (censored)."
        )
    sample = SurvivalSample.checked(time, (codes == 1).tolist(), arm, stratum)
    competing = codes == 2
    read_at = np.unique(sample.time[sample.event]) if times is None else np.array(times)
    control, experimental = (
        incidence_at(sample.time[inside], sample.event[inside], competing[inside], read_at)
        for inside in (~sample.arm, sample.arm)
    )
    return CumulativeIncidence(
        times=tuple(read_at),
        incidence=(or_none(control[0]), or_none(experimental[0])),
        standard_errors=(or_none(control[1]), or_none(experimental[1])),
        **dict(gray_test_of(sample, competing, sides)),
    )


def incidence_at(
    time: Floats, event: Flags, competing: Flags, times: Floats
) -> tuple[Floats, Floats]:
    """One group's cumulative incidence at `times`, and its standard error. NaN where unknown."""
    steps = _Steps.of(time, event, competing, np.zeros(len(time), dtype=bool))
    at_risk = steps.at_risk[0]
    events = steps.events[0]
    leaving = events + steps.competing[0]
    free_before = steps.free_before[0]
    rise = free_before * events / at_risk
    incidence = np.cumsum(rise)

    # The delta method's sum over earlier times u has F(t) - F(u) in it. Multiplied out, it is
    # running sums, which need no table of all pairs of times.
    greenwood = _ratio(leaving, at_risk * (at_risk - leaving))
    cross = rise / at_risk
    own = cross * free_before * (at_risk - events) / at_risk
    variance = (
        incidence**2 * np.cumsum(greenwood)
        - 2 * incidence * np.cumsum(incidence * greenwood + cross)
        + np.cumsum(incidence**2 * greenwood + 2 * incidence * cross + own)
    )
    curves = np.pad([incidence, np.sqrt(variance.clip(min=0))], ((0, 0), (1, 0)))
    read = curves[:, steps.times.searchsorted(times * (1 + 1e-12), side="right")]
    if steps.free[0].all():
        read[:, times > time.max(initial=0) * (1 + 1e-12)] = np.nan
    return read[0], read[1]


def gray_test_of(sample: SurvivalSample, competing: Flags, sides: int = 1) -> NormalScoreTest:
    """Gray's test, summed over strata. The sample's events are those of interest."""
    strata = np.zeros(len(sample.time), np.int64) if sample.stratum is None else sample.stratum
    order = np.argsort(strata, kind="stable")
    score = variance = 0.0
    for rows in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        arm = sample.arm[rows]
        event = sample.event[rows]
        if event.any() and arm.any() and not arm.all():
            steps = _Steps.of(sample.time[rows], event, competing[rows], arm)
            score += _gray_score(steps)
            variance += _gray_variance(steps)
    return score_test(score, variance, sides)


@dataclass(frozen=True)
class _Steps:
    """The counts at each time with an event of either kind. The rows are the two arms."""

    times: Floats
    at_risk: Floats
    events: Floats
    competing: Floats
    free: Floats  # the chance of having had neither kind
    free_before: Floats

    @classmethod
    def of(cls, time: Floats, event: Flags, competing: Flags, arm: Flags) -> Self:
        either = risk_sets(time, event | competing, arm, None)
        of_interest = risk_sets(time, event, arm, None)
        events = np.zeros(either.deaths.shape)
        events[:, either.times.searchsorted(of_interest.times)] = of_interest.deaths
        at_risk = either.at_risk.astype(float)
        staying = 1 - _ratio(either.deaths, at_risk)
        free = np.column_stack([np.ones(2), staying]).cumprod(axis=1, dtype=np.float64)
        return cls(either.times, at_risk, events, either.deaths - events, free[:, 1:], free[:, :-1])

    @property
    def uncensored(self) -> Floats:
        """Gray's h: how many of each arm would be under observation, had none had any event."""
        return _ratio(self.at_risk, self.free_before)


def _gray_score(steps: _Steps) -> float:
    """Expected less observed events, where those with a competing event stay in the risk set."""
    rise = _ratio(steps.events, steps.uncensored)
    incidence_before = np.cumsum(rise, axis=1) - rise
    risk_set = steps.uncensored * (1 - incidence_before)
    expected = steps.events.sum(axis=0) * risk_set[1] / risk_set.sum(axis=0)
    return float((expected - steps.events[1]).sum())


def _gray_variance(steps: _Steps) -> float:
    """The score's variance if both arms have the same incidence, with cmprsk's terms for ties."""
    uncensored = steps.uncensored
    total = uncensored.sum(axis=0)
    events = steps.events.sum(axis=0)
    rise = events / total
    pooled_incidence = np.cumsum(rise)
    balance = uncensored.prod(axis=0) / total
    increments = _ratio(balance * rise, 1 - (pooled_incidence - rise))
    later = np.append(np.cumsum(increments[::-1])[::-1][1:], 0)
    spared = _ratio(1 - pooled_incidence, steps.free)

    from_events = (balance + (1 - spared) * later) ** 2 * _ratio(rise, uncensored)
    from_events *= _for_ties(events, total * steps.free_before)
    from_competing = _ratio(spared * later, uncensored) ** 2 * steps.competing
    from_competing *= _for_ties(steps.competing, steps.at_risk)
    return float((from_events + from_competing).sum())


def _for_ties(tied: Floats, among: Floats) -> Floats:
    """The factor by which tied events vary less than separate ones."""
    return 1 - _ratio(np.maximum(tied - 1, 0), among - 1)


def _ratio(numerator: ArrayLike, denominator: Floats) -> Floats:
    """The quotient, or 0 where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator == 0, np.inf, denominator))
