"""The `win-ratio` calculator."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from trialstats.arguments import STRICT, Confidence, Sides, checked
from trialstats.compare.hierarchical.pairs import RankedOutcome, count_pairs
from trialstats.compare.risk_sets import Arm, checked_arms, checked_follow_up
from trialstats.compare.significance import critical_z, p_value_of
from trialstats.errors import InputError
from trialstats.results import Flags, Result

_MOST_OUTCOMES = 20


class PrioritizedOutcome(BaseModel):
    """One outcome of every subject: `time` and `event`, or `value`; and its direction."""

    model_config = STRICT

    time: Sequence[float] | None = None
    event: Sequence[float] | None = None
    value: Sequence[float] | None = None
    higher_is_better: bool = True

    @model_validator(mode="before")
    @classmethod
    def _takes_arrays(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        return {
            key: each.tolist() if hasattr(each, "tolist") else each for key, each in given.items()
        }

    @model_validator(mode="after")
    def _is_a_time_or_a_value(self) -> Self:
        given = {name for name in ("time", "event", "value") if getattr(self, name) is not None}
        if given not in ({"time", "event"}, {"value"}):
            raise ValueError("must have either time and event, or value")
        return self

    def ranked(self, subjects: int) -> RankedOutcome:
        """The outcome as pairs are compared on it, once its columns are checked."""
        for name in ("time", "event", "value"):
            column = getattr(self, name)
            if column is not None and len(column) != subjects:
                raise InputError(f"{name}: has {len(column)} values, but arm has {subjects}.")
        if self.time is not None and self.event is not None:
            time, event = checked_follow_up(self.time, self.event)
            return RankedOutcome.of_times(time, event, higher_is_better=self.higher_is_better)
        values = np.asarray(self.value, dtype=float)
        return RankedOutcome.of_values(values, higher_is_better=self.higher_is_better)


class WinRatio(Result):
    """`wins` and `losses` are the experimental arm's, by the outcome that decided the pair.

    `standard_error` is that of the log of `estimate`. Without wins or losses there is neither.
    """

    listed_apart = ("interval",)

    wins: tuple[int, ...]
    losses: tuple[int, ...]
    ties: int
    net_benefit: float
    estimate: float | None
    standard_error: float | None
    interval: tuple[float, float] | None
    z: float | None
    p_value: float | None


@checked
def win_ratio(
    *,
    arm: Arm,
    outcomes: Annotated[
        Sequence[PrioritizedOutcome],
        Field(
            min_length=1,
            max_length=_MOST_OUTCOMES,
            description="By priority: each time and event, or value, and any higher_is_better.",
        ),
    ],
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> WinRatio:
    """Wins over losses among all pairs of an experimental subject and a control.

    The first outcome that separates a pair decides it. On a time, a subject wins if the other has
    the event and their own time is later, or equal and censored. z is that of Finkelstein and
    Schoenfeld (1999), with its variance under the null. The interval uses the variance at the
    estimate, so the two can disagree in a close case.
    """
    arms = checked_arms(arm)
    ranked = []
    for number, outcome in enumerate(outcomes, start=1):
        try:
            ranked.append(outcome.ranked(len(arms)))
        except InputError as error:
            raise InputError(f"outcomes, item {number}.{error}") from None
    return win_ratio_of(ranked, arms, sides, confidence)


def win_ratio_of(
    outcomes: Sequence[RankedOutcome], treated: Flags, sides: int = 1, confidence: float = 0.95
) -> WinRatio:
    """The win ratio of a sample that is already checked. An arm may be empty."""
    counts = count_pairs(outcomes, treated)
    subjects = len(treated)
    pairs = int(treated.sum()) * int((~treated).sum())
    wins = counts.wins[0][:, treated].sum(axis=1)
    losses = counts.losses[0][:, treated].sum(axis=1)
    won = int(wins.sum())
    lost = int(losses.sum())

    own_wins = counts.wins.sum(axis=1)
    own_losses = counts.losses.sum(axis=1)
    scores = (own_wins - own_losses).sum(axis=0).astype(float)
    z = None
    if pairs and scores.any():
        z = (won - lost) / math.sqrt(pairs * (scores @ scores) / (subjects * (subjects - 1)))

    estimate = error = interval = None
    if won and lost:
        # A control's loss to an experimental subject is a win of the experimental arm.
        in_wins = np.where(treated, own_wins[0], own_losses[1])
        in_losses = np.where(treated, own_losses[0], own_wins[1])
        estimate = won / lost
        error = float(np.linalg.norm(in_wins / won - in_losses / lost))
        factor = math.exp(critical_z(confidence) * error)
        interval = (estimate / factor, estimate * factor)

    return WinRatio(
        wins=tuple(wins.tolist()),
        losses=tuple(losses.tolist()),
        ties=pairs - won - lost,
        net_benefit=(won - lost) / pairs if pairs else 0.0,
        estimate=estimate,
        standard_error=error,
        interval=interval,
        z=z,
        p_value=None if z is None else p_value_of(z, sides),
    )
