"""Conditional error functions: what the second stage must show, given the first."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from trialstats.errors import InputError
from trialstats.quadrature import normal_rule
from trialstats.results import Floats

Family = Literal["inverse-normal", "fisher", "circular", "constant", "quadratic", "box-muller"]
_FAR = 38.0  # a z that is as good as infinite


@dataclass(frozen=True)
class ConditionalErrorFunction:
    """A two-stage test, as the level at which the second stage is tested after each first result.

    The first stage rejects at p <= `efficacy_p`, stops above `futility_p`, and otherwise goes on.
    """

    family: Family
    efficacy_p: float
    futility_p: float
    # A z, Fisher's product of p-values, the constant conditional error, or the quadratic's factor.
    critical_value: float
    first_share: float = 0.5  # the first stage's planned share, for the inverse normal
    least_error: float = 0.0  # the quadratic's value at the futility bound

    @classmethod
    def solve(
        cls,
        family: Family,
        alpha: float,
        efficacy_p: float | None,
        futility_p: float | None,
        first_share: float,
        least_error: float = 0.0,
    ) -> "ConditionalErrorFunction":
        """The function of that family whose level is `alpha`."""
        futility_p = _checked_futility_p(family, alpha, efficacy_p, futility_p)
        draft = cls(family, efficacy_p or 0.0, futility_p, 0.0, first_share, least_error)
        constant_error = (alpha - draft.efficacy_p) / (futility_p - draft.efficacy_p)
        if least_error > constant_error * (1 + 1e-12):
            raise InputError(
                f"least_error: must be at most {constant_error:.6g}, which spends all of alpha."
            )
        single_stage_z = -float(ndtri(alpha))
        # Bauer and Koehne (1994) take the constant of Fisher's test without any stopping.
        product = brentq(lambda c: c * (1 - math.log(c)) - alpha, 1e-300, alpha, xtol=1e-300)

        def with_parameter(value: float) -> "ConditionalErrorFunction":
            """The function with its one free parameter, which depends on the family, at `value`."""
            if family == "circular":
                return replace(draft, critical_value=value, efficacy_p=float(ndtr(-value)))
            if family == "box-muller":
                return replace(draft, critical_value=single_stage_z, efficacy_p=value)
            if family == "fisher" and efficacy_p is None:
                return replace(draft, critical_value=product, efficacy_p=value)
            return replace(draft, critical_value=value)

        def excess(value: float) -> float:
            return with_parameter(value).level() - alpha

        low, high = {
            "inverse-normal": (-_FAR, _FAR),
            "circular": (single_stage_z, _FAR),
            "box-muller": (0, alpha),
            "fisher": (product if efficacy_p is None else 1e-300, alpha),
            "constant": (0, 1),
            "quadratic": (0, 1e40),
        }[family]
        # The root may be the lower end itself, where the excess is 0 but for quadrature.
        at_low = excess(low)
        if abs(at_low) < 1e-9 * alpha or (family == "box-muller" and at_low > 0):
            return with_parameter(low)
        return with_parameter(brentq(excess, low, high, xtol=1e-300, rtol=1e-12, maxiter=2000))

    def required_z(self, first_z: Floats) -> Floats:
        """The second stage's critical z, after a first stage that did not stop."""
        critical = self.critical_value
        if self.family == "inverse-normal":
            share = self.first_share
            return np.asarray((critical - math.sqrt(share) * first_z) / math.sqrt(1 - share))
        if self.family == "circular":
            return np.asarray(np.sqrt((critical**2 - first_z**2).clip(min=0)))
        if self.family == "fisher":
            log_error = np.minimum(math.log(critical) - log_ndtr(-first_z), 0)
        elif self.family == "box-muller":
            log_error = -(critical**2) / (2 * np.cos(2 * np.pi * ndtr(-first_z)) ** 2)
        elif self.family == "quadratic":
            error = self.least_error + critical * (first_z + ndtri(self.futility_p)) ** 2
            log_error = np.log(error.clip(1e-300, 1))
        else:
            log_error = np.full(len(first_z), math.log(max(critical, 1e-300)))
        return np.asarray(-ndtri_exp(log_error)).clip(-_FAR, _FAR)

    def second_stage_probabilities(
        self, first_mean: float, second_mean: float
    ) -> tuple[float, float]:
        """The probability of rejecting at the second stage, and that of reaching it at all.

        The arguments are the means of the two stages' own z.
        """
        futility_z = -float(ndtri(self.futility_p))
        efficacy_z = -float(ndtri(self.efficacy_p))
        # These functions are steep, or have a kink, at the z where rejection becomes certain.
        certain_z = efficacy_z
        if self.family == "fisher":
            certain_z = min(efficacy_z, -float(ndtri(self.critical_value)))
        if self.family == "quadratic" and self.critical_value:
            rise = math.sqrt((1 - self.least_error) / self.critical_value)
            certain_z = min(efficacy_z, futility_z + rise)
        steps = 0.5 ** np.arange(0, 24, 3)
        panel_edges = [*(certain_z - steps), certain_z]
        if self.family == "quadratic":  # its required z may be infinite at the futility bound
            panel_edges += [*(futility_z + steps)]
        first_z, weights = normal_rule(first_mean, futility_z, efficacy_z, panel_edges)
        conditional_power = ndtr(second_mean - self.required_z(first_z))
        return float(weights @ conditional_power), float(weights.sum())

    def level(self) -> float:
        """The type I error of both stages together."""
        if self.family == "fisher":
            return self._fisher_level(self.critical_value)
        rejects_late, _ = self.second_stage_probabilities(0, 0)
        return self.efficacy_p + rejects_late

    def p_value(self, first_p: float, second_p: float) -> float | None:
        """The overall p-value after both stages, or None for the Box-Muller function.

        It is the level of the function, shifted until it meets the data.
        """
        if self.family == "box-muller":
            return None
        if self.family == "fisher":
            return self._fisher_level(first_p * second_p)
        z = -ndtri(np.array([first_p, second_p])).clip(-_FAR, _FAR)
        shift = self.required_z(z[:1])[0] - z[1]
        rejects_late, _ = self.second_stage_probabilities(0, shift)
        return min(self.efficacy_p + rejects_late, 1)

    def _fisher_level(self, product: float) -> float:
        """The level, in closed form, of rejecting when the p-values' product is at most this."""
        product = max(product, 1e-300)
        certain_p = min(max(product, self.efficacy_p), self.futility_p)
        return certain_p + product * math.log(self.futility_p / certain_p)


def _checked_futility_p(
    family: Family, alpha: float, efficacy_p: float | None, futility_p: float | None
) -> float:
    """`futility_p` or the family's default, once the first stage's limits are known to fit."""
    sets_efficacy_p = family in ("circular", "box-muller")
    futility_p = futility_p or (0.5 if sets_efficacy_p else 1.0)
    if sets_efficacy_p and efficacy_p is not None:
        raise InputError(f"efficacy_p: cannot be given for {family}, which sets it.")
    if sets_efficacy_p and futility_p > 0.5:
        raise InputError(f"futility_p: must be at most 0.5 for {family}, which sets efficacy_p.")
    if family == "constant" and efficacy_p is None:
        raise InputError("efficacy_p: is required for the constant function.")
    if family == "quadratic" and futility_p == 1:
        raise InputError("futility_p: must be given, below 1. The quadratic rises from that bound.")
    if not (efficacy_p or 0) < alpha < futility_p:
        raise InputError("alpha: must be above efficacy_p, and below futility_p.")
    return futility_p
