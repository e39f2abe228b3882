"""The probability that some arm crosses its bound (Magirr, Jaki and Whitehead 2012).

An arm's score takes a step of mean drift * h, with shared noise of variance rho * h and its own
of variance (1 - rho) * h. The one-arm recursion runs along each path of the shared noise.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from trialstats.adaptive.arms.control_paths import (
    PANEL_NODES,
    PANEL_WIDTH,
    ControlPaths,
    control_paths,
)
from trialstats.adaptive.arms.dunnett import correlation, dunnett_bound, dunnett_tail
from trialstats.quadrature import rule_over
from trialstats.results import Floats
from trialstats.sequential.recursion import Paths

_REMOTE_Z = 7.5  # a bound that the paths do not reach


@dataclass(frozen=True)
class ArmPaths:
    """One arm's recursion just before a look, with a row for each path of the control."""

    control: ControlPaths
    timing: Floats
    rho: float
    look: int
    scores: Floats
    mass: Floats  # by path and score, of the trials in which the arm is still running
    crossed: Floats  # by path, the probability that the arm has crossed at an earlier look
    path_weights: Floats
    marginal: Paths  # the same arm with the control integrated out, which is exact

    @classmethod
    def start(cls, timing: Floats, arms: int, ratio: float, drift: float | None = None) -> Self:
        """The arm before the first look. With no `drift`, it is under the null."""
        return cls(
            control=control_paths(tuple(timing.tolist()), arms, ratio, rare=drift is None),
            timing=timing,
            rho=correlation(ratio),
            look=0,
            scores=np.zeros(1),
            mass=np.ones((1, 1)),
            crossed=np.zeros(1),
            path_weights=np.ones(1),
            marginal=Paths.start(drift or 0.0),
        )

    def crossing(self, z: float) -> Floats:
        """By path and node, the probability that the arm first crosses at this look."""
        means, sd = self._next_score()
        return np.asarray(self.mass @ ndtr((means - z * math.sqrt(self._information)) / sd))

    def expectation(self, values: Floats) -> float:
        """The mean over the control's noise of values that are given by path and node."""
        return float(self.path_weights @ values @ self.control.node_weights)

    def alpha_spent(self, arms: int, z: float) -> float:
        """Under the null, the probability that the first crossing of any arm is at this look.

        Only its ratio to one arm's probability is taken from the paths, so that most of their
        error cancels.
        """
        one_arm_exact = self.marginal.above(self._information, z)
        if one_arm_exact <= 0:
            return 0.0
        if self.look == 0 or z > _REMOTE_Z:
            any_arm_tail = float(dunnett_tail(z, arms, self.rho))
            return one_arm_exact * any_arm_tail / max(float(ndtr(-z)), 1e-320)
        crosses_now = self.crossing(z)
        one_arm = self.expectation(crosses_now)
        if not one_arm > 0:
            return one_arm_exact * arms
        not_yet = np.maximum(1 - self.crossed, 1e-30)[:, None]
        given_not_yet = np.minimum(crosses_now / not_yet, 1 - 1e-16)
        any_arm = -np.expm1(arms * np.log1p(-given_not_yet)) * not_yet**arms
        return one_arm_exact * (self.expectation(any_arm) / one_arm)

    def upper_bound(self, arms: int, probability: float) -> float:
        """The z for which `alpha_spent` is `probability`.

        If too few trials are left for that, it is the bound that would hold had none stopped.
        """
        if probability <= 0:
            return math.inf
        unstopped = dunnett_bound(-float(ndtri(probability)), arms, self.rho)
        if self.look == 0 or probability < 1e-290:
            return unstopped

        def excess(z: float) -> float:
            return math.log(max(self.alpha_spent(arms, z), 1e-320) / probability)

        for width in (0.5, 2, 8, 50):
            if excess(unstopped - width) > 0:
                return brentq(excess, unstopped - width, unstopped + 0.1, xtol=1e-9)
        return unstopped

    def advance(self, lower: float, upper: float) -> Self:
        """The arm just before the next look, in the trials that pass this one."""
        following = float(self.timing[self.look + 1])
        means, sd = self._next_score()
        scores, weights = self._grid(lower, upper, sd, following)
        kept = self.control.kept[self.look]
        mass = np.empty((len(kept.parents), len(scores)))
        for node in np.unique(kept.nodes):
            squares = ((scores - means[:, node, None]) / sd) ** 2
            kernel = np.exp(-squares.clip(max=400) / 2)
            at_node = kept.nodes == node
            mass[at_node] = self.mass[kept.parents[at_node]] @ kernel
        mass *= weights / (sd * math.sqrt(2 * math.pi))
        return replace(
            self,
            look=self.look + 1,
            scores=scores,
            mass=mass,
            crossed=self.crossed[kept.parents] + self.crossing(upper)[kept.parents, kept.nodes],
            path_weights=kept.weights,
            marginal=self.marginal.advance(self._information, lower, upper, following),
        )

    @property
    def _information(self) -> float:
        return float(self.timing[self.look])

    def _next_score(self) -> tuple[Floats, float]:
        """The mean of the next score, by present score and node, and its standard deviation."""
        step = self._information - self.marginal.information
        shifts = self.marginal.effect * step + math.sqrt(self.rho * step) * self.control.nodes
        return self.scores[:, None] + shifts, math.sqrt((1 - self.rho) * step)

    def _grid(
        self, lower: float, upper: float, arriving_sd: float, following: float
    ) -> tuple[Floats, Floats]:
        """Quadrature nodes and weights for the scores that lie between this look's bounds."""
        score_mean = self.marginal.effect * self._information
        score_sd = math.sqrt(self._information)
        low = max(lower * score_sd, score_mean - 6 * score_sd)
        high = min(upper * score_sd, score_mean + 8.5 * score_sd)
        # The panels must resolve both the density that arrives and the kernel that leaves.
        leaving_sd = math.sqrt((1 - self.rho) * (following - self._information))
        width = PANEL_WIDTH * min(arriving_sd, leaving_sd)
        panels = math.ceil(max(high - low, 0) / width)
        return rule_over(np.linspace(low, high, panels + 1), PANEL_NODES)


def rejection_probabilities(
    drifts: Floats, ratio: float, timing: Floats, lower: Floats, upper: Floats
) -> tuple[float, Floats]:
    """The probability that some arm is rejected, and that of each arm.

    A drift is an arm's E[Z] at timing 1.
    """
    by_arm = np.zeros(len(drifts))
    all_missed = np.ones(1)  # by path and node
    for drift, count in zip(*np.unique(drifts, return_counts=True), strict=True):
        arm = ArmPaths.start(timing, len(drifts), ratio, drift)
        power = 0.0
        for look, information in enumerate(timing):
            power += arm.marginal.above(information, upper[look])
            if look + 1 < len(timing):
                arm = arm.advance(lower[look], upper[look])
        by_arm[drifts == drift] = min(power, 1)
        missed = (1 - arm.crossed[:, None] - arm.crossing(upper[-1])).clip(min=0)
        all_missed = all_missed * missed**count
    # The drifts ascend, so `missed` is now the best arm's. What the others add to its exact power
    # is all that is taken from the paths.
    added_by_others = max(arm.expectation(missed) - arm.expectation(all_missed), 0)
    any_arm = by_arm.max() + added_by_others
    return float(min(any_arm, by_arm.sum(), 1)), by_arm
