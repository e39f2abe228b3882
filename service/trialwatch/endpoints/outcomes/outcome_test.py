"""The base of the tests of one outcome a subject, other than the score test and the t test."""

from abc import ABC

from trialstats.compare.samples import OutcomeSample
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.outcomes.endpoint import OutcomeEndpoint, has_outcome
from trialwatch.endpoints.sample_test import SampleTest


class OutcomeTest(SampleTest[OutcomeSample], OutcomeEndpoint, ABC):
    """A test of the subjects who have an outcome by the cutoff."""

    def sample_of(self, pair: ArmAndControl) -> tuple[OutcomeSample, tuple[str, ...]]:
        known = has_outcome(pair.subjects, pair.cutoff)
        baseline = self._baseline(pair, known)
        sample = OutcomeSample(
            arm=baseline.arm,
            stratum=baseline.stratum,
            covariates=baseline.covariates,
            outcome=pair.subjects["outcome"].to_numpy()[known],
        )
        return sample, baseline.notes
