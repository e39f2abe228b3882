"""A binary endpoint, compared by the score test of a difference in rates."""

import math
from collections.abc import Sequence
from datetime import date
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from trialstats.adaptive import blinded_reestimation
from trialstats.compare.inversion import InvertibleTest, ScoreTest
from trialstats.compare.rates import restricted_mle
from trialstats.compare.strata import compare_rates
from trialstats.results import Floats
from trialwatch.endpoints.data import ArmAndControl, EndpointTally
from trialwatch.endpoints.endpoint import Contrast, SizedTest
from trialwatch.endpoints.outcomes.endpoint import OutcomeEndpoint
from trialwatch.errors import InputError
from trialwatch.protocol.endpoint import EndpointTable, Measure


class BinaryTable(EndpointTable):
    """The [endpoint] table of a binary endpoint."""

    recorded_as = "flag"
    plan_keys = ("treatment_rate", "control_rate")
    test_family = "score"
    measures: ClassVar[tuple[Measure, ...]] = ("difference",)

    def check_margin(self, margin: float) -> None:
        if margin >= 1:
            raise ValueError("margin must be a difference of rates, below 1")


class Binary(OutcomeEndpoint):
    """An outcome of 0 or 1."""

    table_model: ClassVar[type[EndpointTable]] = BinaryTable
    distribution = "binary"
    measure = "difference in rates"
    estimate_range = (-1.0, 1.0)
    simulation_needs = ("control_rate",)
    reestimation_needs = ("treatment_rate",)

    def had_bad_outcome(self, subjects: pd.DataFrame, as_of: date) -> "pd.Series[bool]":
        tally = self.tally(subjects, as_of)
        is_bad = ~tally.had_event if self.table.higher_is_better else tally.had_event
        return pd.Series(is_bad, index=subjects.index[tally.rows])[tally.counted]

    def test_name(self, *, by_stages: bool, fixed_period_weights: bool) -> str:
        return self._test_named("score test", "Mantel-Haenszel score test", by_stages=by_stages)

    def compare(self, pair: ArmAndControl) -> Contrast:
        difference = compare_rates(
            self._by_stratum(pair),
            self._benefit_sign,
            self.margin_effect,
            stratified=self._is_stratified(pair),
        )
        return Contrast.of(difference)

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        strata = self._by_stratum(pair)
        if strata.sizes.size == 0:
            return None
        return ScoreTest(strata, self._benefit_sign, self.margin_effect, self._is_stratified(pair))

    @property
    def design_estimate(self) -> float | None:
        plan = self.protocol.plan
        if plan.control_rate is None or plan.treatment_rate is None:
            return None
        return round(plan.treatment_rate - plan.control_rate, 12)

    def planned_drift(self, count: float, one_sided_alpha: float) -> float | None:
        """Return the mean of z, allowing for the null variance as `sample-size-rates` does."""
        null_information = self.planned_information()
        if null_information is None:
            return None
        plan = self.protocol.plan
        rates = np.array([plan.control_rate, plan.treatment_rate])
        spread = math.sqrt(self._unit_variance(rates * (1 - rates)))
        null_spread = 1 / math.sqrt(null_information)
        penalty = float(ndtri(one_sided_alpha)) * (spread - null_spread)
        return float(self.effect_of(rates[1] - rates[0]) * math.sqrt(count) - penalty) / spread

    def planned_information(self) -> float | None:
        """Return it at the likeliest rates under the null, which the score test uses."""
        plan = self.protocol.plan
        if plan.control_rate is None or plan.treatment_rate is None:
            return None
        control_share, treated_share = self.protocol.pair_shares
        null_difference = -self._benefit_sign * self.margin_effect
        treated_first = restricted_mle(
            plan.treatment_rate, plan.control_rate, treated_share / control_share, null_difference
        )
        null_rates = np.array(treated_first)[::-1]
        return 1 / self._unit_variance(null_rates * (1 - null_rates))

    def nuisance_parameter(self, tally: EndpointTally) -> tuple[str, float]:
        return "rate", float(tally.had_event.sum() / tally.counted.sum())

    def subjects_needed(
        self, pooled: float, dropout_hazard: float, test: SizedTest, inflation: float
    ) -> float:
        single_test = blinded_reestimation(
            endpoint="binary",
            interim_subjects=1,
            difference=self.design_estimate,
            pooled_rate=pooled,
            power=test.power,
            alpha=test.alpha,
            sides=test.sides,
            allocation_ratio=test.allocation_ratio,
        )
        return inflation * single_test.required_subjects

    def true_parameters(self, estimates: Floats, trend: float) -> Floats:
        rates = (self.protocol.plan.control_rate or 0) + np.array([0, *estimates])
        first_and_last = np.append(rates, rates + trend)
        if not ((first_and_last >= 0) & (first_and_last <= 1)).all():
            raise InputError("With that effect and trend, a rate would be outside 0 to 1.")
        return rates

    def nuisance_values(self, true_parameters: Sequence[float]) -> Floats:
        return np.linspace(0.0025, 0.9975, 200)
