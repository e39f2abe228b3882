"""Blinded re-estimation: the planned effect is kept, and the rest is taken from the pooled data."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from trialstats.simulation.inputs import BlindedResizingRule, Scenario
from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.sizing import DEFAULT_POWER, drift_for
from trialwatch.endpoints.data import EndpointTally
from trialwatch.endpoints.endpoint import SizedTest
from trialwatch.errors import InputError
from trialwatch.protocol.adaptations import ReestimationTable
from trialwatch.views.open import BlindedSize

_MOST_GROWTH = 4  # in a simulation, where the protocol states no limit


@dataclass(frozen=True)
class BlindedReestimator:
    """The rule of a [reestimation] table whose method is blinded.

    Sizes are subjects: where looks count events, those to randomize; else those with an outcome.
    """

    plan: AnalysisPlan
    table: ReestimationTable

    @classmethod
    def of(cls, plan: AnalysisPlan) -> Self | None:
        table = plan.protocol.reestimation
        return None if table is None or table.unblinds else cls(plan, table)

    def size(self, tally: EndpointTally) -> BlindedSize | None:
        """Return the size that the pooled data call for, once there are enough of them."""
        if tally.count < self.table.after:
            return None
        endpoint = self.plan.endpoint
        name, pooled = endpoint.nuisance_parameter(tally)
        has_left = tally.dropped_out | tally.had_competing_event
        dropout_hazard = has_left.sum() / tally.days_on_study.sum()
        try:
            needed = endpoint.subjects_needed(pooled, dropout_hazard, self._test, self._inflation())
        except InputError:  # such as a pooled rate too near 0 to hold the planned difference
            return None
        so_far = tally.count
        if endpoint.unit == "event":
            so_far = len(tally.rows)
            pooled *= 365.25  # it is shown by the year
        return BlindedSize(
            parameter=name,
            pooled=float(f"{pooled:.4g}"),
            planned=self._planned_size,
            needed=math.ceil(needed - 1e-9),
            advised=self._advised(needed, so_far),
        )

    def simulated_rule(self, scenario: Scenario) -> BlindedResizingRule | None:
        """Return the advice as a simulated trial follows it: once, when it first appears.

        There is none if the design would be frozen by then.
        """
        if self.table.after >= self.plan.table.looks[0]:
            return None
        endpoint = self.plan.endpoint
        inflation = self._inflation()
        planned = self._planned_size or scenario.subjects
        factors = {}
        for pooled in endpoint.nuisance_values(scenario.arm_parameters):
            with suppress(InputError):
                needed = endpoint.subjects_needed(
                    pooled, scenario.dropout_hazard, self._test, inflation
                )
                advised = self._advised(needed, self.table.after)
                factors[pooled] = min(advised / planned, _MOST_GROWTH)
        if not factors:
            return None
        return BlindedResizingRule(
            self.table.after, np.array([*factors]), np.array([*factors.values()])
        )

    @property
    def _planned_size(self) -> int | None:
        if self.plan.endpoint.unit == "event":
            return self.plan.protocol.plan.subjects
        return self.plan.table.looks[-1]

    @property
    def _test(self) -> SizedTest:
        design = self.plan.table
        ratio = self.plan.protocol.ratio
        return SizedTest(
            power=self.table.power or design.power or DEFAULT_POWER,
            alpha=design.alpha,
            sides=design.sides,
            allocation_ratio=ratio[1] / ratio[0],
        )

    def _inflation(self) -> float:
        """Return the size with the design's looks, over that of a single test."""
        test = self._test
        single_drift = float(ndtri(test.power) - ndtri(test.alpha / test.sides))
        return ((drift_for(self.plan, test.power) or single_drift) / single_drift) ** 2

    def _advised(self, needed: float, so_far: int) -> int:
        within_limit = min(needed, self.table.max_size or needed)
        return max(math.ceil(within_limit - 1e-9), so_far)
