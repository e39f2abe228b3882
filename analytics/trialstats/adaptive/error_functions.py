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

Family = Literal["inverse-normal", "fisher", "circular", "constant", "box-muller"]
_FAR = 38.0  # a z that is as good as infinite


@dataclass(frozen=True)
class ConditionalErrorFunction:
    """Reject at once at p <= `efficacy_p`, stop above `futility_p`, and otherwise go on."""

    family: Family
    efficacy_p: float
    futility_p: float
    critical: float
    first_share: float = 0.5  # the planned one, for the inverse normal

    @classmethod
    def solve(
        cls, family: Family, alpha: float, early: float | None, futile: float | None, share: float
    ) -> "ConditionalErrorFunction":
        """The function of that family whose level is `alpha`."""
        bounded = family in ("circular", "box-muller")
        futile = futile or (0.5 if bounded else 1.0)
        if bounded and (early is not None or futile > 0.5):
            raise InputError(
                f"futility_p: must be at most 0.5 for {family}, which sets efficacy_p."
            )
        if family == "constant" and early is None:
            raise InputError("efficacy_p: is required for the constant function.")
        if not (early or 0) < alpha < futile:
            raise InputError("alpha: must be above efficacy_p, and below futility_p.")
        draft, point = cls(family, early or 0.0, futile, 0.0, share), -float(ndtri(alpha))

        def at(value: float) -> "ConditionalErrorFunction":
            if family == "circular":
                return replace(draft, critical=value, efficacy_p=float(ndtr(-value)))
            if family == "box-muller":
                return replace(draft, critical=point, efficacy_p=value)
            if family == "fisher" and early is None:
                return replace(draft, critical=product, efficacy_p=value)
            return replace(draft, critical=value)

        # Bauer and Koehne (1994) take the constant of Fisher's test without any stopping.
        product = brentq(lambda c: c * (1 - math.log(c)) - alpha, 1e-300, alpha, xtol=1e-300)
        low, high = {
            "inverse-normal": (-_FAR, _FAR),
            "circular": (point, _FAR),
            "box-muller": (0, alpha),
            "fisher": (product if early is None else 1e-300, alpha),
            "constant": (0, 1),
        }[family]
        gap = at(low).level() - alpha
        if abs(gap) < 1e-9 * alpha or (family == "box-muller" and gap > 0):  # 0 but for quadrature
            return at(low)
        return at(
            brentq(
                lambda value: at(value).level() - alpha,
                low,
                high,
                xtol=1e-300,
                rtol=1e-12,
                maxiter=2000,
            )
        )

    def required(self, z: Floats) -> Floats:
        """The second stage's critical z, after a first stage that did not stop."""
        if self.family == "inverse-normal":
            share = self.first_share
            return np.asarray((self.critical - math.sqrt(share) * z) / math.sqrt(1 - share))
        if self.family == "circular":
            return np.asarray(np.sqrt((self.critical**2 - z**2).clip(min=0)))
        if self.family == "fisher":
            log_error = np.minimum(math.log(self.critical) - log_ndtr(-z), 0)
        elif self.family == "box-muller":
            log_error = -(self.critical**2) / (2 * np.cos(2 * np.pi * ndtr(-z)) ** 2)
        else:
            log_error = np.full(len(z), math.log(max(self.critical, 1e-300)))
        return np.asarray(-ndtri_exp(log_error)).clip(-_FAR, _FAR)

    def passing(self, mean: float, shift: float) -> tuple[float, float]:
        """The chance of going on and then of rejecting, and that of going on.

        The first stage's z has that `mean`, and the second's has `shift`.
        """
        low, high = -float(ndtri(self.futility_p)), -float(ndtri(self.efficacy_p))
        certain = min(high, -float(ndtri(self.critical))) if self.family == "fisher" else high
        # These functions are steep, or have a kink, where rejection becomes certain.
        z, weights = normal_rule(
            mean, low, high, [*(certain - 0.5 ** np.arange(0, 24, 3)), certain]
        )
        return float(weights @ ndtr(shift - self.required(z))), float(weights.sum())

    def level(self, critical: float | None = None) -> float:
        """Fisher's has a closed form, which at another constant is also its overall p-value."""
        if self.family != "fisher":
            return self.efficacy_p + self.passing(0, 0)[0]
        constant = max(self.critical if critical is None else critical, 1e-300)
        corner = min(max(constant, self.efficacy_p), self.futility_p)
        return corner + constant * math.log(self.futility_p / corner)

    def p_value(self, first: float, second: float) -> float | None:
        """After both stages: the level of the function, shifted until it meets the data."""
        if self.family in ("fisher", "box-muller"):
            return self.level(first * second) if self.family == "fisher" else None
        z = -ndtri(np.array([first, second])).clip(-_FAR, _FAR)
        return min(self.efficacy_p + self.passing(0, self.required(z[:1])[0] - z[1])[0], 1)
