"""The data of simulated trials at their cutoffs, tested one trial at a time."""

import functools

import numpy as np

from trialstats.results import Flags, Floats
from trialstats.simulation.data_cut import SimulatedDataCut
from trialstats.simulation.observed import SampleResult, SimulatedPair


class SampleDataCut(SimulatedDataCut):
    """A cut whose statistics come from the test of its inputs, with the periods as strata."""

    def z(self) -> Floats:
        return self._column("z")

    def no_margin_z(self) -> Floats:
        return self._column("no_margin_z")

    def effects(self) -> Floats:
        return self._column("effect")

    def information(self) -> Floats:
        return self._column("information")

    def estimates(self, arm: int, trials: Flags) -> Floats:
        """An arm's estimates in some of this cut's trials, or their logs if they are ratios."""
        assert self.inputs.test
        estimates: Floats = self._column("estimate")[trials, arm - 1]
        return np.log(estimates) if self.inputs.test.estimates_ratio else estimates

    def _column(self, name: str) -> Floats:
        return self._results[..., SampleResult._fields.index(name)]

    @functools.cached_property
    def _results(self) -> Floats:
        """By trial and experimental arm, the fields of its result."""
        test = self.inputs.test
        assert test
        subjects = self.subjects
        endpoint = subjects.observed
        trials = np.arange(len(subjects.arms))[self.rows].tolist()
        results = []
        for trial, cutoff in zip(trials, self.cutoff.tolist(), strict=True):
            arms = subjects.arms[trial]
            covariates = subjects.covariates.of_trial(trial, subjects.scenario.features)
            for arm in range(1, self._arm_count):
                treated = arms == arm
                included = treated | (arms == 0)
                periods = subjects.periods[trial]
                pair = SimulatedPair(trial, cutoff, included, treated, periods, covariates)
                results.append(test.tester(endpoint.sample(pair)))
        return np.reshape(results, (len(trials), self._arm_count - 1, -1))
