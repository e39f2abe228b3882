"""What the model that generates the data implies for a win ratio, which has no formula."""

from dataclasses import replace

import numpy as np

from trialstats.compare.hierarchical.wins import win_ratio_of
from trialstats.compare.samples import HierarchicalSample
from trialstats.simulation.joint.dependence import Dependence
from trialstats.simulation.joint.null_hypotheses import is_true_null
from trialstats.simulation.joint.scenario import ArmComparison, JointScenario
from trialstats.simulation.joint.subjects import JointSubjects
from trialstats.simulation.observed import SimulatedPair

# Together these give the ratio to within about 1%.
_TRIALS = 100
_SUBJECTS = 1000
_LATEST_CUTOFF = 36_500.0


def has_no_benefit(scenario: JointScenario, comparison: ArmComparison) -> bool:
    """Whether the arm is no better than the control on any of the hierarchy's components."""
    components = scenario.hierarchy_at(comparison.endpoint).components
    return all(is_true_null(scenario, replace(comparison, endpoint=k)) for k in components)


def true_win_ratio(
    scenario: JointScenario, dependence: Dependence, comparison: ArmComparison, count: int | None
) -> float:
    """The wins over the losses of many trials, each at a count in all arms or else at its end."""
    components = scenario.hierarchy_at(comparison.endpoint).components
    parameters = [scenario.endpoints[k].parameters[:, comparison.cells] for k in components]
    if all(np.allclose(each[comparison.arm], each[0], rtol=1e-9, atol=0) for each in parameters):
        return 1.0

    share = (count or np.inf) / scenario.enrollment.subjects
    resized = replace(scenario, enrollment=replace(scenario.enrollment, subjects=_SUBJECTS))
    subjects = JointSubjects(resized, dependence, _TRIALS, np.random.default_rng(0))
    drawn = subjects.endpoints[comparison.endpoint]
    members = comparison.cells[subjects.cells]
    treated = subjects.arms == comparison.arm
    included = members & (treated | (subjects.arms == 0))
    place = int(min(share * _SUBJECTS, _SUBJECTS - 1))
    cutoffs = np.sort(drawn.days_among(members))[:, place].clip(max=_LATEST_CUTOFF)
    no_strata = np.zeros(_SUBJECTS, dtype=np.int64)
    no_covariates = np.empty((_SUBJECTS, 0))

    wins = losses = 0
    for k, cutoff in enumerate(cutoffs):
        pair = SimulatedPair(k, cutoff, included[k], treated[k], no_strata, no_covariates)
        sample = drawn.sample(pair)
        assert isinstance(sample, HierarchicalSample)
        found = win_ratio_of(sample.outcomes, sample.arm)
        wins += sum(found.wins)
        losses += sum(found.losses)
    return float(f"{max(wins, 1) / max(losses, 1):.3g}")
