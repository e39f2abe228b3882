"""Whether a comparison's null hypothesis is true of the model that generates the data."""

import numpy as np

from trialstats.simulation.joint.mixtures import hazard_at
from trialstats.simulation.joint.scenario import ArmComparison, JointScenario

_ROUNDING = 1e-8
_MEDIANS = 10  # follow-up beyond this many of the longest median changes no test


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
        cells = comparison.cells
        difference = np.average((treated - control)[cells], weights=shares[cells])
        scale = max(np.abs(treated - control).max(), abs(comparison.margin))
        return bool(endpoint.benefit_sign * difference + comparison.margin <= _ROUNDING * scale)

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
