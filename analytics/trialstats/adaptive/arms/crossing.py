"""The chance that some arm crosses its bound (Magirr, Jaki and Whitehead 2012).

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

_REMOTE = 7.5  # a bound that the paths do not reach


@dataclass(frozen=True)
class ArmPaths:
    """One arm just before a look, with a row for each path of the control."""

    control: ControlPaths
    timing: Floats
    rho: float
    look: int
    scores: Floats
    mass: Floats  # of the trials in which it is still running
    crossed: Floats
    weights: Floats
    alone: Paths  # the same arm with the control integrated out, which is exact

    @classmethod
    def start(cls, timing: Floats, arms: int, ratio: float, drift: float | None = None) -> Self:
        """With no `drift`, under the null."""
        control = control_paths(tuple(timing.tolist()), arms, ratio, rare=drift is None)
        none, whole, alone = np.zeros(1), np.ones(1), Paths.start(drift or 0.0)
        return cls(control, timing, correlation(ratio), 0, none, whole[None], none, whole, alone)

    def crossing(self, z: float) -> Floats:
        """By path and node, the chance of first crossing at this look."""
        centers, sd = self._step()
        return np.asarray(self.mass @ ndtr((centers - z * math.sqrt(self._now)) / sd))

    def mean(self, values: Floats) -> float:
        """Of what is given by path and node."""
        return float(self.weights @ values @ self.control.node_weights)

    def first_of(self, arms: int, z: float) -> float:
        """Under the null, the chance that the first crossing of any arm is at this look.

        Only its ratio to one arm's chance is taken from the paths, so that most of their error
        cancels.
        """
        if (single := self.alone.above(self._now, z)) <= 0:
            return 0.0
        if self.look == 0 or z > _REMOTE:
            return single * float(dunnett_tail(z, arms, self.rho)) / max(float(ndtr(-z)), 1e-320)
        now, clear = self.crossing(z), np.maximum(1 - self.crossed, 1e-30)[:, None]
        some = -np.expm1(arms * np.log1p(-np.minimum(now / clear, 1 - 1e-16))) * clear**arms
        return single * (self.mean(some) / one if (one := self.mean(now)) > 0 else arms)

    def upper_bound(self, arms: int, probability: float) -> float:
        """The z for which `first_of` is `probability`.

        If too few trials are left for that, it is the bound that would hold had none stopped.
        """
        if probability <= 0:
            return math.inf
        unstopped = dunnett_bound(-float(ndtri(probability)), arms, self.rho)
        if self.look == 0 or probability < 1e-290:
            return unstopped

        def excess(z: float) -> float:
            return math.log(max(self.first_of(arms, z), 1e-320) / probability)

        for width in (0.5, 2, 8, 50):
            if excess(unstopped - width) > 0:
                return brentq(excess, unstopped - width, unstopped + 0.1, xtol=1e-9)
        return unstopped

    def advance(self, lower: float, upper: float) -> Self:
        """To the next look, with the trials that pass this one."""
        now, following = self._now, float(self.timing[self.look + 1])
        (centers, sd), kept, root = self._step(), self.control.kept[self.look], math.sqrt(now)
        middle = self.alone.effect * now
        low, high = max(lower * root, middle - 6 * root), min(upper * root, middle + 8.5 * root)
        width = PANEL_WIDTH * min(sd, math.sqrt((1 - self.rho) * (following - now)))
        edges = np.linspace(low, high, math.ceil(max(high - low, 0) / width) + 1)
        scores, weights = rule_over(edges, PANEL_NODES)
        mass = np.empty((len(kept.parents), len(scores)))
        for node in np.unique(kept.nodes):
            squares = ((scores - centers[:, node, None]) / sd) ** 2
            taking = kept.nodes == node
            mass[taking] = self.mass[kept.parents[taking]] @ np.exp(-squares.clip(max=400) / 2)
        mass *= weights / (sd * math.sqrt(2 * math.pi))
        return replace(
            self,
            look=self.look + 1,
            scores=scores,
            mass=mass,
            crossed=self.crossed[kept.parents] + self.crossing(upper)[kept.parents, kept.nodes],
            weights=kept.weights,
            alone=self.alone.advance(now, lower, upper, following),
        )

    @property
    def _now(self) -> float:
        return float(self.timing[self.look])

    def _step(self) -> tuple[Floats, float]:
        """The mean of the next score, by present score and node, and its standard deviation."""
        step = self._now - self.alone.information
        shifts = self.alone.effect * step + math.sqrt(self.rho * step) * self.control.nodes
        return self.scores[:, None] + shifts, math.sqrt((1 - self.rho) * step)


def power_of(
    drifts: Floats, ratio: float, timing: Floats, lower: Floats, upper: Floats
) -> tuple[float, Floats]:
    """The chance that some arm is rejected, and that of each arm. A drift is E[Z] at timing 1."""
    each, none, best_missed = np.zeros(len(drifts)), np.ones(1), 1.0
    for drift, count in zip(*np.unique(drifts, return_counts=True), strict=True):
        arm, exact = ArmPaths.start(timing, len(drifts), ratio, drift), 0.0
        for look, now in enumerate(timing):
            exact += arm.alone.above(now, upper[look])
            if look + 1 < len(timing):
                arm = arm.advance(lower[look], upper[look])
        missed = (1 - arm.crossed[:, None] - arm.crossing(upper[-1])).clip(min=0)
        each[drifts == drift], none, best_missed = (
            min(exact, 1),
            none * missed**count,
            arm.mean(missed),
        )
    # What the others add to the best arm's exact chance is all that is taken from the paths.
    some = each.max() + max(best_missed - arm.mean(none), 0)
    return float(min(some, each.sum(), 1)), each
