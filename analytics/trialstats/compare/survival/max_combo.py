"""The `max-combo` calculator."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialstats.arguments import checked
from trialstats.compare.logrank import moments_at
from trialstats.compare.risk_sets import Arm, Event, RiskSets, Stratum, SurvivalSample, Time
from trialstats.compare.survival.normal_maximum import MOST_VARIABLES, chance_of_exceeding
from trialstats.compare.survival.weighted_logrank import Exponent, LogRankWeights
from trialstats.errors import InputError
from trialstats.results import Result, or_none

USUAL_RHO = (0.0, 0.0, 1.0, 1.0)
USUAL_GAMMA = (0.0, 1.0, 0.0, 1.0)


class MaxCombo(Result):
    """`p_value` is one-sided. `max_z` is not normal, so it must never be held against a bound.

    A component with no variance has no z and no correlations, and is left out of the maximum.
    """

    component_z: tuple[float | None, ...]
    max_z: float | None
    correlation: tuple[tuple[float | None, ...], ...]
    p_value: float | None


@checked
def max_combo(
    *,
    time: Time,
    event: Event,
    arm: Arm,
    stratum: Stratum = None,
    rho: Annotated[
        Sequence[Exponent], Field(description="Each component's weight on early events.")
    ] = USUAL_RHO,
    gamma: Annotated[
        Sequence[Exponent], Field(description="Each component's weight on late events.")
    ] = USUAL_GAMMA,
) -> MaxCombo:
    """The largest of several weighted log-rank tests, with a p-value that allows for the choice.

    Lin and others (2020), with up to six of Fleming and Harrington's weights. The p-value is by
    quadrature, so it is the same each time, which that of R's mvtnorm is not.
    """
    components = checked_components(rho, gamma)
    return max_combo_of(SurvivalSample.checked(time, event, arm, stratum).risk_sets, components)


def checked_components(rho: Sequence[float], gamma: Sequence[float]) -> list[LogRankWeights]:
    """The components' weights, once the two lists are known to pair up."""
    if len(rho) != len(gamma):
        raise InputError(
            f"gamma: has {len(gamma)} values, but rho has {len(rho)}. Give both, with one value "
            "for each component."
        )
    if not 1 <= len(rho) <= MOST_VARIABLES:
        raise InputError(f"rho: must have from 1 to {MOST_VARIABLES} values.")
    return [LogRankWeights(*exponents) for exponents in zip(rho, gamma, strict=True)]


def max_combo_of(sets: RiskSets, components: Sequence[LogRankWeights]) -> MaxCombo:
    """The test on risk sets that are already made."""
    expected, variances = moments_at(sets, 1.0)
    weights = np.array([each.at(sets) for each in components])
    covariance = (weights * variances) @ weights.T
    informative = np.diag(covariance) > 0
    errors = np.where(informative, np.sqrt(np.diag(covariance)), np.nan)
    z = weights @ (expected - sets.deaths[1]) / errors
    correlation = (covariance / errors / errors[:, None]).clip(-1, 1)
    max_z = p_value = None
    if informative.any():
        max_z = float(z[informative].max())
        p_value = chance_of_exceeding(max_z, correlation[np.ix_(informative, informative)])
    return MaxCombo(
        component_z=or_none(z),
        max_z=max_z,
        correlation=tuple(map(or_none, correlation)),
        p_value=p_value,
    )
