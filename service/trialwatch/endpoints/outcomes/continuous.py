"""A continuous endpoint, compared by the t test of a difference in means."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from trialstats.adaptive import blinded_reestimation
from trialstats.compare.inversion import InvertibleTest, TTest
from trialstats.compare.strata import compare_means
from trialstats.results import Floats
from trialwatch.endpoints.data import ArmAndControl, EndpointTally
from trialwatch.endpoints.endpoint import Contrast, SizedTest
from trialwatch.endpoints.outcomes.endpoint import OutcomeEndpoint
from trialwatch.errors import InputError
from trialwatch.protocol.endpoint import EndpointTable


class ContinuousTable(EndpointTable):
    """The [endpoint] table of a continuous endpoint."""

    recorded_as = "number"
    plan_keys = ("difference", "sd")
    test_family = "t"
    measures = ("difference",)


class Continuous(OutcomeEndpoint):
    """An outcome that is any number."""

    table_model: ClassVar[type[EndpointTable]] = ContinuousTable
    distribution = "continuous"
    measure = "difference in means"
    estimate_range = (-math.inf, math.inf)
    simulation_needs = ("sd",)
    reestimation_needs = ("difference",)

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._test_named("t test of Welch", "t test", by_stages=by_stages)

    def compare(self, pair: ArmAndControl) -> Contrast:
        difference = compare_means(
            self._by_stratum(pair),
            self._benefit_sign,
            self.margin_effect,
            stratified=self._is_stratified(pair),
        )
        return Contrast.of(difference)

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        return TTest.of(
            self._by_stratum(pair),
            self._benefit_sign,
            self.margin_effect,
            stratified=self._is_stratified(pair),
        )

    @property
    def design_estimate(self) -> float | None:
        return self.protocol.plan.difference

    def planned_drift(self, count: float, one_sided_alpha: float) -> float | None:
        plan = self.protocol.plan
        planned = self.design_estimate
        if planned is None or plan.sd is None:
            return None
        # Estimating the variance costs about half the squared critical value, in subjects.
        count = max(count - float(ndtri(one_sided_alpha)) ** 2 / 2, count / 4)
        return self.effect_of(planned) * math.sqrt(count / self._unit_variance(plan.sd**2))

    def planned_information(self) -> float | None:
        sd = self.protocol.plan.sd
        return None if sd is None else 1 / self._unit_variance(sd**2)

    def nuisance_parameter(self, tally: EndpointTally) -> tuple[str, float]:
        # That of all arms lumped: beside one within arms, it would give the effect away.
        assert tally.outcomes is not None
        return "standard deviation", float(tally.outcomes[tally.counted].std(ddof=1))

    def subjects_needed(
        self, pooled: float, dropout_hazard: float, test: SizedTest, inflation: float
    ) -> float:
        if pooled == 0:
            raise InputError("The outcomes so far are all the same.")
        # The calculator is asked in standard deviations, so the outcome may have any unit.
        single_test = blinded_reestimation(
            endpoint="continuous",
            interim_subjects=1,
            difference=(self.design_estimate or 0) / pooled,
            pooled_sd=1,
            power=test.power,
            alpha=test.alpha,
            sides=test.sides,
            allocation_ratio=test.allocation_ratio,
        )
        return inflation * single_test.required_subjects

    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        means = np.array([0.0, *estimates])
        first_and_last = np.append(means, means + trend)
        if not (np.abs(first_and_last) <= 1000 * (self.protocol.plan.sd or 1)).all():
            raise InputError("The effect and the trend must be within 1000 times plan.sd.")
        return means

    def nuisance_values(self, true_parameters: Sequence[float]) -> Floats:
        return np.geomspace(0.1, 10, 200) * (self.protocol.plan.sd or 1)
