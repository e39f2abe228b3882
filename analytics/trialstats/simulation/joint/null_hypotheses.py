"""Whether a comparison's null hypothesis is true of the model that generates the data."""

import numpy as np

from trialstats.simulation.features import is_multiplicative
from trialstats.simulation.joint.mixtures import hazard_at
from trialstats.simulation.joint.scenario import ArmComparison, JointScenario

_ROUNDING = 1e-8
_MEDIANS = 10  # follow-up beyond this many of the longest median changes no test


def average_effect(scenario: JointScenario, comparison: ArmComparison) -> float:
    """The difference or the log ratio in a comparison's population, for any kind but survival."""
    endpoint = scenario.endpoints[comparison.endpoint]
    weights = scenario.enrollment.cell_shares * comparison.cells
    pair = endpoint.parameters[[0, comparison.arm]]
    if endpoint.kind == "ordinal":
        pair = np.log(pair)
    if endpoint.kind == "recurrent":
        return float(np.log((pair[1] @ weights) / (pair[0] @ weights)))
    return float(np.average(pair[1] - pair[0], weights=weights))


def is_true_null(scenario: JointScenario, comparison: ArmComparison) -> bool:
    """Whether the arm has no benefit beyond the margin in the comparison's population.

    For survival that must hold at every time, and in every stratum. Benefit in a subgroup and harm
    in the rest may average to a hazard ratio of 1, but the curves then differ, and so the null of
    the log-rank test is false.
    """
    endpoint = scenario.endpoints[comparison.endpoint]
    shares = scenario.enrollment.cell_shares
    control = endpoint.parameters[0]
    treated = endpoint.parameters[comparison.arm]
    if endpoint.kind != "survival":
        effect = average_effect(scenario, comparison)
        scale = max(np.abs(treated - control).max(), abs(comparison.margin))
        scale = 1.0 if is_multiplicative(endpoint.kind) else scale
        return bool(endpoint.benefit_sign * effect + comparison.margin <= _ROUNDING * scale)
    if endpoint.features.effect_delay and comparison.margin > _ROUNDING:
        return False  # until then the arms are alike, which is better than the margin

    longest = min(endpoint.max_follow_up, _MEDIANS * np.log(2) / min(control.min(), treated.min()))
    times = longest * np.linspace(0, 1, 200) ** 2
    drift = np.exp(scenario.trend * np.linspace(0, 1, 11))
    for cells in comparison.cells_by_stratum():
        weights = np.repeat(shares[cells], len(drift))
        of_control = hazard_at(np.outer(control[cells], drift).ravel(), weights, times)
        of_treated = hazard_at(np.outer(treated[cells], drift).ravel(), weights, times)
        benefit = endpoint.benefit_sign * np.log(of_treated / of_control)
        if benefit.max() + comparison.margin > _ROUNDING:
            return False
    return True
