"""A comparison in many trials, each at its own cutoff, by a test that takes one at a time."""

from collections.abc import Iterator, Mapping

import numpy as np

from trialstats.simulation.joint.scenario import ArmComparison
from trialstats.simulation.joint.subjects import JointSubjects
from trialstats.simulation.observed import SampleResult, SampleTester, SimulatedPair


def tested_samples(
    subjects: JointSubjects,
    comparison: ArmComparison,
    cutoffs: Mapping[int, int],
    tester: SampleTester,
) -> Iterator[tuple[int, SampleResult]]:
    """The count in the two arms and the test's result, for each trial that has a cutoff."""
    drawn = subjects.endpoints[comparison.endpoint]
    features = subjects.scenario.features_at(comparison.endpoint)
    treated = subjects.arms == comparison.arm
    included = (treated | (subjects.arms == 0)) & comparison.cells[subjects.cells]
    days = drawn.days_among(included)
    strata = np.zeros_like(subjects.cells)
    if comparison.strata is not None:
        strata = comparison.strata[subjects.cells]
    for trial, cutoff in cutoffs.items():
        covariates = subjects.covariates.of_trial(trial, features)
        pair = SimulatedPair(
            trial, cutoff, included[trial], treated[trial], strata[trial], covariates
        )
        yield int((days[trial] <= cutoff).sum()), tester(drawn.sample(pair))
