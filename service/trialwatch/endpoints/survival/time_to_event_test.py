"""The base of the survival tests other than the log-rank test."""

from abc import ABC

import numpy as np

from trialstats.compare.samples import TimeToEventSample
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.sample_test import SampleTest
from trialwatch.endpoints.survival.endpoint import Survival


class TimeToEventTest(SampleTest[TimeToEventSample], Survival, ABC):
    """A test of each subject's time on study, in the arms as they are."""

    def sample_of(self, pair: ArmAndControl) -> tuple[TimeToEventSample, tuple[str, ...]]:
        followed = self._followed(pair.subjects, pair.cutoff)
        baseline = self._baseline(pair, followed.rows)
        sample = TimeToEventSample(
            arm=baseline.arm,
            stratum=baseline.stratum,
            covariates=baseline.covariates,
            time=followed.time.astype(float),
            event=followed.event,
            competing=np.zeros_like(followed.event),
        )
        return sample, baseline.notes
