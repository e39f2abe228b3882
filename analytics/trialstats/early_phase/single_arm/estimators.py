"""Estimates and tail probabilities that allow for a single-arm trial's stopping rule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainccinv, betaincinv, softmax

from trialstats.early_phase.binomial import SLACK, above, log_choose, mass
from trialstats.early_phase.single_arm.design import SingleArmDesign


def rate_where(rising: Callable[[float], float], value: float) -> float:
    """The rate at which a rising function has that value, or else the nearer of 0 and 1."""
    if rising(0) >= value:
        return 0.0
    if rising(1) <= value:
        return 1.0
    return brentq(lambda rate: rising(rate) - value, 0, 1, xtol=1e-13, maxiter=500)


@dataclass(frozen=True)
class StoppingPoint:
    """The subjects and responses with which a trial stopped, under its design."""

    design: SingleArmDesign
    subjects: int
    responses: int

    def tails(self, rate: float) -> tuple[float, float]:
        """The chances of an ending at most as favorable, and of one at least as favorable."""
        ends = self.design.endings(rate)
        here = (ends.subjects == self.subjects) & (ends.responses == self.responses)
        order = np.arange(len(here)) - here.argmax()
        at_most = ends.chance(order <= 0)
        at_least = ends.chance(order >= 0) if here.argmax() else 1.0
        return at_most, at_least

    def p_value(self, rate: float) -> float:
        return self.tails(rate)[1]

    def umvue(self) -> float:
        """The uniformly minimum variance unbiased estimate of the rate (Jung and Kim 2004).

        It is the mean rate of the first stage, over all paths that end here. The paths are counted
        backward, in logarithms, so that no rare ending underflows.
        """
        counts = np.arange(self.subjects + 1)
        size = self.subjects
        paths = np.where(counts == self.responses, 0, -np.inf)
        for earlier, futile, enough in reversed(list(self.design.looks())):
            if earlier < size:
                before = np.full(earlier + 1, -np.inf)
                for added, ways in enumerate(log_choose(size - earlier)):
                    before = np.logaddexp(before, ways + paths[added : added + earlier + 1])
                counts = counts[: earlier + 1]
                size = earlier
                paths = np.where((futile < counts) & (counts < enough), before, -np.inf)
        return float(softmax(paths + log_choose(size)) @ counts / size)


@dataclass(frozen=True)
class ResizedSecondStage:
    """A second stage of `attained` subjects, in place of the plan's (Koyama and Chen 2008)."""

    design: SingleArmDesign
    first_responses: int
    second_responses: int
    attained: int

    @property
    def outcome(self) -> StoppingPoint:
        """The stopping point, as if the attained size had been planned."""
        first = self.design.subjects[0]
        futile = self.design.futility_responses[0]
        total = first + self.attained
        design = SingleArmDesign(subjects=(first, total), futility_responses=(futile, futile))
        return StoppingPoint(design, total, self.first_responses + self.second_responses)

    def needed(self, null_rate: float) -> int:
        """The fewest second-stage responses that keep the plan's conditional error."""
        if self._planned_needed < 1:
            return 0
        if self._planned_needed > self._planned_size:
            return self.attained + 1
        allowed = above(self._planned_needed - 1, self._planned_size, null_rate) * SLACK
        return 1 + int((above(np.arange(self.attained), self.attained, null_rate) > allowed).sum())

    def p_value(self, rate: float) -> float:
        """Koyama and Chen's p-value against that rate."""
        if not 1 <= self._planned_needed <= self._planned_size:
            return self.outcome.p_value(rate)
        first = self.design.subjects[0]
        futile, final = self.design.futility_responses
        counts = np.arange(futile + 1, first + 1)
        later = above(final - counts, self._planned_size, self._matching_rate(rate))
        return min(float(mass(first, rate)[counts] @ later), 1)

    def _matching_rate(self, rate: float) -> float:
        """The rate at which the planned second stage succeeds as often as this one is matched."""
        shape = self._planned_needed, self._planned_size - self._planned_needed + 1
        as_many = float(above(self.second_responses - 1, self.attained, rate))
        if as_many < 0.5:
            return float(betaincinv(*shape, max(as_many, 1e-100)))
        fewer = float(above(self.attained - self.second_responses, self.attained, 1 - rate))
        return float(betainccinv(*shape, fewer)) if fewer > 1e-100 else 1.0

    @property
    def _planned_size(self) -> int:
        """The planned size of the second stage."""
        return self.design.subjects[1] - self.design.subjects[0]

    @property
    def _planned_needed(self) -> int:
        """The responses that the planned second stage needed."""
        return self.design.futility_responses[1] + 1 - self.first_responses
