"""Group sequential bounds that hold the family-wise error of several arms."""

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
    """Every arm has the same bounds, and `alpha` is the chance that any null arm crosses."""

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
        return cls(efficacy, alpha, 1, futility, binding, None, treatment_arms, allocation_ratio)

    def check_futility(self, futility: Boundary) -> None:
        if futility.z is None and not (is_triangular(futility) and is_triangular(self.efficacy)):
            raise InputError("futility: must be fixed, or triangular if efficacy is too.")

    def futility_rule(self, fraction: float, look: int, *, final: bool) -> Rule:
        """A triangle's lower side comes from the plan, since it depends on the upper one."""
        if is_triangular(self.futility):
            return -math.inf
        return super().futility_rule(fraction, look, final=final)

    def solve(
        self, information: Floats, efficacy: Sequence[Rule], futility: Sequence[Rule], drift: float
    ) -> tuple[Floats, Floats]:
        lower = np.array(futility, dtype=float)
        if any(isinstance(rule, SpendTo) for rule in efficacy):
            upper = self._walk(information, efficacy, lower)[0]
        else:
            upper = np.array(efficacy, dtype=float)
        return np.minimum(lower, upper), upper

    def alpha_by_look(self, information: Floats, lower: Floats, upper: Floats) -> Floats:
        return self._walk(information, upper.tolist(), lower)[1]

    def plan(self, timing: Floats) -> PlannedBounds:
        self.check_lengths(len(timing))
        futility = self.rules(self.futility_rule, timing)
        if not self.efficacy.classical:
            efficacy = self.rules(self.efficacy_rule, timing)
            return PlannedBounds(*self.solve(timing, efficacy, futility, 0.0), drift=0.0)
        delta, single_z = self.efficacy.shape, -float(ndtri(self.alpha))
        shape = (1 + timing) / (2 * np.sqrt(timing)) if delta is None else timing ** (delta - 0.5)

        def bounds_at(last: float) -> tuple[Floats, Floats]:
            if is_triangular(self.futility):
                futility[:-1] = (last * (3 * timing - 1) / (2 * np.sqrt(timing)))[:-1].tolist()
            return self.solve(timing, (last * shape).tolist(), futility, 0.0)

        def gap(last: float) -> float:
            spent = self.alpha_by_look(timing, *bounds_at(last)).sum()
            return -float(ndtri(np.clip(spent, 1e-300, 1 - 1e-16))) - single_z

        guess = dunnett_bound(single_z, self.treatment_arms, correlation(self.allocation_ratio))
        if (last := root_near(gap, guess / float(shape.min()), 0.3, 50 / shape.min())) is None:
            raise InputError("alpha: cannot be attained with these boundaries.")
        return PlannedBounds(*bounds_at(last), drift=0.0)

    def _walk(self, timing: Floats, rules: Sequence[Rule], lower: Floats) -> tuple[Floats, Floats]:
        """Each look's efficacy bound, and the error that it spends."""
        arms, (upper, spent) = self.treatment_arms, np.zeros((2, len(timing)))
        paths = ArmPaths.start(timing, arms, self.allocation_ratio)
        for look, rule in enumerate(rules):
            if isinstance(rule, SpendTo):
                # What is left of a budget already spent is only rounding.
                left = rule.cumulative - spent.sum()
                rule = paths.upper_bound(arms, left if left > 1e-8 * rule.cumulative else 0)
            upper[look], spent[look] = rule, paths.first_of(arms, rule)
            if look + 1 < len(timing):
                paths = paths.advance(lower[look] if self.binding else -math.inf, rule)
        return upper, spent
