"""The multi-arm multi-stage design, whose bounds control the family-wise error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.special import ndtri

from trialstats.adaptive.arms.crossing import ArmPaths
from trialstats.adaptive.arms.dunnett import correlation, dunnett_bound
from trialstats.errors import InputError
from trialstats.results import Floats
from trialstats.roots import root_near
from trialstats.sequential.design import PlannedBounds, SequentialDesign
from trialstats.sequential.families import Boundary, Family
from trialstats.sequential.spending import Rule, SpendTo


class ArmBoundary(Boundary):
    """The families of two-arm trials, and Whitehead's triangle."""

    family: Family | Literal["triangular"]  # type: ignore[assignment]

    @property
    def classical(self) -> bool:
        return super().classical or is_triangular(self)


def is_triangular(boundary: Boundary | None) -> bool:
    return boundary is not None and str(boundary.family) == "triangular"


@dataclass(frozen=True)
class MultiArmDesign(SequentialDesign):
    """A one-sided group sequential design for several arms against one control.

    Every arm has the same bounds, and `alpha` is the probability that any null arm crosses.
    """

    treatment_arms: int
    allocation_ratio: float

    @classmethod
    def of(
        cls,
        treatment_arms: int,
        efficacy: Boundary,
        *,
        alpha: float = 0.025,
        allocation_ratio: float = 1.0,
        futility: Boundary | None = None,
        binding: bool = False,
    ) -> Self:
        return cls(
            efficacy=efficacy,
            alpha=alpha,
            sides=1,
            futility=futility,
            binding=binding,
            power=None,
            treatment_arms=treatment_arms,
            allocation_ratio=allocation_ratio,
        )

    def check_futility(self, futility: Boundary) -> None:
        if futility.z is None and not (is_triangular(futility) and is_triangular(self.efficacy)):
            raise InputError("futility: must be fixed, or triangular if efficacy is too.")

    def futility_rule(self, fraction: float, look: int, *, final: bool) -> Rule:
        """The futility rule at a look; none for a triangle, whose lower side `plan` solves."""
        if is_triangular(self.futility):
            return -math.inf
        return super().futility_rule(fraction, look, final=final)

    def solve(
        self, information: Floats, efficacy: Sequence[Rule], futility: Sequence[Rule], drift: float
    ) -> tuple[Floats, Floats]:
        lower = np.array(futility, dtype=float)
        if any(isinstance(rule, SpendTo) for rule in efficacy):
            upper, _ = self._bounds_and_alpha(information, efficacy, lower)
        else:
            upper = np.array(efficacy, dtype=float)
        return np.minimum(lower, upper), upper

    def alpha_by_look(self, information: Floats, lower: Floats, upper: Floats) -> Floats:
        _, spent = self._bounds_and_alpha(information, upper.tolist(), lower)
        return spent

    def plan(self, timing: Floats) -> PlannedBounds:
        self.check_lengths(len(timing))
        futility = self.rules(self.futility_rule, timing)
        if self.efficacy.classical:
            lower, upper = self._classical_bounds(timing, futility)
        else:
            efficacy = self.rules(self.efficacy_rule, timing)
            lower, upper = self.solve(timing, efficacy, futility, 0.0)
        return PlannedBounds(lower, upper, drift=0.0)

    def _classical_bounds(self, timing: Floats, futility: Sequence[Rule]) -> tuple[Floats, Floats]:
        """The bounds of a Wang-Tsiatis or triangular shape, scaled so that they spend `alpha`."""
        delta = self.efficacy.shape
        triangle = (1 + timing) / (2 * np.sqrt(timing))
        shape = triangle if delta is None else timing ** (delta - 0.5)
        single_test_z = -float(ndtri(self.alpha))

        def bounds_at(final_z: float) -> tuple[Floats, Floats]:
            lower_rules = futility
            if is_triangular(self.futility):
                lower_side = final_z * (3 * timing - 1) / (2 * np.sqrt(timing))
                lower_rules = [*lower_side[:-1].tolist(), futility[-1]]
            return self.solve(timing, (final_z * shape).tolist(), lower_rules, 0.0)

        def gap(final_z: float) -> float:
            spent = self.alpha_by_look(timing, *bounds_at(final_z)).sum()
            return -float(ndtri(np.clip(spent, 1e-300, 1 - 1e-16))) - single_test_z

        rho = correlation(self.allocation_ratio)
        guess = dunnett_bound(single_test_z, self.treatment_arms, rho) / float(shape.min())
        final_z = root_near(gap, guess, 0.3, 50 / shape.min())
        if final_z is None:
            raise InputError("alpha: cannot be attained with these boundaries.")
        return bounds_at(final_z)

    def _bounds_and_alpha(
        self, timing: Floats, efficacy: Sequence[Rule], lower: Floats
    ) -> tuple[Floats, Floats]:
        """Each look's efficacy bound, and the family-wise error that it spends."""
        arms = self.treatment_arms
        upper = np.zeros(len(timing))
        spent = np.zeros(len(timing))
        paths = ArmPaths.start(timing, arms, self.allocation_ratio)
        for look, rule in enumerate(efficacy):
            if isinstance(rule, SpendTo):
                # What is left of a budget already spent is only rounding.
                left = rule.cumulative - spent.sum()
                bound = paths.upper_bound(arms, left if left > 1e-8 * rule.cumulative else 0)
            else:
                bound = rule
            upper[look] = bound
            spent[look] = paths.alpha_spent(arms, bound)
            if look + 1 < len(timing):
                paths = paths.advance(lower[look] if self.binding else -math.inf, bound)
        return upper, spent
