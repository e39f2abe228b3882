"""The `weighted-log-rank` calculator."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import Amount, Positive, Sides, checked
from trialstats.compare.logrank import moments_at
from trialstats.compare.risk_sets import Arm, Event, RiskSets, Stratum, SurvivalSample, Time
from trialstats.compare.significance import p_value_of
from trialstats.errors import InputError
from trialstats.results import Floats, Result

Exponent = Annotated[Amount, Field(le=20)]
MaxWeight = Annotated[Positive, Field(ge=1)]


class NormalScoreTest(Result):
    """`score` is expected less observed in the experimental arm. With no variance there is no z."""

    score: float
    variance: float
    z: float | None
    p_value: float | None


@dataclass(frozen=True)
class LogRankWeights:
    """Fleming and Harrington's weights, or the modest ones if there is a cap or a delay."""

    rho: float = 0.0
    gamma: float = 0.0
    max_weight: float | None = None
    delay: float | None = None

    @property
    def are_modest(self) -> bool:
        return self.max_weight is not None or self.delay is not None

    def at(self, sets: RiskSets) -> Floats:
        """The weight of each event time."""
        if self.are_modest:
            survival = _pooled_survival_before(sets, self.delay)
            return np.minimum(1 / survival, self.max_weight or math.inf)
        survival = _pooled_survival_before(sets)
        return np.asarray(survival**self.rho * (1 - survival) ** self.gamma)


@checked
def weighted_log_rank(
    *,
    time: Time,
    event: Event,
    arm: Arm,
    stratum: Stratum = None,
    rho: Annotated[Exponent, Field(description="Above 0, early events weigh more.")] = 0.0,
    gamma: Annotated[Exponent, Field(description="Above 0, late events weigh more.")] = 0.0,
    max_weight: Annotated[
        MaxWeight | None, Field(description="Modest weights, which rise to this and no further.")
    ] = None,
    delay: Annotated[
        Amount | None, Field(description="Modest weights, which rise until this time.")
    ] = None,
    sides: Sides = 1,
) -> NormalScoreTest:
    """The log-rank test with weights, for an effect that comes late or wears off.

    With S the stratum's pooled Kaplan-Meier curve just before an event, the weight is
    S^rho (1 - S)^gamma (Fleming and Harrington 1991), or the modest 1/S with a cap (Magirr and
    Burman 2019). With gamma above 0, an arm whose survival is never better can win; modest weights
    prevent that. Scores and variances are summed over strata, as in R simtrial.
    """
    weights = checked_weights(LogRankWeights(rho, gamma, max_weight, delay))
    sets = SurvivalSample.checked(time, event, arm, stratum).risk_sets
    return weighted_log_rank_of(sets, weights, sides)


def checked_weights(weights: LogRankWeights) -> LogRankWeights:
    """The weights, once they are known to be of one kind."""
    if weights.are_modest and (weights.rho or weights.gamma):
        raise InputError(
            f"{'rho' if weights.rho else 'gamma'}: cannot go with max_weight or delay, which ask "
            "for modest weights. Give one kind of weights."
        )
    return weights


def weighted_log_rank_of(
    sets: RiskSets, weights: LogRankWeights, sides: int = 1
) -> NormalScoreTest:
    """The test on risk sets that are already made."""
    expected, variances = moments_at(sets, 1.0)
    weight = weights.at(sets)
    score = weight @ (expected - sets.deaths[1])
    return score_test(float(score), float(weight**2 @ variances), sides)


def score_test(score: float, variance: float, sides: int) -> NormalScoreTest:
    """The normal test of a score."""
    if variance <= 0:
        return NormalScoreTest(score=score, variance=0, z=None, p_value=None)
    z = score / math.sqrt(variance)
    return NormalScoreTest(score=score, variance=variance, z=z, p_value=p_value_of(z, sides))


def _pooled_survival_before(sets: RiskSets, until: float | None = None) -> Floats:
    """Each stratum's curve just before each of its event times, held flat from `until` on."""
    surviving = 1 - sets.deaths.sum(axis=0) / sets.at_risk.sum(axis=0)
    if until is not None:
        surviving[sets.times >= until * (1 - 1e-12)] = 1
    by_stratum = np.split(surviving, np.flatnonzero(np.diff(sets.strata)) + 1)
    return np.concatenate([np.cumprod(np.append(1, each))[:-1] for each in by_stratum])
