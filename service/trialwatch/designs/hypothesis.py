"""A hypothesis: one experimental arm against the control, on one endpoint."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from trialstats.compare.inversion import InvertibleTest
from trialstats.results import Flags
from trialwatch.designs.data_cut import DataCut
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast


@dataclass(frozen=True)
class Hypothesis:
    """What is compared, among all who were randomized, and by which test.

    Its boundaries depend on the other hypotheses, so its design solves them all together.
    """

    endpoint: Endpoint
    arm: int  # the experimental arm's position in the protocol's arms
    by_stages: bool = False  # each stage is tested apart, and the stages are combined
    fixed_period_weights: bool = False  # periods weigh by their subjects of all arms

    @property
    def arm_name(self) -> str:
        return self.endpoint.protocol.arms[self.arm]

    @property
    def test_name(self) -> str:
        return self.endpoint.test_name(
            by_stages=self.by_stages, fixed_period_weights=self.fixed_period_weights
        )

    def without_margin(self) -> Self:
        """Return the hypothesis of no difference."""
        return replace(self, endpoint=self.endpoint.without_margin())

    def is_tested_in(self, cut: DataCut) -> bool:
        """Return whether its arm has not been dropped."""
        return self.arm_name not in cut.allocation.dropped

    def pair(self, cut: DataCut, among: Flags | bool = True) -> ArmAndControl:
        """Return the arm and its concurrent controls, with strata crossed with periods."""
        subjects = cut.subjects
        if cut.several_periods:
            crossed = cut.periods * len(subjects) + subjects["stratum"].to_numpy()
            subjects = subjects.assign(stratum=np.unique(crossed, return_inverse=True)[1])
        all_arms = None
        if self.fixed_period_weights:
            all_arms = subjects[np.broadcast_to(among, len(subjects))]
        rows = cut.concurrent(self.arm) & among
        return ArmAndControl(
            subjects=subjects[rows],
            treated=cut.arms[rows] == self.arm,
            cutoff=cut.cutoff,
            arm=self.arm,
            by_period=cut.several_periods or self.by_stages or self.fixed_period_weights,
            all_arms=all_arms,
            entered=cut.entry_for(self.arm),
        )

    def compare(self, cut: DataCut, among: Flags | bool = True) -> Contrast:
        """Return z and the estimate, from all the subjects or from some."""
        return self.endpoint.compare(self.pair(cut, among))

    def compare_ignoring_periods(self, cut: DataCut) -> Contrast:
        """Return the comparison that a drift in prognosis would bias."""
        rows = cut.concurrent(self.arm)
        treated = cut.arms[rows] == self.arm
        pair = ArmAndControl(cut.subjects[rows], treated, cut.cutoff, self.arm, by_period=False)
        return self.endpoint.compare(pair)

    def inverted(self, cut: DataCut) -> InvertibleTest | None:
        """Return the test against any effect, from which intervals come."""
        return self.endpoint.inverted(self.pair(cut))
