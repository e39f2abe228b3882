"""The classical randomization schemes (Koyama 2020, chapter 4). The last axis is the arms."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trialstats.arguments import Amount, Proportion, Tally
from trialstats.compare.summaries import shares
from trialstats.errors import InputError
from trialstats.family_settings import FamilySettings
from trialstats.results import Floats

MAX_ARMS = 100
_BY_ARM = Field(min_length=2, max_length=MAX_ARMS)


class Scheme(FamilySettings):
    """A family of schemes with its parameters."""

    PARAMETERS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "simple": {"ratio": None},
        "permuted-block": {"block": ...},
        "biased-coin": {"probability": 2 / 3, "threshold": 0},
        "urn": {"initial": 1.0, "added": 1.0},
        "minimization": {"probability": 2 / 3},
        "play-the-winner": {"initial": 1.0, "added": 1.0},
    }

    family: Literal[
        "simple", "permuted-block", "biased-coin", "urn", "minimization", "play-the-winner"
    ]
    ratio: Annotated[tuple[Amount, ...], _BY_ARM] | None = None
    block: Annotated[tuple[Tally, ...], _BY_ARM] | None = None
    probability: Proportion | None = None
    threshold: Tally | None = None
    initial: Amount | None = None
    added: Amount | None = None

    @model_validator(mode="after")
    def _assigns_somewhere(self) -> Self:
        places = self.ratio or self.block
        if places and max(places) < 1e-100:
            raise ValueError(f"{'ratio' if self.ratio else 'block'} must have a value above 0")
        return self

    def check(self, arms: int) -> None:
        """Refuse a number of arms that the scheme does not fit."""
        for name, places in (("ratio", self.ratio), ("block", self.block)):
            if places and len(places) != arms:
                raise InputError(f"scheme.{name}: has {len(places)} values for {arms} arms.")
        if self.family == "biased-coin" and arms != 2:
            raise InputError(f"scheme: biased-coin is for 2 arms, not {arms}. Use urn.")
        if self.probability is not None and self.probability < 1 / arms - 1e-12:
            raise InputError(
                f"scheme.probability: must be at least 1/{arms}, or it favors imbalance."
            )

    def next_probabilities(self, counts: Floats) -> Floats:
        """The next subject's probabilities, under a scheme that needs only the counts assigned."""
        total = counts.sum(axis=-1, keepdims=True)
        if self.block is not None:
            blocks_begun = total // sum(self.block) + 1
            places_left = np.array(self.block) * blocks_begun - counts
            return shares(places_left)
        if self.threshold is not None:  # the biased coin of Efron (1971)
            lead = 2 * counts - total
            bias = np.where(np.abs(lead) > self.threshold, (self.probability or 0) - 0.5, 0)
            return np.asarray(0.5 - np.sign(lead) * bias)
        if self.family == "urn":  # Wei (1978)
            return self.urn_probabilities(total - counts)
        return shares(np.ones_like(counts) * (self.ratio or 1))

    def urn_probabilities(self, additions: Floats) -> Floats:
        """The probabilities of a draw, once each arm's balls have been added to that many times.

        An empty urn gives every arm the same.
        """
        balls = (self.initial or 0) + (self.added or 0) * additions
        probabilities = shares(balls)
        has_balls = probabilities.any(axis=-1, keepdims=True)
        return np.where(has_balls, probabilities, 1 / additions.shape[-1])

    def minimization_probabilities(self, scores: Floats) -> Floats:
        """The probabilities that favor the lowest imbalance score (Pocock and Simon 1975).

        Arms that tie for the lowest score share its advantage.
        """
        favored = self.probability or 0
        other = (1 - favored) / (scores.shape[-1] - 1)
        is_lowest = scores <= scores.min(axis=-1, keepdims=True) * (1 + 1e-13)
        return np.asarray(other + (favored - other) * shares(is_lowest))


def imbalance_scores(counts: Floats, weights: Floats) -> Floats:
    """By arm, the weighted sum of the factors' ranges if the subject joined that arm.

    `counts` is shaped (..., factors, arms).
    """
    after_joining = counts[..., None, :] + np.eye(counts.shape[-1])
    return np.asarray(weights @ np.ptp(after_joining, axis=-1))
