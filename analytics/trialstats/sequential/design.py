"""A group sequential design: its boundary families and error rates, and their bounds and drift."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from trialstats.arguments import Probability
from trialstats.errors import InputError
from trialstats.results import Floats
from trialstats.roots import root_near
from trialstats.sequential.families import Boundary
from trialstats.sequential.recursion import Paths, exit_probabilities
from trialstats.sequential.schedule import require_length
from trialstats.sequential.spending import Rule, SpendTo, solve_bounds

HAYBITTLE_PETO_Z = 3.0

Efficacy = Annotated[Boundary, Field(description="Family of the efficacy boundary.")]
Futility = Annotated[
    Boundary | None, Field(description="Futility boundary: a spending family, or fixed.")
]
Alpha = Annotated[Probability, Field(ge=1e-12, description="Type I error, of both sides together.")]
Binding = Annotated[bool, Field(description="Whether the efficacy bounds rely on futility stops.")]
Power = Annotated[
    Annotated[Probability, Field(le=0.999999)] | None,
    Field(description="Power of the design; beta spending needs it."),
]


@dataclass(frozen=True)
class PlannedBounds:
    """The bounds at the planned looks. `drift` is E[Z] at the last; 0 if no power is stated."""

    lower: Floats
    upper: Floats
    drift: float


@dataclass(frozen=True)
class SequentialDesign:
    """A group sequential test's boundary families and error rates, for looks at any times."""

    efficacy: Boundary
    alpha: float
    sides: int
    futility: Boundary | None
    binding: bool
    power: float | None
    _: KW_ONLY
    # The interim looks, from 1, that have no such bound. The next one spends what they did not.
    efficacy_skips: tuple[int, ...] = ()
    futility_skips: tuple[int, ...] = ()
    final_spends_rest: bool = False  # of alpha, in place of a fixed boundary's last value

    def __post_init__(self) -> None:
        if self.side_alpha > 0.5:
            raise InputError("alpha: must be at most 0.5 for one side.")
        if self.power is not None and self.power <= self.alpha:
            raise InputError("power: must be above alpha.")
        if self.sides == 2 and any(z is not None and z <= 0 for z in self.efficacy.z or ()):
            raise InputError("efficacy.z: must be above 0 with sides 2.")
        _require_total("efficacy", self.efficacy, "alpha", self.alpha)
        if self.futility is not None:
            self.check_futility(self.futility)

    def check_futility(self, futility: Boundary) -> None:
        """Refuse a futility boundary that this design cannot have."""
        if self.sides == 2:
            raise InputError("futility: cannot be used with sides 2, where -z has its own bound.")
        if futility.spends:
            if self.power is None:
                raise InputError("power: is required, because the futility boundary spends beta.")
            _require_total("futility", futility, "1 - power", 1 - self.power)
        elif futility.z is None:
            raise InputError("futility: must be a spending family, or fixed.")

    @property
    def side_alpha(self) -> float:
        return self.alpha / self.sides

    @property
    def spends_beta(self) -> bool:
        return self.futility is not None and self.futility.spends

    def fixed_size_drift(self) -> float:
        """The drift that a trial with a single look needs."""
        assert self.power is not None
        return float(ndtri(self.power) - ndtri(self.side_alpha))

    def check_lengths(self, looks: int) -> None:
        """Refuse a boundary whose list does not fit that many planned looks."""
        for name, boundary in (("efficacy", self.efficacy), ("futility", self.futility)):
            if boundary and boundary.cumulative is not None:
                require_length(f"{name}.cumulative", boundary.cumulative, looks, "one a look")
        if self.efficacy.z is not None:
            require_length("efficacy.z", self.efficacy.z, looks, "one a look")
        if self.futility and self.futility.z is not None:
            require_length("futility.z", self.futility.z, looks - 1, "one an interim look")

    def efficacy_rule(self, fraction: float, look: int, *, final: bool) -> Rule:
        """The rule at a look, for any family but those of Wang and Tsiatis at an interim one."""
        if self.efficacy.z is not None and not (final and self.final_spends_rest):
            z = self.efficacy.z[-1 if final else look]
            return math.inf if z is None else z
        if final:
            return SpendTo(self.side_alpha)
        if look + 1 in self.efficacy_skips:
            return math.inf
        if self.efficacy.family == "haybittle-peto":
            return HAYBITTLE_PETO_Z
        return SpendTo(self.side_alpha * self.efficacy.share_spent(self.side_alpha, fraction, look))

    def futility_rule(self, fraction: float, look: int, *, final: bool) -> Rule:
        """The futility bound at a look, or the beta to spend by it. The final look has none."""
        if self.futility is None or final or look + 1 in self.futility_skips:
            return -math.inf
        if self.futility.z is not None:
            z = self.futility.z[look]
            return -math.inf if z is None else z
        assert self.power is not None
        beta = 1 - self.power
        return SpendTo(beta * self.futility.share_spent(beta, fraction, look))

    def solve(
        self, information: Floats, efficacy: Sequence[Rule], futility: Sequence[Rule], drift: float
    ) -> tuple[Floats, Floats]:
        """The lower and upper bounds that follow these rules, with beta spent at `drift`."""
        return solve_bounds(
            information, efficacy, futility, sides=self.sides, binding=self.binding, drift=drift
        )

    def alpha_by_look(self, information: Floats, lower: Floats, upper: Floats) -> Floats:
        """The type I error of each look, of both sides. Futility counts only if it binds."""
        if self.sides == 1 and not self.binding:
            lower = np.full(len(upper), -math.inf)
        return self.sides * exit_probabilities(Paths.start(0.0), information, lower, upper)[0]

    def cumulative_alpha(
        self, information: Floats, futility: Sequence[Rule], lower: Floats, upper: Floats
    ) -> Floats:
        """The alpha spent by each look, once the solved bounds are known to make sense."""
        for look, (rule, bound) in enumerate(zip(futility, upper, strict=True), start=1):
            if not isinstance(rule, SpendTo) and rule > bound:
                raise InputError(f"futility.z: is above the efficacy bound at look {look}.")
        spent = np.cumsum(self.alpha_by_look(information, lower, upper))
        if self.efficacy.z is not None:
            return spent
        if spent[-1] > self.alpha * (1 + 1e-5):
            raise InputError(f"alpha: the interim bounds alone spend {spent[-1]:.4g}, above alpha.")
        return np.minimum(spent, self.alpha)

    def plan(self, timing: Floats) -> PlannedBounds:
        """The bounds at `timing` and, if a power is stated, the drift that gives it."""
        self.check_lengths(len(timing))
        futility = self.rules(self.futility_rule, timing)
        # Unless beta spending binds, the efficacy bounds do not depend on the drift.
        coupled = self.binding and self.spends_beta
        unspent = [-math.inf] * len(timing) if self.spends_beta else futility
        settled = None if coupled else self._bounds(timing, unspent, 0.0)[1].tolist()

        def bounds_at(drift: float) -> tuple[Floats, Floats]:
            if settled is None:
                return self._bounds(timing, futility, drift)
            return self.solve(timing, settled, futility, drift)

        power = self.power
        if power is None:
            return PlannedBounds(*bounds_at(0.0), drift=0.0)

        def power_gap(drift: float) -> float:
            above, _ = exit_probabilities(Paths.start(drift), timing, *bounds_at(drift))
            return float(above.sum()) - power

        drift = _root_from(power_gap, self.fixed_size_drift(), "power")
        return PlannedBounds(*bounds_at(drift), drift=drift)

    @staticmethod
    def rules(rule: Callable[..., Rule], timing: Floats) -> list[Rule]:
        """`efficacy_rule` or `futility_rule` at each look, of which the last is final."""
        return [rule(t, k, final=k + 1 == len(timing)) for k, t in enumerate(timing.tolist())]

    def _bounds(
        self, timing: Floats, futility: Sequence[Rule], drift: float
    ) -> tuple[Floats, Floats]:
        """The lower and upper bounds at a drift, with any classical constant solved for alpha."""
        delta = self.efficacy.shape
        if delta is None:
            return self.solve(timing, self.rules(self.efficacy_rule, timing), futility, drift)

        def bounds_at(constant: float) -> tuple[Floats, Floats]:
            upper = constant * timing ** (delta - 0.5)
            return self.solve(timing, upper.tolist(), futility, drift)

        def alpha_gap(constant: float) -> float:
            return self.alpha - float(self.alpha_by_look(timing, *bounds_at(constant)).sum())

        return bounds_at(_root_from(alpha_gap, -float(ndtri(self.side_alpha)), "alpha"))


def _root_from(gap: Callable[[float], float], guess: float, name: str) -> float:
    """The root of a rising function. If there is none, the error blames the input `name`."""
    root = root_near(gap, guess, 0.15, 250)
    if root is None:
        raise InputError(f"{name}: cannot be attained with these boundaries.")
    return root


def _require_total(name: str, boundary: Boundary, total_name: str, total: float) -> None:
    """Refuse a custom spending list that does not end in the whole error rate."""
    if boundary.cumulative and not math.isclose(boundary.cumulative[-1], total, rel_tol=1e-6):
        raise InputError(f"{name}.cumulative: must end in {total_name}, {total:g}.")
