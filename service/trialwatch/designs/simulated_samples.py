"""Testing a simulated sample with the very code that monitors a trial."""

import math
from dataclasses import dataclass
from typing import Any, Self

from trialstats.compare.samples import PairSample
from trialstats.simulation.observed import SampleResult
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.sample_test import SampleTest


@dataclass(frozen=True)
class EndpointTester:
    """An endpoint's test, and the same against no difference if harm is judged by that."""

    test: SampleTest[Any]
    without_margin: SampleTest[Any] | None

    @classmethod
    def of(cls, endpoint: Endpoint, *, tests_harm_apart: bool) -> Self | None:
        """Return None for the tests that the simulators compute for many trials at once."""
        if not isinstance(endpoint, SampleTest):
            return None
        return cls(endpoint, endpoint.without_margin() if tests_harm_apart else None)

    def __call__(self, sample: PairSample) -> SampleResult:
        contrast = self.test.compare_sample(sample)
        result = SampleResult()
        if contrast.z is not None:
            information = contrast.bounds_information or contrast.information or math.nan
            result = result._replace(z=contrast.z, information=information)
        if contrast.estimate is not None:
            effect = self.test.effect_of(contrast.estimate)
            result = result._replace(estimate=contrast.estimate, effect=effect)
        if self.without_margin:
            z = self.without_margin.compare_sample(sample).z
            result = result._replace(no_margin_z=math.nan if z is None else z)
        return result
