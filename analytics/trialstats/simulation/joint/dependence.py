"""How a subject's endpoints depend on each other.

Survival endpoints that include each other form a *family*, and any other endpoint is a family by
itself. Within a family, each endpoint adds a cause with a constant hazard, and its event is the
first of the causes that it includes. For progression and death this is the illness-death model of
Fleischer, Gaschler-Markefski and Bluhmki (2009) in which progression leaves the hazard of death as
it was. Both times are then exponential, so their medians and hazard ratios are exactly as stated.

The families are joined by a Gaussian copula, each by its outcome or by its first event.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from trialstats.errors import InputError
from trialstats.results import Flags, Floats
from trialstats.simulation.joint.scenario import EndpointModel, JointScenario


@dataclass(frozen=True)
class EndpointFamily:
    """Endpoints that share causes. There is one cause for each of its `members`."""

    members: tuple[int, ...]
    includes: Flags  # by member and cause
    starts: tuple[float, ...]  # the days on study from which each period's hazards hold
    cause_hazards: Floats  # by period, cause, arm and cell; not used for an outcome


@dataclass(frozen=True)
class Dependence:
    """The families, and the matrix that turns independent normal draws into theirs."""

    families: tuple[EndpointFamily, ...]
    mixing: Floats

    @classmethod
    def of(cls, scenario: JointScenario) -> Self:
        """The dependence in a scenario, refused if its assumptions cannot go together."""
        count = len(scenario.endpoints)
        direct = np.array([np.isin(range(count), each.includes) for each in scenario.endpoints])
        includes = np.isfinite(shortest_path(direct.astype(float)))
        family_count, labels = connected_components(direct)
        families = tuple(
            _family(scenario, np.flatnonzero(labels == label).tolist(), includes)
            for label in range(family_count)
        )
        return cls(families, _mixing(scenario.correlation, family_count))


def _family(scenario: JointScenario, members: list[int], all_includes: Flags) -> EndpointFamily:
    includes = all_includes[np.ix_(members, members)]
    endpoints = [scenario.endpoints[k] for k in members]
    prognoses = {
        (frozenset(each.features.covariates), each.features.covariate_correlation)
        for each in endpoints
        if each.features.covariate_correlation
    }
    if len(prognoses) > 1:
        names = " and ".join(each.name for each in endpoints)
        raise InputError(
            f"{names} share events, so a simulation cannot give them different covariates or a "
            "different covariate_correlation. Make them the same, or state it for one alone."
        )
    starts = sorted({0.0, *(each.features.effect_delay for each in endpoints)})
    by_period = [_cause_hazards(endpoints, includes, start) for start in starts]
    return EndpointFamily(tuple(members), includes, tuple(starts), np.array(by_period))


def _cause_hazards(endpoints: list[EndpointModel], includes: Flags, start: float) -> Floats:
    hazards = np.array([endpoint.parameters_from(start) for endpoint in endpoints])
    if len(endpoints) == 1:
        return hazards

    own = np.zeros_like(hazards)
    for k in np.argsort(includes.sum(axis=1)).tolist():  # those that include least come first
        parts = [j for j in np.flatnonzero(includes[k]).tolist() if j != k]
        names = " and ".join(endpoints[j].name for j in parts)
        if includes[parts, k].any():
            raise InputError(f"endpoints.{endpoints[k].name}.includes: leads back to itself.")
        included = own[parts].sum(axis=0)
        arm, cell = np.unravel_index((included / hazards[k]).argmax(), included.shape)
        if included[arm, cell] > hazards[k, arm, cell] * (1 + 1e-9):
            where = f"experimental arm {arm}" if arm else "the control arm"
            if np.ptp(hazards[:, arm], axis=1).any():
                where += ", among some of the subjects,"
            raise InputError(
                f"{endpoints[k].name} includes {names}, so its median cannot be the longer. But in "
                f"{where} the medians and hazard ratios make it "
                f"{math.log(2) / hazards[k, arm, cell]:,.0f} days, against "
                f"{math.log(2) / included[arm, cell]:,.0f}. Change a median or a hazard ratio."
            )
        own[k] = np.maximum(hazards[k] - included, 0)
    return own


def _mixing(correlation: float, families: int) -> Floats:
    """The symmetric root of the matrix in which every pair has that correlation."""
    common = 1 + (families - 1) * correlation
    if common < -1e-12:
        raise InputError(
            f"plan.correlation: {families} endpoints cannot all have a correlation below "
            f"{-1 / (families - 1):.3g} with each other."
        )
    apart = math.sqrt(1 - correlation)
    return apart * np.eye(families) + (math.sqrt(max(common, 0)) - apart) / families
